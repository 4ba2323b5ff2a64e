"""What every result offers at a prompt and in a notebook: a short repr, an HTML view and tables."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from importlib import import_module
from inspect import get_annotations
from typing import Any, ClassVar

from isoweight.core.figure import Figure
from isoweight_models.errors import InputError
from isoweight_models.support.messages import counted, unknown

Record = dict[str, Any]

_LONGEST_REPR, _LONGEST_VALUE = 240, 60
_LEADING = ("model", "name", "unreliability", "interval")


class Displayed:
    """A base for the dataclasses that are results.

    A subclass may name its `view`: the module whose `document` sets it out. That module is in a
    higher layer, and is imported only when a notebook asks for HTML.
    """

    _view: ClassVar[str | None] = None

    def __init_subclass__(cls, view: str | None = None) -> None:
        cls._view = view or cls._view
        # `dataclass` writes a repr of every field unless the class itself has one.
        if "__repr__" not in vars(cls):
            cls.__repr__ = Displayed.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        shown = ""
        for name, value in attributes(self).items():
            if value is None or (isinstance(value, tuple) and not value):
                continue
            piece = f"{name}={brief(value)}"
            if len(shown) + len(piece) > _LONGEST_REPR:
                return f"{type(self).__name__}({shown}...)"
            shown += f"{piece}, "
        return f"{type(self).__name__}({shown.removesuffix(', ')})"

    def _repr_html_(self) -> str:
        notebook = import_module("isoweight.report.notebook")
        setter = import_module(self._view) if self._view else notebook
        return str(notebook.view(setter.document(self), getattr(self, "notices", ())))

    def table(self, name: str | None = None) -> list[Record]:
        """One of this result's tables as plain records, ready for `pandas.DataFrame`.

        A figure `x` becomes the three numbers `x`, `x_low` and `x_high`, and a list of names
        becomes one string.

        Args:
            name: The attribute that holds the table. By default, the first that has any rows.

        Returns:
            A dictionary for each row. A result that has no table gives itself as one row.

        Raises:
            InputError: There is no such table.
        """
        tables = self._tables()
        if name is None:
            return next(filter(None, tables.values()), None) or [record(self)]
        if name not in tables:
            raise InputError(unknown("table", name, [x for x in tables if tables[x]]))
        return tables[name]

    def _tables(self) -> dict[str, list[Record]]:
        return {
            name: list(map(record, rows)) for name, rows in attributes(self).items() if _rows(rows)
        }


def attributes(value: Any) -> dict[str, Any]:
    """Its fields. A result has its answer first, and those that it inherits last."""
    if not is_dataclass(value):
        return dict(value._asdict())
    own = get_annotations(type(value))
    names = [x.name for x in fields(value) if not x.name.startswith("_")]
    leading = _LEADING if isinstance(value, Displayed) else ()
    names.sort(key=lambda x: leading.index(x) if x in leading else len(leading) + (x not in own))
    return {name: getattr(value, name) for name in names}


def record(row: Any) -> Record:
    """The attributes of a row, with those of its parts spread out and its own tables left out."""
    return dict(cell for name, value in attributes(row).items() for cell in _cells(name, value))


def brief(value: Any) -> str:
    """A repr of at most a line."""
    if isinstance(value, Figure):
        return str(value)
    if isinstance(value, Enum):
        return repr(value.value)
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, int) and value.bit_length() > 128:
        return f"<over 2^{value.bit_length() - 1}>"
    if _composite(value):
        text = f"{type(value).__name__}({', '.join(map(brief, attributes(value).values()))})"
        return text if len(text) <= _LONGEST_VALUE else f"<{type(value).__name__}>"
    if isinstance(value, tuple | list | frozenset | Mapping):
        few = len(value) <= _LONGEST_VALUE // 3 and not (_rows(value) or isinstance(value, Mapping))
        comma = "," * (len(value) == 1)
        if few and len(text := f"({', '.join(map(brief, value))}{comma})") <= _LONGEST_VALUE:
            return text
        return f"<{counted(len(value), 'row' if _rows(value) else 'item')}>"
    text = repr(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 3]}..."


def _composite(value: Any) -> bool:
    return is_dataclass(value) or (hasattr(value, "_asdict") and not isinstance(value, Figure))


def _rows(value: Any) -> bool:
    return type(value) in (tuple, list) and all(map(_composite, value))


def _cells(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Figure):
        yield from zip((name, f"{name}_low", f"{name}_high"), value, strict=True)
    elif _composite(value):
        yield from ((f"{name}_{key}", cell) for key, cell in record(value).items())
    elif isinstance(value, Enum):
        yield name, value.value
    elif not isinstance(value, tuple | list):
        yield name, value
    elif name in ("interval", "bounds"):
        yield from zip((f"{name}_low", f"{name}_high"), value, strict=True)
    elif all(isinstance(item, str) for item in value):
        yield name, ", ".join(value)
    elif not _rows(value):
        yield name, value
