"""The one place where input files are opened and decoded."""

import codecs
import hashlib
import os
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO, NamedTuple

from isoweight_models.errors import InputError
from isoweight_models.support import limits
from isoweight_models.support.messages import argument, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKED = {
    b"PK\x03\x04": "a workbook or a zip archive: save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password: save it as .xlsx or CSV",
    b"\xfd7zXZ": "compressed with xz: unpack it first",
    b"%PDF-": "a PDF, which is not read",
    b"MATLAB 5": "a MATLAB file, which is not read",
    **{bytes([0x80, n]): "a Python pickle, which is not read" for n in range(2, 6)},
}
_COMPRESSED = re.compile(rb"(?P<gzip>\x1f\x8b)|(?P<bz2>BZh[1-9]1AY&SY)")
_SHEET = re.compile(r"(.+?\.xls[xm])#(.+)", re.I)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.:-]{1,40})["']""")
# As it comes when it is copied from a page of Markdown.
_FENCED = re.compile(r"(\s*+)```[^\n]*+(\n.*\n)```\s*", re.S)
_PUNCTUATION = set("–—‘’“”„«»…°±×·§№µ€")


class Place(NamedTuple):
    file: str
    line: int | None = None

    def error(self, cause: str) -> InputError:
        return InputError(cause, file=self.file, line=self.line)

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}:{self.line}"


@dataclass(frozen=True)
class Text:
    """A decoded file: composed Unicode, with `\\n` at the end of each line.

    `digest` is the SHA-256 of the bytes as they were stored.
    """

    file: str
    content: str = field(repr=False)
    digest: str = field(default="", repr=False, kw_only=True)

    def place(self, offset: int | None = None) -> Place:
        return Place(self.file, None if offset is None else self.content.count("\n", 0, offset) + 1)

    @property
    def suffix(self) -> str:
        """In small letters, and without that of a compressor."""
        return self._unpacked().suffix.lower()

    @property
    def stem(self) -> str:
        return self._unpacked().stem

    def _unpacked(self) -> Path:
        path = Path(self.file)
        return Path(path.stem) if path.suffix.lower() in (".gz", ".bz2") else path


@dataclass(frozen=True)
class Workbook(Text):
    """It has no `content`, but for each sheet the rows that aren't empty, with their numbers."""

    sheets: Mapping[str, list[tuple[int, list[str]]]] = field(repr=False)


def read_text(path: Path, encoding: str | None, notices: list[str]) -> Text:
    """Read a file. `encoding` is for one that isn't Unicode and doesn't declare its own."""
    data, digest = _read(path)
    return replace(_text(data, str(path), encoding, notices), digest=digest)


def read_text_or_workbook(path: Path, encoding: str | None, notices: list[str]) -> Text:
    """Like `read_text`, where a table may be. `book.xlsx#Name` is one sheet of a workbook."""
    named = _SHEET.fullmatch(str(path))
    sheet = None
    if named and not os.path.lexists(path):
        path, sheet = Path(named[1]), named[2]
    data, digest = _read(path)
    if not data.startswith(b"PK\x03\x04"):
        return replace(_text(data, str(path), encoding, notices), digest=digest)
    from isoweight.formats.workbook import read_sheets

    try:
        return Workbook(str(path), "", read_sheets(data, sheet, str(path), notices), digest=digest)
    except InputError as error:
        raise InputError(error.cause, file=str(path)) from None


def _read(path: Path) -> tuple[bytes, str]:
    """The content, unpacked, and the digest of the file."""
    file = str(path)
    try:
        data = _bounded_bytes(path)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read: {cause}", file=file) from None
    if data is None:
        raise InputError(f"larger than the limit of {limits.FILE_BYTES >> 20} MiB", file=file)
    packed = _COMPRESSED.match(data)
    digest = hashlib.sha256(data).hexdigest()
    return (_unpacked(data, packed.lastgroup or "", file) if packed else data), digest


