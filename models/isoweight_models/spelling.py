"""Wording for names that are not known."""

import difflib
from collections.abc import Collection


def quoted(text: str) -> str:
    """A user's text for a message: short, and with control characters escaped."""
    return repr(text if len(text) <= 80 else text[:77] + "...")


def listed(names: Collection[str], most: int = 10) -> str:
    shown = ", ".join(quoted(name) for name, _ in zip(names, range(most), strict=False))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def unknown(kind: str, word: str, valid: Collection[str]) -> str:
    """`unknown key 'rat'; did you mean 'rate'?`"""
    spellings = {name.casefold()[:80]: name for name in valid}
    nearest = difflib.get_close_matches(word.casefold()[:80], spellings, n=1, cutoff=0.5)
    if nearest:
        return f"unknown {kind} {quoted(word)}; did you mean {quoted(spellings[nearest[0]])}?"
    return f"unknown {kind} {quoted(word)}" + (f"; choose from {listed(valid)}" if valid else "")
