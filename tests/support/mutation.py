"""Damaged copies of a valid file, for the tests of every reader."""

import re

from hypothesis import strategies as st

ODD = [
    "",
    "0",
    "-1",
    "1e999",
    "1e-999",
    "9" * 5000,
    "nan",
    "[]",
    "{}",
    '""',
    "[[x]]",
    "\n",
    "²",
    "я",
]


def pieces(text):
    return re.findall(r"[\w.-]+|\s+|.", text)


def mutations(text):
    """The text with a few of its words and signs replaced, mostly by others of its own."""
    words = pieces(text)
    replacement = st.sampled_from(sorted(set(words))) | st.sampled_from(ODD) | st.text(max_size=3)
    edits = st.dictionaries(st.integers(0, len(words) - 1), replacement, min_size=1, max_size=3)
    return edits.map(lambda new: "".join(new.get(i, w) for i, w in enumerate(words)).encode())