def _unpacked(data: bytes, module: str, file: str) -> bytes:
    import io
    import zlib
    from importlib import import_module

    try:
        with import_module(module).open(io.BytesIO(data)) as stream:
            unpacked = _bounded(stream)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot unpack: {error}", file=file) from None
    if unpacked is None:
        cause = f"unpacked, it is larger than the limit of {limits.FILE_BYTES >> 20} MiB"
        raise InputError(cause, file=file)
    return unpacked


def _text(data: bytes, file: str, encoding: str | None, notices: list[str]) -> Text:
    for magic, advice in _PACKED.items():
        if data.startswith(magic):
            raise InputError(f"this is {advice}", file=file)
    content = _decode(data, file, encoding, notices).lstrip("\ufeff").rstrip("\x1a")
    content = re.sub("\r+\n|\r", "\n", content) if "\r" in content else content
    if fenced := _FENCED.fullmatch(content):
        content = f"{fenced[1]}{fenced[2]}"
    text = Text(file, unicodedata.normalize("NFC", content))
    if "\0" in text.content:
        raise text.place(text.content.index("\0")).error("not a text file: it has a zero byte")
    if not text.content.strip():
        raise text.place().error("the file is empty")
    return text


def _bounded_bytes(path: Path) -> bytes | None:
    """The content, or None if it is over the limit. A pipe tells its size only by being read."""
    if path.stat().st_size > limits.FILE_BYTES:
        return None
    with path.open("rb") as stream:
        return _bounded(stream)


def _bounded(stream: BinaryIO) -> bytes | None:
    data = bytearray()
    while chunk := stream.read(2**16):
        data += chunk
        if len(data) > limits.FILE_BYTES:
            return None
    return bytes(data)


def _decode(data: bytes, file: str, encoding: str | None, notices: list[str]) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if marked is None and max(even, odd) > 1 + len(head) // 16 + 4 * min(even, odd):
        marked = "utf-16-be" if even > odd else "utf-16-le"
    if marked is not None:
        return _strictly(data, marked, file)
    try:
        # Text in a code page is almost never valid UTF-8 by chance, whatever it declares.
        return data.decode()
    except UnicodeDecodeError as error:
        place = Place(file, data.count(b"\n", 0, error.start) + 1)
    declaration = _DECLARED.match(data)
    declared = declaration[1].decode() if declaration else ""
    if declared and not declared.lower().startswith("utf"):
        return _strictly(data, declared, file)
    if encoding is not None:
        return _strictly(data, encoding, file)
    guess = _code_page(data)
    if guess is None:
        raise place.error(
            f"not UTF-8: mend this line, or name the code page with {argument('encoding')}"
        )
    notices.append(
        f"{place}: not UTF-8, so read as {guess}; if names look wrong, give {argument('encoding')}"
    )
    return data.decode(guess)


def _strictly(data: bytes, encoding: str, file: str) -> str:
    try:
        content = data.decode(encoding)
        content.encode()  # escape codecs can make lone surrogates, which nothing can print
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"not valid {encoding}: {error.reason}", file=file, line=line) from None
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {quoted(encoding)}", file=file) from None
    return content


def _code_page(data: bytes) -> str | None:
    """Cyrillic or Western Windows text, if it reads as words in one of them.

    Digits and operators are the same in both, so a wrong guess misspells names and no more.
    """
    runs = re.findall(rb"[\x80-\xff]+", data)
    in_words = sum(len(run) for run in runs if len(run) > 2)
    guess = "cp1251" if 2 * in_words > sum(map(len, runs)) else "cp1252"
    words = [run.decode(guess, errors="replace") for run in runs]
    # Chinese and Korean pairs of bytes can pass for letters, but in capitals and small at random.
    jumbled = sum(any(a.islower() and b.isupper() for a, b in pairwise(word)) for word in words)
    legible = all(c.isalpha() or c in _PUNCTUATION for c in set("".join(words)))
    return guess if legible and 3 * jumbled <= len(words) else None
