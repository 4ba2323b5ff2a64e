"""Networks as adjacency matrices: in rows of cells, or in the Matrix Market format."""

import re
from collections.abc import Sequence
from itertools import takewhile

from isoweight.formats.columns import FigureColumns, is_blank
from isoweight.formats.headings import quantity_of
from isoweight.formats.networks.network import ENTRIES, Network, NetworkLink
from isoweight.formats.networks.numbered import numbered_nodes
from isoweight.formats.networks.words import numbered_lines
from isoweight.formats.sheet import Row
from isoweight.formats.text import Place, Text
from isoweight_models.support import limits
from isoweight_models.support.messages import quoted

_MARKS = {"x": 1.0, "true": 1.0, "✓": 1.0, "false": 0.0, "inf": 0.0, "∞": 0.0}
_TITLE_ROWS = 50
# A list of links has up to three columns, so a matrix that narrow must leave no doubt.
_LIST_WIDTH = 3

Entries = dict[tuple[int, int], tuple[str, Place]]
"""The cells that are not zero, by row and column."""


def as_matrix(rows: Sequence[Row], delimiter: str) -> Network | None:
    """The network, if these rows are a square of numbers, with or without the nodes' names."""
    titles = takewhile(lambda x: len(x.cells) == 1 and _value(x.cells[0]) is None, rows)
    rows = rows[len(list(titles)) :]
    n = len(rows)
    widest = max((len(row.cells) for row in rows[:_TITLE_ROWS]), default=0)
    if n * n > limits.CELLS and widest >= n - _TITLE_ROWS - 1:
        raise rows[0].place.error(f"a matrix of more cells than the limit of {limits.CELLS:,}")
    square = n > 1 and all(len(x.cells) <= n <= max(len(x.cells), x.width) for x in rows)
    # With a blank diagonal, the first row and column would pass for names.
    blank = square and all(is_blank(row.cell(i)) for i, row in enumerate(rows))
    if blank and _is_matrix(rows, strictly=True) and set(rows[0].cells[1:]) <= {"0", "1", ""}:
        return _from_square([str(i) for i in range(n)], rows, None, delimiter)
    for start, header in enumerate(rows[:_TITLE_ROWS]):
        if (size := n - start - 1) > 1 and len(header.cells) - size in (0, 1):
            body = rows[start + 1 :]
            narrow = max(len(row.cells) for row in body) <= _LIST_WIDTH
            if not (narrow and start) and (found := _named(header, body, narrow, delimiter)):
                return found
    if square:
        binary = n == _LIST_WIDTH and all(_value(x) in (0, 1) for row in rows for x in row.cells)
        if _is_matrix(rows, strictly=n <= _LIST_WIDTH and not binary):
            return _from_square([str(i) for i in range(n)], rows, None, delimiter)
    headed = n > 2 and all(len(row.cells) == n - 1 for row in rows)
    if headed and _is_matrix(rows[1:], strictly=True):
        return _from_square(rows[0].cells, rows[1:], None, delimiter)
    return None


def _named(header: Row, body: Sequence[Row], narrow: bool, delimiter: str) -> Network | None:
    """With the same names along the top and down the side."""
    columns = {name.casefold(): i for i, name in enumerate(header.cells[-len(body) :], 1)}
    names = [row.cell(0) for row in body]
    corner = header.cells[0] if len(header.cells) > len(body) else ""
    order = list(range(1, len(body) + 1))
    if names != header.cells[-len(body) :]:
        order = [] if narrow else [columns.get(name.casefold(), 0) for name in names]
    distinct = len(set(names)) == len(set(order) - {0}) == len(body)
    if not distinct or re.match(r"[\d.]", corner) or any(x.cells[len(body) + 1 :] for x in body):
        return None
    square = [row._replace(cells=[row.cell(i) for i in order]) for row in body]
    if not _is_matrix(square, strictly=narrow):
        return None
    figure = header._replace(cells=[corner]) if quantity_of(corner) else None
    return _from_square(names, square, figure, delimiter)


