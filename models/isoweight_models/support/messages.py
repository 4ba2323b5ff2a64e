"""Wording that messages share: lists, counts, levels of confidence, and unknown names."""

import heapq
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from itertools import islice, takewhile
from operator import eq

# A full comparison is slow, so in a large model only the likeliest names get one.
_COMPARED = 2_000
_FLAGS = {"clock_mhz": "clock"}
"""The flags that are not spelt like their keywords."""
_as_flags = False


def visible(text: str) -> str:
    """With control characters spelt out, so that none can steer a terminal or break XML."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def argument(keyword: str, value: str | int | None = None) -> str:
    """An argument as its user writes it: `rel_error` in Python, `--rel-error` in a command."""
    if _as_flags:
        flag = f"--{_FLAGS.get(keyword, keyword).replace('_', '-')}"
        if isinstance(value, bool):
            return flag if value else f"--no-{flag[2:]}"
        return flag if value is None else f"{flag} {value}"
    return f"`{keyword}`" if value is None else f"`{keyword}={value!r}`"


@contextmanager
def naming_flags() -> Iterator[None]:
    """Within this block, `argument` names flags. It is a global, so that worker threads see it."""
    global _as_flags
    before, _as_flags = _as_flags, True
    try:
        yield
    finally:
        _as_flags = before


def quoted(text: str) -> str:
    """A user's text for a message: short, and with control characters escaped."""
    return repr(text if len(text) <= 80 else text[:77] + "...")


def abridged(
    items: Collection[str], most: int, separator: str = ", ", show: Callable[[str], str] = str
) -> str:
    shown = separator.join(map(show, islice(items, most)))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def listed(names: Collection[str], most: int = 10) -> str:
    return abridged(names, most, show=quoted)


def counted(count: int, noun: str, plural: str = "") -> str:
    # Python refuses to print an integer of more than 4,300 digits, and nobody would read it.
    number = f"{count:,}" if count < 10**30 else f"over 2^{count.bit_length() - 1}"
    return f"{number} {noun if count == 1 else plural or noun + 's'}"


def level(confidence: float) -> str:
    """A percentage with all its nines, so that it never reads as certainty."""
    return f"{100 * confidence:.15g}%"


def nearest(word: str, valid: Collection[str], likeness: float = 0.5) -> str | None:
    """The valid name most like `word`, if any is like enough."""
    word = word.casefold()[:80]
    if len(valid) > _COMPARED:
        valid = heapq.nlargest(_COMPARED, valid, key=lambda name: _shared_ends(word, name))
    spellings = {name.casefold()[:80]: name for name in valid}
    import difflib

    found = difflib.get_close_matches(word, spellings, n=1, cutoff=likeness)
    return spellings[found[0]] if found else None


def unknown(kind: str, word: str, valid: Collection[str]) -> str:
    """`unknown key 'rat'; did you mean 'rate'?`"""
    guess = nearest(word, valid)
    if guess is not None:
        return f"unknown {kind} {quoted(word)}; did you mean {quoted(guess)}?"
    return f"unknown {kind} {quoted(word)}" + (f"; choose from {listed(valid)}" if valid else "")


def _shared_ends(word: str, name: str) -> int:
    name = name.casefold()
    ends = (map(eq, word, name), map(eq, reversed(word), reversed(name)))
    return sum(sum(takewhile(bool, same)) for same in ends)
