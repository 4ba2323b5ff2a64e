"""A parsed TOML file whose values know their place, for messages."""

from __future__ import annotations

import re
import tomllib
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Integral, Real
from typing import Any

from isoweight.formats.text import Place, Text
from isoweight_models.errors import InputError
from isoweight_models.support.messages import quoted, unknown

KeyPath = tuple[str | int, ...]

_TOKEN = re.compile(
    r'''\#.*|"""(?:\\[\s\S]|[^\\])*?"{3,5}|\'\'\'[\s\S]*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|'''
    r"""[\[\]{},=\n]|[^\s\[\]{},=\#"']+"""
)


class TomlFile:
    def __init__(self, text: Text) -> None:
        self.text = text
        try:
            self.root = Value(self, (), tomllib.loads(text.content, parse_float=Decimal))
        except tomllib.TOMLDecodeError as error:
            raise self._syntax_error(str(error)) from None
        except RecursionError:
            raise text.place().error("not valid TOML: brackets are nested too deeply") from None
        except (ValueError, ArithmeticError):
            raise text.place().error("not valid TOML: a number has too many digits") from None

    def versioned(self, known: int) -> Value:
        """The root, if its `format` is this one or is left out."""
        version = self.root.table().get("format")
        if version is not None and version.integer() != known:
            raise version.error(f"this release reads format {known}, not format {version.raw}")
        return self.root

    def _syntax_error(self, message: str) -> InputError:
        lines = self.text.content.rstrip("\n").split("\n")
        at = re.search(r"line (\d+), column \d+\)$", message)
        line = min(int(at[1]), len(lines)) if at else len(lines)
        source = lines[line - 1]
        hint = ""
        if "overwrite" in message or "twice" in message:
            hint = "; a key may be given only once"
        elif "\N{NO-BREAK SPACE}" in source:
            hint = "; the line has a no-break space"
        elif re.search("[“”‘’«»]", source):
            hint = "; use straight quotes"
        elif re.search(r"=\s*\d+,\d", source):
            hint = "; write numbers with a decimal point"
        elif re.search(r"=\s*[\d.]+(?:[eE][+-]?\d+)?\s*(?![eE][+-]?\d)(?:[^\W\d_]|[%/×])", source):
            hint = '; put a number with a unit in quotes, as in "50 FIT"'
        elif re.match(r"\s*\w+\[|\s*[\w-]*[^\x00-\x7f][^=]*=", source):
            hint = '; put the key in quotes, as in "cpu[1..8]"'
        cause = re.sub(r" \(at line \d+, (column \d+)\)$", r" at \1", message)
        return Place(self.text.file, line).error(f"not valid TOML: {cause}{hint}")

    @cached_property
    def spans(self) -> dict[KeyPath, tuple[int, int]]:
        """Where each key or array item is in the text, which `tomllib` doesn't tell.

        The text is known to be valid, so brackets, commas and equals signs are enough to go by.
        """
        spans: dict[KeyPath, tuple[int, int]] = {}
        content = self.text.content
        table: KeyPath = ()
        path: KeyPath = ()
        opened: list[tuple[str, KeyPath]] = []
        repeats: Counter[KeyPath] = Counter()
        key_start: int | None = None
        in_value = False
        for token in _TOKEN.finditer(content):
            word, (start, end) = token[0], token.span()
            if word[0] == "#" or (word == "\n" and opened):
                continue
            if word == "\n" or (word == "=" and key_start is not None):
                if key_start is not None:
                    keys = _keys(content[key_start:start], header=word == "\n")
                    path = keys if word == "\n" else (opened[-1][1] if opened else table) + keys
                    if word == "\n" and content.startswith("[[", key_start):
                        path = (*keys, repeats[keys])
                        repeats[keys] += 1
                    table = path if word == "\n" else table
                    for length in range(1, len(path) + 1):
                        spans.setdefault(path[:length], (key_start, end))
                key_start, in_value = None, word == "="
            elif word == "," and opened:
                bracket, first = opened[-1]
                in_value = bracket == "["
                if in_value:
                    path = (*first, int(path[len(first)]) + 1)
            elif word in ("]", "}") and opened:
                path, in_value = opened.pop()[1], True
            elif not in_value:
                key_start = start if key_start is None else key_start
            else:
                spans[path] = (start, end)
                if word in ("[", "{"):
                    opened.append((word, path))
                    path, in_value = ((*path, 0), True) if word == "[" else (path, False)
        return spans


