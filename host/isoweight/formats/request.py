"""What the caller of `load` asked for, and the steps that every reader ends with."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from isoweight.formats.text import Place, Text, read_text
from isoweight_models import limits
from isoweight_models.errors import InputError
from isoweight_models.laws import Law
from isoweight_models.spelling import quoted, unknown
from isoweight_models.system import Component

NEEDLESS_DEFAULT = "--q changes nothing: every component has its own probability"


class Entry(NamedTuple):
    """A component's law, if it has one, and where that is said."""

    law: Law | None
    place: Place


@dataclass
class Request:
    top: str | None = None
    terminals: tuple[str, ...] | None = None
    default: Law | None = None
    node_default: Law | None = None
    encoding: str | None = None
    table: Mapping[str, Entry] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    def read(self, path: Path) -> Text:
        return read_text(path, self.encoding, self.notices)

    def refuse(self, text: Text, kind: str, *flags: str) -> None:
        """Stop if one of these flags, which mean nothing for this kind of file, was given."""
        given = {"--top": self.top, "--terminals": self.terminals, "--node-q": self.node_default}
        for flag in flags:
            if given[flag] is not None:
                raise text.place().error(f"{flag} does not apply to {kind}")

    def components(
        self, entries: Mapping[str, Entry], others: Collection[str] = ()
    ) -> tuple[Component, ...]:
        """Give each entry its law: the table's, else its own, else the default.

        The table may also name `others`, which the model defines but this system leaves out.
        """
        if len(entries) > limits.COMPONENTS:
            raise InputError(f"more components than the limit of {limits.COMPONENTS:,}")
        for name, row in self.table.items():
            if name not in entries and name not in others:
                raise row.place.error(unknown("component", name, [*entries, *others]))
        components = []
        defaulted = False
        for name, entry in entries.items():
            law = self.table.get(name, entry).law
            if law is None:
                law, defaulted = self.default, True
            if law is None:
                raise entry.place.error(
                    f"{quoted(name)} has no failure probability: "
                    "give one here, or with --q or --probabilities"
                )
            components.append(Component(name, law))
        if self.default is not None and not defaulted:
            self.notices.append(NEEDLESS_DEFAULT)
        return tuple(components)
