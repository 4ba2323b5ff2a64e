"""What the caller of `load` asked for, and the steps that every reader ends with."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from isoweight.formats.text import Place, Text, read_text
from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Law
from isoweight_models.support import limits
from isoweight_models.support.messages import argument, quoted, unknown
from isoweight_models.systems.system import Component


def needless_default() -> str:
    return f"{argument('q')} changes nothing: every component has its own probability"


class StatedLaw(NamedTuple):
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
    table: Mapping[str, StatedLaw] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    def read(self, path: Path) -> Text:
        return read_text(path, self.encoding, self.notices)

    def refuse(self, text: Text, kind: str, *keywords: str) -> None:
        """Stop if one of these arguments, which mean nothing for this kind of file, was given."""
        given = {"top": self.top, "terminals": self.terminals, "node_q": self.node_default}
        for keyword in keywords:
            if given[keyword] is not None:
                raise text.place().error(f"{argument(keyword)} does not apply to {kind}")

    def components(
        self, entries: Mapping[str, StatedLaw], others: Collection[str] = ()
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
                    f"give one here, or with {argument('q')} or {argument('probabilities')}"
                )
            components.append(Component(name, law))
        if self.default is not None and not defaulted:
            self.notices.append(needless_default())
        return tuple(components)
