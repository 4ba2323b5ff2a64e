"""A syndrome: the results of tests among named processors."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from isoweight.core.display import Displayed
from isoweight.diagnosis.graphs import Pair, check_size
from isoweight.diagnosis.knowledge import Result
from isoweight.formats.names import PATTERN, Ranges
from isoweight.formats.text import Place
from isoweight_models.builders.checks import within
from isoweight_models.errors import InputError
from isoweight_models.support import limits
from isoweight_models.support.messages import argument, quoted, unknown

Processors = int | str | Iterable[str]
"""A count, which names them from 1; or names and patterns such as "cpu[1..8],io", in ring order."""

Entry = tuple[str, str, bool | None]
"""The tester, the tested, and whether that passed: None if the test has not been run."""


@dataclass(frozen=True)
class Syndrome(Displayed):
    """The results of tests among named processors.

    Attributes:
        processors: Their names. Tests refer to them by number, from 0.
        results: Each test's tester and tested, and whether it passed.
        pending: The tests that have not been run.
        notices: What the reader assumed or passed over.
    """

    processors: tuple[str, ...]
    results: tuple[Result, ...]
    pending: tuple[Pair, ...] = ()
    notices: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        entries: Iterable[Entry],
        processors: Processors | None = None,
        places: Sequence[Place] = (),
    ) -> Syndrome:
        """A syndrome from names.

        Args:
            entries: The tester, the tested, and whether that passed: None if it was not run.
            processors: By default those mentioned, with cpu2 before cpu10.
            places: Where each entry came from, for errors.

        Returns:
            The syndrome.

        Raises:
            InputError: A name is unknown, or a processor tests itself.
        """
        rows = [(str(tester), str(tested), passed) for tester, tested, passed in entries]
        within("the number of tests", len(rows), limits.MUTUAL_TESTS)
        mentioned = {name for row in rows for name in row[:2]}
        names = sorted(mentioned, key=_natural) if processors is None else named(processors)
        number = {name: i for i, name in enumerate(names)}
        spellings: dict[str, str] = {}
        results: dict[Result, None] = {}
        pending: dict[Pair, None] = {}

        def add(tester: str, tested: str, passed: bool | None) -> None:
            for name in (tester, tested):
                if name not in number:
                    raise InputError(unknown("processor", name, number))
                # Nothing else declares the processors, so a slip of the keys would make a new one.
                if processors is None and name in mentioned:
                    mentioned.remove(name)
                    if (first := spellings.setdefault(_plain(name), name)) != name:
                        raise InputError(
                            f"is {quoted(name)} the same as {quoted(first)}? "
                            f"Spell them alike, or name both in {argument('processors')}"
                        )
            if tester == tested:
                raise InputError(f"{quoted(tester)} tests itself, which the PMC model rules out")
            if passed is None:
                pending[number[tester], number[tested]] = None
            elif type(passed) is not int and passed in (True, False):
                results[number[tester], number[tested], bool(passed)] = None
            else:
                raise InputError(f"a result is True for a pass, False or None, not {passed!r}")

        for i, row in enumerate(rows):
            try:
                add(*row)
            except InputError as error:
                raise (places[i].error(error.cause) if places else error) from None
        check_size(len(names))
        for tester, tested, _ in results:
            pending.pop((tester, tested), None)
        return cls(tuple(names), tuple(results), tuple(pending))


def named(processors: Processors) -> list[str]:
    if isinstance(processors, str) and re.fullmatch(r"\s*[0-9]{1,18}\s*", processors):
        processors = int(processors)
    if isinstance(processors, int):
        check_size(processors)
        return [str(i + 1) for i in range(processors)]
    names = expanded(processors)
    check_size(len(names))
    return names


def expanded(items: str | Iterable[str]) -> list[str]:
    """Names and patterns, in a list or between commas. None may come twice."""
    ranges, names = Ranges(), dict[str, None]()
    for item in filter(None, map(str.strip, items.split(","))) if isinstance(items, str) else items:
        text = unicodedata.normalize("NFC", str(item))
        for name in ranges.expand(text) if ".." in text and PATTERN.fullmatch(text) else [text]:
            if name in names:
                raise InputError(f"the processor {quoted(name)} is listed twice")
            names[name] = None
    return list(names)


def _natural(name: str) -> tuple[list[tuple[int, str]], str]:
    pieces = re.split(r"([0-9]+)", name)
    digits = [piece.lstrip("0") if i % 2 else piece for i, piece in enumerate(pieces)]
    return [(len(piece) * (i % 2), piece) for i, piece in enumerate(digits)], name


def _plain(name: str) -> str:
    """Without what people and spreadsheets vary: case, width, spacing, 07 for 7, and 7.0."""
    text = "".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".,;").split())
    return re.sub(r"(?<![0-9])0+(?=[0-9])", "", re.sub(r"^([0-9]+)[.,]0+$", r"\1", text))