def _value(cell: str) -> float | None:
    if is_blank(cell):
        return 0.0
    try:
        return _MARKS.get(cell.casefold()) or float(cell.replace(",", ".").removesuffix("%"))
    except ValueError:
        return _MARKS.get(cell.casefold())


def _is_matrix(rows: Sequence[Row], strictly: bool) -> bool:
    """`strictly`, it must be symmetric, with an empty diagonal."""
    n = len(rows)
    if any(len(row.cells) > n for row in rows):
        return False
    values = [[_value(row.cell(j)) for j in range(n)] for row in rows]
    if any(None in row for row in values) or not any(map(any, values)):
        return False
    if not strictly:
        return True
    return all(values[i][j] == (0 if i == j else values[j][i]) for i in range(n) for j in range(n))


def _from_square(
    names: list[str], rows: Sequence[Row], figure: Row | None, delimiter: str
) -> Network:
    """`figure` is the heading in the corner, if it says what the entries are."""
    network = Network()
    for name, row in zip(names, rows, strict=True):
        network.define(name, row.place)
    entries = {
        (i, j): (cell, row.place)
        for i, row in enumerate(rows)
        for j, cell in enumerate(row.cells)
        if _value(cell)
    }
    network.notices.append(f"{rows[0].place}: read as the adjacency matrix of {len(rows):,} nodes")
    if figure is None:
        return _with_weights(network, names, entries)
    cells = {key: Row(place, [cell]) for key, (cell, place) in _one_way(names, entries).items()}
    columns = FigureColumns(figure, list(cells.values()), delimiter)
    for (i, j), row in cells.items():
        network.add_link(NetworkLink(names[i], names[j], columns.stated(row)))
    return network


def _with_weights(network: Network, names: list[str], entries: Entries) -> Network:
    for (i, j), (cell, place) in _one_way(names, entries).items():
        if (_value(cell) or 0) < 0:
            raise place.error(f"an adjacency matrix has no negative entry, such as {quoted(cell)}")
        network.connect(names[i], names[j], place, {} if _value(cell) == 1 else {ENTRIES: cell})
    return network


def _one_way(names: list[str], entries: Entries) -> Entries:
    """Each link once. The matrix is symmetric, or only one of its triangles is filled."""
    if all(i <= j for i, j in entries) or all(i >= j for i, j in entries):
        return entries
    for (i, j), (cell, place) in entries.items():
        if (j, i) not in entries or _value(entries[j, i][0]) != _value(cell):
            raise place.error(
                f"the matrix is not symmetric between {quoted(names[i])} and {quoted(names[j])}, "
                "but links here carry both ways"
            )
    return {(i, j): entry for (i, j), entry in entries.items() if i <= j}


def read_matrix_market(text: Text) -> Network:
    banner = text.content.split(None, 5)[1:5]
    lines = list(numbered_lines(text, "%"))
    size = lines and re.fullmatch(r"([0-9]{1,9})\s+\1\s+([0-9]{1,9})", lines[0][1])
    if [word.lower() for word in banner[:2]] != ["matrix", "coordinate"] or not size:
        raise text.place(0).error(
            "of Matrix Market files, only a square one in coordinates is read"
        )
    network = numbered_nodes(int(size[1]), lines[0][0])
    if len(lines) - 1 != int(size[2]):
        raise lines[0][0].error(f"it should have {size[2]} entries, and has {len(lines) - 1:,}")
    number = {name: i for i, name in enumerate(network.nodes)}
    entries: Entries = {}
    for place, line in lines[1:]:
        u, v, cell, *more = [*line.split(), "1", "1"]
        if u not in number or v not in number or len(more) > 2 or _value(cell) is None:
            raise place.error("an entry is a row, a column and a value, all within the matrix")
        if len(line.split()) < 2 or (number[u], number[v]) in entries:
            raise place.error("this entry has no column, or is given twice")
        if _value(cell):
            entries[number[u], number[v]] = cell, place
    return _with_weights(network, list(number), entries)
