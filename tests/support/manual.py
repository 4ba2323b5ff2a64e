"""Finds the examples in the manual's pages, and runs them as a reader would.

- A fence with `title="NAME"` is a file that the reader saves, and `append="NAME"` adds to one.
- In a `console` fence, each `$ ` line is a command, and what follows is its output, where `…`
  stands for anything. `status=N` after the language gives the exit status.
- A `python` fence goes on from those above it on its page.
"""

import math
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/**/*.md")])

_FENCE = re.compile(r"^```(\w*)(.*)\n((?:.*\n)*?)```$", re.M)
_NUMBER = r"\d+(?:\.\d+)?(?:e[-+]?\d+)?"


@dataclass(frozen=True)
class Fence:
    language: str
    options: dict[str, str]
    text: str

    def commands(self) -> list[tuple[list[str], str]]:
        """Each command's words, and the output that is shown for it."""
        text = self.text.replace("\\\n", "")
        if self.language in ("", "sh"):
            lines = re.findall(r"^isoweight .*", text, re.M)
            return [(shlex.split(line, comments=True), "") for line in lines]
        parts = re.split(r"^\$ ", text, flags=re.M)[1:] if self.language == "console" else []
        pairs = (part.partition("\n") for part in parts)
        return [(shlex.split(line, comments=True), shown) for line, _, shown in pairs]


def name_of(page: Path) -> str:
    return str(page.relative_to(ROOT))


def fences(page: Path) -> list[Fence]:
    found = _FENCE.findall(page.read_text(encoding="utf-8"))
    return [Fence(x, dict(word.split("=") for word in shlex.split(y)), z) for x, y, z in found]


def prose(page: Path) -> str:
    return _FENCE.sub("", page.read_text(encoding="utf-8"))


def missing_line(shown: str, printed: str) -> str | None:
    """The first line that is shown and was not printed, in that order.

    Spacing and timings may differ, and so may a number's last digits beyond the ninth.
    """
    rest = iter(printed.splitlines())
    lines = (line for line in shown.splitlines() if line.strip(" ….─"))
    return next((line for line in lines if not any(_same(line, x) for x in rest)), None)


def _same(shown: str, printed: str) -> bool:
    shown, printed = (re.sub(r"[\d.]+ s\b", "s", " ".join(x.split())) for x in (shown, printed))
    pieces = re.split(f"( ?… ?|{_NUMBER})", shown)
    numbers = [x for x in pieces[1::2] if "…" not in x]
    pieces[::2] = map(re.escape, pieces[::2])
    pieces[1::2] = (".*" if "…" in x else f"({_NUMBER})" for x in pieces[1::2])
    match = re.fullmatch("".join(pieces), printed)
    pairs = zip(numbers, match.groups(), strict=True) if match else ()
    return bool(match) and all(
        x == y or (len(x) > 10 and math.isclose(float(x), float(y), rel_tol=1e-9)) for x, y in pairs
    )