def _keys(source: str, header: bool) -> KeyPath:
    nested: Any = tomllib.loads(source if header else f"{source} = 0")
    keys: list[str] = []
    while isinstance(nested, dict) and nested:
        ((key, nested),) = nested.items()
        keys.append(key)
    return tuple(keys)


def _as_parsed(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _as_parsed(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_as_parsed, value))
    if isinstance(value, bool) or not isinstance(value, Real):
        return value
    return int(value) if isinstance(value, Integral) else Decimal(repr(float(value)))


@dataclass(frozen=True)
class Value:
    """One value in a document. Each accessor checks its type, and an error names its line."""

    document: TomlFile | None
    path: KeyPath
    raw: Any

    @classmethod
    def given(cls, name: str, value: Any) -> Value:
        """A Python argument, to be read as the same part of a file would be."""
        return cls(None, (name,), _as_parsed(value))

    def error(self, cause: str, word: str = "", skip: int = 0) -> InputError:
        """An error at this value; in a string, at the `word` that has `skip` others before it."""
        if self.document is None:
            return InputError(cause)
        spans, text = self.document.spans, self.document.text
        known = (self.path[:length] for length in range(len(self.path), 0, -1))
        span = next((spans[path] for path in known if path in spans), None)
        if span is None:
            return text.place().error(cause)
        found = list(re.compile(re.escape(word)).finditer(text.content, *span)) if word else []
        return text.place(found[skip].start() if skip < len(found) else span[0]).error(cause)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Give this value's place to any `InputError` that has none."""
        try:
            yield
        except InputError as error:
            if error.file is not None:
                raise
            raise self.error(error.cause) from None

    def table(
        self, keys: Collection[str] | None = None, required: Collection[str] = ()
    ) -> dict[str, Value]:
        self._expect(dict, "a table")
        table = {key: Value(self.document, (*self.path, key), x) for key, x in self.raw.items()}
        for key, value in table.items():
            if keys is not None and key not in keys:
                raise value.error(unknown("key", key, keys))
        for key in required:
            if key not in table:
                raise self.error(f"{self._called()} needs {quoted(key)}")
        return table

    def array(self) -> list[Value]:
        self._expect(list, "an array")
        return [Value(self.document, (*self.path, i), x) for i, x in enumerate(self.raw)]

    def string(self) -> str:
        self._expect(str, "text in quotes")
        return str(self.raw)

    def integer(self) -> int:
        self._expect(int, "a whole number")
        if abs(self.raw) >= 2**63:
            raise self.error(f"{self._called()} is too large")
        return int(self.raw)

    def number(self) -> Decimal:
        if type(self.raw) is int:
            return Decimal(self.integer())
        self._expect(Decimal, "a number")
        if not self.raw.is_finite():
            raise self.error(f"{self._called()} must be a finite number")
        return Decimal(self.raw)

    def _expect(self, kind: type, wanted: str) -> None:
        if type(self.raw) is not kind:
            # With a unit after it, a number would mean something else without its quotes.
            plain = type(self.raw) is str and re.fullmatch(r"[+-]?[\d.]+([eE][+-]?\d+)?", self.raw)
            hint = ", without quotes" if kind in (int, Decimal) and plain else ""
            raise self.error(f"{self._called()} must be {wanted}{hint}")

    def _called(self) -> str:
        keys = [key for key in self.path if isinstance(key, str)]
        if not keys:
            return "the file"
        return ("" if isinstance(self.path[-1], str) else "this item of ") + quoted(keys[-1])
