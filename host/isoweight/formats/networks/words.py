"""The words of a line of links, and the attributes that networkx puts after them."""

import ast
import re
import warnings
from collections.abc import Iterator

from isoweight.formats.sheet import Row
from isoweight.formats.text import Place, Text
from isoweight_models.support.messages import quoted

# A node of a networkx grid, such as (0, 1), to three levels.
TUPLE = r"\((?:[^()]|\((?:[^()]|\([^()]*+\))*+\))*+\)"

_WORD = re.compile(rf'"([^"]*)"|({TUPLE})(?!\S)|(\{{.*\}})|(#.*)|(\S+)')
_COMMENT = 4
_NUMBER = re.compile(r"[\d.,]+(?:[eE][+-]?\d+)?")
_LONGEST_DICTIONARY = 100_000


def split_lines(text: Text, notices: list[str]) -> list[Row]:
    """Each line's fields, between tabs if it has any, and else between spaces."""
    lines = text.content.split("\n")
    hashed = _names_with_hashes(lines) if "#" in text.content else set()
    rows, doubts = [], []
    for number, line in enumerate(lines, 1):
        place = Place(text.file, number)
        tabbed = _tabbed(line)
        if line.lstrip().startswith(("#", "%")) and not (len(tabbed) > 1 and tabbed[0] in hashed):
            if re.fullmatch(r"#\d+\t[^\t]+(?:\t[^\t]*)?", line):
                doubts.append((place, line))
            continue
        if len(tabbed) > 1 and not _mixes_spaces(tabbed):
            cells, comment = _without_comment(tabbed, hashed)
        else:
            words = list(_WORD.finditer(line))
            comment = words.pop()[0] if words and words[-1].lastindex == _COMMENT else ""
            cells = [word[word.lastindex or 0] for word in words]
        if len(cells) < 3 and re.fullmatch(r"#(?: ?\d+|\w{1,2})(?:\s+[\d.eE-]+)?\s*", comment):
            doubts.append((place, comment))
        if cells:
            rows.append(Row(place, cells))
    if doubts:
        place, comment = doubts[0]
        notices.append(
            f"{place}: {quoted(comment.strip())} is read as a comment ({len(doubts):,} such in "
            "all); if it is part of a name, put the name in quotes"
        )
    return rows


def _tabbed(line: str) -> list[str]:
    return [cell.strip() for cell in line.split("\t") if cell.strip()] if "\t" in line else []


def _mixes_spaces(cells: list[str]) -> bool:
    """Whether a cell like `b 0.01` is a node and its q, or `a b` before a comment is a link."""
    if cells[1].startswith("#") and " " in cells[0] and not re.fullmatch(r"#\d\w*", cells[1]):
        return True
    last = re.split(r"(?<!\S)#(?: |$)", "\t".join(cells))[0].rstrip()
    return bool(re.search(r" (?:0?[.,]\d+|[\d.,]+[eE]-\d+|\{.*\})(?: +#.*)?$", last))


def _names_with_hashes(lines: list[str]) -> set[str]:
    """Between tabs, `Tower #1` and `#2` are names, and so is whatever has a field after it."""
    names = set()
    for cells in filter(None, map(_tabbed, lines)):
        if len(cells) < 2 or cells[0].startswith(("#", "%")):
            continue
        followed = len(cells) > 2 and _NUMBER.fullmatch(cells[2])
        if not re.search(r"(?<!\S)#(?: \D|$)", cells[0]):
            names.add(cells[0])
        if followed or re.fullmatch(r"[^#]*#\d\w*", cells[1]):
            names.add(cells[1])
    return {name for name in names if "#" in name}


def _without_comment(tabbed: list[str], names: set[str]) -> tuple[list[str], str]:
    cells = []
    for i, cell in enumerate(tabbed):
        is_name = (i < 2 and cell in names) or re.fullmatch(r'"[^"]*"|\{.*\}', cell)
        start = None if is_name else re.search(r'(?<!\S)#(?![^"]*"(?:\s|$))', cell)
        if kept := cell[: start.start() if start else None].strip():
            cells.append(kept.strip('"'))
        if start:
            return cells, "\t".join([cell[start.start() :], *tabbed[i + 1 :]])
    return cells, ""


def split_python(text: Text) -> list[Row] | None:
    """The rows of networkx's comma-separated list, whose tuples and dictionaries have no quotes."""
    link = re.compile(rf"({TUPLE}|[^,(\"]++),({TUPLE}|[^,(\"]++)(?:,(\{{.*\}}|[^,]*))?")
    if not re.search(r"^\(|,\(|\}$", text.content[:4000], re.M):
        return None
    rows = []
    for place, line in numbered_lines(text, "#"):
        if (found := link.fullmatch(line)) is None:
            return None
        rows.append(Row(place, [cell.strip() for cell in found.groups() if cell]))
    return rows


def numbered_lines(text: Text, *comments: str) -> Iterator[tuple[Place, str]]:
    """The lines that are not blank, and don't begin with one of `comments`."""
    for number, raw in enumerate(text.content.split("\n"), 1):
        if (line := raw.strip()) and not line.startswith(comments):
            yield Place(text.file, number), line


def dictionary(source: str, place: Place) -> dict[str, object]:
    """A dictionary as Python prints it. It is parsed, and never run."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source if len(source) <= _LONGEST_DICTIONARY else "", mode="eval").body
        if isinstance(tree, ast.Dict) and None not in tree.keys:
            return {str(_value(k)): _value(x) for k, x in zip(tree.keys, tree.values, strict=True)}
    except (ValueError, SyntaxError, RecursionError, MemoryError):
        pass
    raise place.error("a link's attributes must look like {'q': 0.01}")


def _value(node: ast.expr | None) -> object:
    assert node is not None
    match node:
        case ast.Constant(value):
            return value
        case ast.Call(ast.Attribute(ast.Name("np" | "numpy")) | ast.Name("Decimal"), [only], []):
            return _value(only)
        case ast.Attribute(ast.Name("np" | "numpy"), name):
            return name.removesuffix("_")
        case ast.Name(name) if name not in ("nan", "inf"):
            raise ValueError(name)
    return ast.unparse(node)
