"""What the caller of `load` asked for, and what a file states of a component."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from isoweight.formats.text import Place, Text, read_text_or_workbook
from isoweight_models.laws.basic import Law
from isoweight_models.support.messages import argument


def needless_default() -> str:
    return f"{argument('q')} changes nothing: every component has its own probability"


class Stated(NamedTuple):
    """What one place says of a component.

    `traits` are its other figures, such as "coverage" and "mttr". `fault` is what is wrong with a
    table's row, which matters only if the row is used.
    """

    law: Law | None
    place: Place
    traits: Mapping[str, Any] = MappingProxyType({})
    fault: str | None = None

    @property
    def has_figures(self) -> bool:
        return self.law is not None or bool(self.traits)

    def check(self) -> "Stated":
        if self.fault is not None:
            raise self.place.error(self.fault)
        return self

    def under(self, other: "Stated | None") -> "Stated":
        """With whatever `other` says in place of its own."""
        if other is None:
            return self
        traits = {**self.traits, **other.check().traits}
        return Stated(other.law or self.law, other.place, traits)


@dataclass
class Request:
    top: str | None = None
    terminals: tuple[str, ...] | None = None
    default: Law | None = None
    node_default: Law | None = None
    encoding: str | None = None
    table: Mapping[str, Stated] = field(default_factory=dict)
    extra_rows: bool = False
    notices: list[str] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)

    def read(self, path: Path) -> Text:
        text = read_text_or_workbook(path, self.encoding, self.notices)
        self.files[text.file] = text.digest
        return text

    def refuse(self, text: Text, kind: str, *keywords: str) -> None:
        """Stop if one of these arguments, which mean nothing for this kind of file, was given."""
        given = {"top": self.top, "terminals": self.terminals, "node_q": self.node_default}
        for keyword in keywords:
            if given[keyword] is not None:
                raise text.place().error(f"{argument(keyword)} does not apply to {kind}")
