"""Networks with one link a row: edge lists and CSV."""

import re

from isoweight.formats.columns import FigureColumns
from isoweight.formats.headings import heading, quantity_of
from isoweight.formats.networks.matrix import as_matrix
from isoweight.formats.networks.network import Network, NetworkLink, directed
from isoweight.formats.networks.words import (
    TUPLE,
    dictionary,
    numbered_lines,
    split_lines,
    split_python,
)
from isoweight.formats.sheet import Row, Sheet, read_sheet
from isoweight.formats.table import is_table_header, units_in_comments
from isoweight.formats.text import Text
from isoweight_models.errors import InputError
from isoweight_models.support.messages import argument, quoted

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
    ("fromid", "toid"),
    ("fromnodeid", "tonodeid"),
    ("sourceid", "targetid"),
    ("sourcenode", "targetnode"),
    ("head", "tail"),
    ("parent", "child"),
    ("aend", "zend"),
    ("aend", "bend"),
    ("sitea", "sitez"),
    ("fbus", "tbus"),
    ("u", "v"),
]
_NAMES = ("name", "link", "id")
_WEIGHTS = ("weight", "length", "distance", "cost", "capacity", "w")
_END = r"(?i)(?:from|to|source|target|node|vertex|site|bus)\w*|[abij]"
_NAME_IT = "a first line such as `u v q`, `u v p` or `u v weight` says what the third column is"
_SHAPE = "a link is `u v` or `u v q`"
_LIST_SUFFIXES = ("", ".edges", ".edgelist", ".edge", ".el", ".links", ".ncol", ".txt", ".dat")
# As the SNAP and KONECT collections head their files.
_DIRECTED = re.compile(r"^(?:#.*\bdirected\b|% *asym\b)", re.M | re.I)
# Few links are worse than this, but weights often are larger.
_LARGE_Q = 0.1


def read_csv(text: Text) -> Network:
    network = Network()
    if rows := split_python(text):
        return _links(text, Sheet(None, rows, " "), network)
    sheet = read_sheet(text, lambda cells: _ends(cells) is not None, network.notices)
    if sheet.header is None and text.content and all(len(row.cells) == 1 for row in sheet.rows):
        return _from_lines(text, split_lines(text, network.notices), network)
    if matrix := as_matrix([*filter(None, [sheet.header]), *sheet.rows], sheet.delimiter):
        return matrix
    if sheet.header is None and is_table_header(sheet.rows[0].cells):
        raise sheet.rows[0].place.error(
            "this is a component table: give a model, and this file after "
            f"{argument('probabilities')}"
        )
    return _links(text, sheet, network)


def read_edge_list(text: Text) -> Network:
    network = Network()
    rows = split_lines(text, network.notices)
    # "a,b" and "a, b" are CSV, whatever the file is called.
    firsts = ((re.sub(TUPLE, "", row.cells[0]), len(row.cells) == 1) for row in rows)
    if rows and all(re.search("[,;]" if alone else "[,;]$|,[{]", x) for x, alone in firsts):
        return read_csv(text)
    if re.match(rf"\s*{TUPLE},", text.content):
        return read_csv(text)
    if said := _DIRECTED.search(text.content, 0, 2000):
        network.notices.append(
            f"{text.place(said.start())}: this calls the graph directed, but links here carry "
            "both ways"
        )
    if text.suffix not in _LIST_SUFFIXES:
        network.notices.append(
            f"{text.file}: its format is not known, so it is read as a list of links"
        )
    return _from_lines(text, rows, network)


def _from_lines(text: Text, rows: list[Row], network: Network) -> Network:
    if matrix := as_matrix(rows, " "):
        return matrix
    if rows and _ends(rows[0].cells) is not None:
        return _links(text, Sheet(rows[0], rows[1:], " "), network)
    header = _header_in_comment(text)
    if header is None and rows and text.suffix == ".ncol":
        header = Row(rows[0].place, ["u", "v", "weight"])
    return _links(text, Sheet(header, rows, " "), network)


def _header_in_comment(text: Text) -> Row | None:
    """`# u v p` is a header too: taking its p for q would be a grave misreading."""
    header = None
    for place, line in numbered_lines(text):
        if not line.startswith(("#", "%")):
            break
        line = re.sub(r"(?i)^[#%\s]*(?:(?:columns|format|fields)\s*:)?\s*", "", line)
        words = re.split(r"\s*[\t,]\s*" if re.search(r"[\t,]", line) else r"\s+(?![(\[])", line)
        named = len(words) == 3 and (quantity_of(words[2]) or heading(words[2]) in _WEIGHTS)
        if named and (_is_pair(words[:2]) or all(re.fullmatch(_END, x) for x in words[:2])):
            header = Row(place, words)
    return header


def _is_pair(cells: list[str]) -> bool:
    return tuple(map(heading, cells)) in _ENDS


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


def _links(text: Text, sheet: Sheet, network: Network) -> Network:
    rows = sheet.rows
    if not rows:
        return network
    header = sheet.header or Row(rows[0].place, ["u", "v", "q"])
    first, second = _ends(header.cells) or (0, 1)
    if sheet.header and len(header.cells) == 2:
        # A first row of `u v` is a link if those are nodes elsewhere.
        nodes = {cell for row in rows for cell in row.cells[:2]}
        if nodes.intersection(header.cells):
            return _links(text, Sheet(None, [header, *rows], sheet.delimiter), network)
    laws = FigureColumns(header, rows, sheet.delimiter)
    headings = [heading(cell) for cell in header.cells]
    name = next((headings.index(h) for h in _NAMES if h in headings), None)
    kind = headings.index("type") if "type" in headings else None
    # Gephi numbers its links as it does its nodes, so such an id can be no more than an alias.
    ends = {row.cell(end) for row in rows for end in (first, second)}
    ids = name is not None and headings[name] == "id" and any(x.cell(name) in ends for x in rows)
    if sheet.header is None and _counts_the_rest(rows):
        network.notices.append(
            f"{rows[0].place}: this line is read as a link; if it counts the nodes and links, "
            "put # before it"
        )
    laws.note_unread(network.unread, first, second, name)
    if sheet.header is not None:
        network.notices += units_in_comments(text, laws)
    large = None
    for row in rows:
        u, v = row.cell(first), row.cell(second)
        if not u or not v or len(row.cells) > len(header.cells):
            raise row.place.error(_misshapen(row, sheet))
        if kind is not None and row.cell(kind).casefold() == "directed":
            raise row.place.error(directed("make its type Undirected"))
        called = "" if name is None else row.cell(name)
        called, alias = ("", called) if ids else (called, "")
        if len(header.cells) == 3 and row.cell(2).startswith("{"):
            network.join(u, v, row.place, dictionary(row.cells[2], row.place))
            continue
        try:
            network.add_link(NetworkLink(u, v, laws.stated(row), called, alias))
        except InputError as error:
            if sheet.header is None and "from 0 to 1" in error.cause:
                raise row.place.error(f"{error.cause}; {_NAME_IT}") from None
            raise
        law = network.links[-1].stated.law
        if sheet.header is None and law and law.probability(0) > _LARGE_Q:
            large = large or row
    if large is not None:
        network.notices.append(
            f"{large.place}: {quoted(large.cells[2])} is read as the probability that this link "
            f"fails; {_NAME_IT}"
        )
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
    if len(row.cells) > 3 and abs(len(row.cells) - len(sheet.rows)) < 3:
        advice += ". A matrix is a square of numbers, with the same names on top and at the left"
    return f"{_SHAPE}, but this row has {len(row.cells)} fields; {advice}"
