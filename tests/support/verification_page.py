"""Reads the table of blocks in docs/verification.md."""

from pathlib import Path

PAGE = (Path(__file__).parents[2] / "docs" / "verification.md").read_text(encoding="utf-8")


def rows():
    """Each block's cells, by their columns' names."""
    section = PAGE.partition("## The blocks")[2].partition("\n## ")[0]
    lines = (line for line in section.splitlines() if line.startswith("| "))
    names, *table = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return {x[0].strip("`"): dict(zip(names, x, strict=True)) for x in table if "`" in x[0]}
