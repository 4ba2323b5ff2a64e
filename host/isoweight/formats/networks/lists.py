"""Networks with one link a row: edge lists and CSV."""

import ast
import re

from isoweight.formats.columns import FigureColumns
from isoweight.formats.headings import heading, quantity_of
from isoweight.formats.networks.network import Network, NetworkLink, directed
from isoweight.formats.sheet import Row, Sheet, read_sheet
from isoweight.formats.table import is_table_header
from isoweight.formats.text import Place, Text
from isoweight_models.support.messages import argument

_ENDS = [
    ("source", "target"),
    ("source", "destination"),
    ("from", "to"),
    ("fromnode", "tonode"),
    ("src", "dst"),
    ("src", "dest"),
    ("node1", "node2"),
    ("nodea", "nodeb"),
    ("sitea", "siteb"),
    ("start", "end"),
    ("startnode", "endnode"),
    ("frombus", "tobus"),
    ("origin", "destination"),
    ("u", "v"),
]
_NAMES = ("name", "link", "id")
_WORD = re.compile(r'"([^"]*)"|(\{.*\})|(#.*)|(\S+)')
_SHAPE = "a link is `u v` or `u v q`"


def read_csv(text: Text, notices: list[str]) -> Network:
    sheet = read_sheet(text, lambda cells: _ends(cells) is not None, notices)
    if sheet.header is None and all(len(row.cells) == 1 for row in sheet.rows):
        return _network(_split_at_spaces(text), notices)
    if sheet.header is None and is_table_header(sheet.rows[0].cells):
        raise sheet.rows[0].place.error(
            "this is a component table: give a model, and this file after "
            f"{argument('probabilities')}"
        )
    return _network(sheet, notices)


def read_edge_list(text: Text, notices: list[str]) -> Network:
    sheet = _split_at_spaces(text)
    # "a,b" and "a, b" are CSV, whatever the file is called.
    if sheet.rows and all(
        re.search("[,;]" if len(row.cells) == 1 else "[,;]$", row.cells[0]) for row in sheet.rows
    ):
        return read_csv(text, notices)
    return _network(sheet, notices)


def _split_at_spaces(text: Text) -> Sheet:
    rows: list[Row] = []
    remark = None
    for number, line in enumerate(text.content.split("\n"), 1):
        if line.lstrip().startswith(("#", "%")):
            # `# u v p` is a header too: taking its p for q would be a grave misreading.
            words = line.lstrip("#% \t").split()
            if not rows and len(words) == 3 and quantity_of(words[2]) and _is_pair(words[:2]):
                remark = Row(Place(text.file, number), words)
            continue
        cells = [word[word.lastindex or 0] for word in _WORD.finditer(line) if word.lastindex != 3]
        tabbed = [cell.strip().strip('"') for cell in line.split("\t") if cell.strip()]
        if len(tabbed) > 1 and "#" not in line and not _ends_in_number(tabbed[-1]):
            cells = tabbed
        if cells:
            rows.append(Row(Place(text.file, number), cells))
    if rows and _ends(rows[0].cells) is not None:
        return Sheet(rows[0], rows[1:], " ")
    return Sheet(remark, rows, " ")


def _is_pair(cells: list[str]) -> bool:
    return tuple(map(heading, cells)) in _ENDS


def _ends_in_number(cell: str) -> bool:
    """Whether a cell like `b 0.01` is a node and its q, in a file that mixes tabs and spaces."""
    return bool(re.search(r"\s(?:0?[.,]\d+|[\d.,]+[eE]-\d+)$", cell))


def _ends(cells: list[str]) -> tuple[int, int] | None:
    headings = [heading(cell) for cell in cells]
    # Nodes may well be called u and v, or node1 and node2, but a header has no figures in it.
    if any(re.fullmatch(r"[\d.,]+(?:[eE][+-]?\d+)?|\{.*\}", cell) for cell in cells):
        return None
    for u, v in _ENDS:
        if u in headings and v in headings:
            return headings.index(u), headings.index(v)
    # Under any other headings, the two columns before the first law are the ends.
    law = next((column for column, cell in enumerate(cells) if quantity_of(cell)), 0)
    ends = [column for column in range(law) if headings[column] not in ("", *_NAMES)]
    return (ends[0], ends[1]) if len(ends) == 2 else None


def _network(sheet: Sheet, notices: list[str]) -> Network:
    network = Network()
    rows = sheet.rows
    if not rows:
        return network
    header = sheet.header or Row(rows[0].place, ["u", "v", "q"])
    first, second = _ends(header.cells) or (0, 1)
    if sheet.header and len(header.cells) == 2:
        # A first row of `u v` is a link if those are nodes elsewhere.
        nodes = {cell for row in rows for cell in row.cells[:2]}
        if nodes.intersection(header.cells):
            return _network(Sheet(None, [header, *rows], sheet.delimiter), notices)
    laws = FigureColumns(header, rows, sheet.delimiter)
    headings = [heading(cell) for cell in header.cells]
    name = next((headings.index(h) for h in _NAMES if h in headings), None)
    kind = headings.index("type") if "type" in headings else None
    # Gephi numbers its links as it does its nodes, so such an id can be no more than an alias.
    ends = {row.cell(end) for row in rows for end in (first, second)}
    ids = name is not None and headings[name] == "id" and any(x.cell(name) in ends for x in rows)
    if sheet.header is None and _counts_the_rest(rows):
        notices.append(
            f"{rows[0].place}: this line is read as a link; if it counts the nodes and links, "
            "put # before it"
        )
    laws.note_unread(network.unread, first, second, name)
    for row in rows:
        u, v = row.cell(first), row.cell(second)
        if not u or not v or len(row.cells) > len(header.cells):
            raise row.place.error(_misshapen(row, sheet))
        if kind is not None and row.cell(kind).casefold() == "directed":
            raise row.place.error(directed("make its type Undirected"))
        called = "" if name is None else row.cell(name)
        called, alias = ("", called) if ids else (called, "")
        if len(header.cells) == 3 and row.cell(2).startswith("{"):
            attributes = _dictionary(row)
            called = str(attributes.pop("name", ""))
            stated = network.stated("link", attributes.items(), row.place)
        else:
            stated = laws.stated(row)
        network.add_link(NetworkLink(u, v, stated, called, alias))
    return network


def _counts_the_rest(rows: list[Row]) -> bool:
    nodes = {cell for row in rows[1:] for cell in row.cells[:2]}
    return rows[0].cells == [str(len(nodes)), str(len(rows) - 1)]


def _misshapen(row: Row, sheet: Sheet) -> str:
    if sheet.header is not None:
        return "this row needs a node at each end, and no more cells than the header"
    advice = "begin a comment with #, and quote a name with spaces"
    if sheet.delimiter != " ":
        advice = "for other columns, add a header with source and target"
    return f"{_SHAPE}, but this row has {len(row.cells)} fields; {advice}"


def _dictionary(row: Row) -> dict[str, object]:
    """The attributes that `networkx.write_edgelist` puts after a link."""
    try:
        attributes = ast.literal_eval(row.cells[2]) if len(row.cells[2]) < 4000 else None
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        attributes = None
    if not isinstance(attributes, dict):
        raise row.place.error("a link's attributes must look like {'q': 0.01}")
    return {str(key): value for key, value in attributes.items()}
