"""Names in the model file, and patterns such as `cpu[1..8]` that stand for many."""

import itertools
import math
import re

from isoweight_models.errors import InputError
from isoweight_models.support import limits
from isoweight_models.support.messages import quoted

KEYWORDS = frozenset({"and", "or", "xor", "not", "true", "false"})

NAME = re.compile(r"[^\W\d]\w*(?:[.-]\w+)*")
PATTERN = re.compile(r"[^\W\d](?:[.-]?(?:\w|\[[^\[\]]*\]))*")
_RANGE = re.compile(r" *([0-9]+) *(?:\.\. *([0-9]+) *)?")


def checked(name: str) -> str:
    if name in KEYWORDS:
        raise InputError(f"{quoted(name)} is an operator or a constant, so it cannot be a name")
    if len(name) > limits.NAME_LENGTH:
        raise InputError(f"a name is longer than the limit of {limits.NAME_LENGTH:,} characters")
    if not NAME.fullmatch(name):
        raise InputError(
            f"{quoted(name)} is not a name: begin with a letter or _, and go on with letters, "
            "digits, _ and single inner dots or hyphens"
        )
    return name


class Ranges:
    """Expands one file's patterns, and keeps their total within the limit."""

    def __init__(self) -> None:
        self._total = 0

    def expand_if_pattern(self, text: str, single: bool = False) -> list[str]:
        """Outside a model file, any text may be a name. With `single`, `cpu[1]` is a pattern."""
        is_pattern = ("[" if single else "..") in text and PATTERN.fullmatch(text)
        return self.expand(text) if is_pattern else [text]

    def expand(self, pattern: str) -> list[str]:
        """`r[1..2]c[08..10]` gives r1c08, r1c09, r1c10, r2c08 and so on."""
        if "[" not in pattern or len(pattern) > limits.NAME_LENGTH:
            return [checked(pattern)]
        pieces = re.split(r"\[([^\[\]]*)\]", pattern)
        spans = [_span(piece, pattern) for piece in pieces[1::2]]
        count = math.prod(span.stop - span.start for span, _ in spans)
        if count > limits.RANGE_NAMES:
            raise InputError(
                f"{quoted(pattern)} stands for more than the limit of {limits.RANGE_NAMES:,} names"
            )
        self._total += count
        if self._total > limits.EXPANDED_NAMES:
            raise InputError(
                f"the ranges in this file stand for more than the limit of "
                f"{limits.EXPANDED_NAMES:,} names"
            )
        choices = [[piece] for piece in pieces]
        choices[1::2] = [[str(i).zfill(width) for i in span] for span, width in spans]
        names = ["".join(choice) for choice in itertools.product(*choices)]
        checked(names[-1])
        return names


def _span(text: str, pattern: str) -> tuple[range, int]:
    match = _RANGE.fullmatch(text)
    if match is None:
        raise InputError(f"bad range in {quoted(pattern)}: write it as in cpu[1..8]")
    first, last = int(match[1]), int(match[2] or match[1])
    if last < first:
        raise InputError(f"the range in {quoted(pattern)} runs backwards")
    return range(first, last + 1), len(match[1]) if match[1].startswith("0") else 0
