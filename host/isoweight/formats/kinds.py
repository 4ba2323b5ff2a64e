"""Tells a model file's format from its content and its name."""

import re

from isoweight.formats.text import Text, Workbook

READ = "a model is TOML, Open-PSA XML, or a network such as GraphML, GML, DOT, JSON or CSV"

_SUFFIXES = {
    suffix: kind
    for kind, suffixes in {
        "toml": ".toml",
        "xml": ".xml .opsa .graphml .graphmlz .gexf",
        "gml": ".gml",
        "csv": ".csv .tsv",
        "json": ".json .cyjs",
        "dot": ".dot .gv",
        "tgf": ".tgf",
        "lgl": ".lgl",
        "adjacency list": ".adjlist",
        "graph6": ".g6 .s6 .graph6 .sparse6",
    }.items()
    for suffix in suffixes.split()
}
_COMMENTS = r"(?:\s|//[^\n]*+|#[^\n]*+|/\*.*?\*/)*+"
# These leave no doubt, whatever the file is called.
_OPENINGS = {
    "xml": r"\s*<[?!\w]",
    "json": r'\s*(?:\[\s*)?\{\s*["}]',
    "dot": rf'{_COMMENTS}(?i:strict\s+)?(?i:(?:di)?graph)\b\s*(?:"[^"]*"|[\w.]+)?\s*\{{',
    "leda": rf"{_COMMENTS}LEDA\.GRAPH\b",
    "matrix market": r"\s*(?i:%%MatrixMarket)",
    "graph6": r"\s*>>(?:graph|sparse)6<<",
    "dimacs": r"\s*(?:c\b[^\n]*+\s*+)*+p +[a-z]+ +\d+ +\d+",
}
_LINES = {
    "toml": r"\[components|format *=",
    "gml": r"graph\s*\[",
    "adjacency list": r"# GMT \w{3} \w{3} ",
}
_TGF = re.compile(r"\s*(?:[^\s#][^\n]*\n)+#[ \t]*\n")
_LGL = re.compile(r"\s*(?:# \S+[ \t]*\n(?:[^\s#]\S*(?: [\d.eE+-]+)?[ \t]*(?:\n|\Z))*+)++\s*")

# Some of these would pass for a list of links. Each has its suffixes, and a line that marks it.
_UNREAD = {
    "a CAFTA fault tree": (".ftp .caf .rr", r"ENDTREE\s*$"),
    "a SAPHIRE file": (
        ".mard .ftl .bei .bed .ftd .etl .sra",
        r"\^EOS\s*$|[\w -]+, *[\w.-]+ *=\s*$",
    ),
    "a Galileo dynamic fault tree": (".dft", r"toplevel\s+\S+;"),
    "a MATPOWER case": (".m", r"mpc\.(?:bus|branch|baseMVA)\s*=|function\s+mpc\b"),
    "a PSS/E case": (".raw", r"0 */ *END OF BUS DATA"),
    "a Pajek network": (".paj .pajek", r"(?i:\*(?:vertices\s+\d|network\s|edges\s*$|arcs\s*$))"),
    "a UCINET network": (".dl", r"(?i:dl\s+n\s*=)"),
    "a METIS graph": (".metis .chaco", ""),
    "SNDlib's native format": ("", r"\?SNDlib"),
    "YAML": (".yaml .yml", ""),
}
_CIRCUITS = (".bench", ".blif", ".v", ".sv")


def kind_of(text: Text) -> str:
    """Which reader the file is for. It is "edges" if nothing speaks for another.

    Raises:
        InputError: It is in a format that is known, but not read.
    """
    if isinstance(text, Workbook):
        return "csv"
    content, suffix = text.content, text.suffix
    if suffix in _CIRCUITS:
        raise text.place().error("this is a circuit, for `isoweight distortion`")
    for kind, opening in _OPENINGS.items():
        if re.match(opening, content, re.S):
            return kind
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    for kind, line in _LINES.items():
        if _has_line(content, line):
            return kind
    for name, (suffixes, line) in _UNREAD.items():
        if suffix in suffixes.split() or (line and _has_line(content, line)):
            advice = "export it as Open-PSA XML" if re.search("CAFTA|SAPHIRE", name) else READ
            raise text.place().error(f"this is {name}, and that format is not read: {advice}")
    if _has_line(content, r"\.(?:model|names)\s|INPUT *\("):
        raise text.place().error("this is a circuit, for `isoweight distortion`")
    if _is_tgf(content):
        return "tgf"
    return "lgl" if _LGL.fullmatch(content) and _has_line(content, r"[^\s#]\S*$") else "edges"


def _has_line(content: str, pattern: str) -> bool:
    return re.search(rf"^[ \t]*+(?:{pattern})", content, re.M) is not None


def _is_tgf(content: str) -> bool:
    """Nodes 1, 2, 3 and so on, a lone #, and then links between those alone."""
    head = _TGF.match(content)
    if head is None:
        return False
    ids = [line.split()[0] for line in head[0].strip().split("\n")[:-1]]
    ends = {word for line in content[head.end() :].split("\n") for word in line.split()[:2]}
    return len(ends) > 1 and len(set(ids)) == len(ids) and ends.issubset(ids)
