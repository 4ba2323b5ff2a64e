"""Chooses the reader for a file. Each is imported only when it is needed."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from isoweight.formats.plausibility import implausible
from isoweight.formats.quantities import read_figure
from isoweight.formats.request import Request, needless_default
from isoweight.formats.text import Text, read_text
from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Law
from isoweight_models.support.collector import collector_paused
from isoweight_models.support.messages import argument
from isoweight_models.systems.system import System

_SUFFIXES = {
    ".toml": "toml",
    ".xml": "xml",
    ".opsa": "xml",
    ".graphml": "xml",
    ".gml": "gml",
    ".csv": "csv",
    ".tsv": "csv",
}
# Any other file is taken for an edge list, and some of these would pass for one.
_FOREIGN = {
    **dict.fromkeys((".bench", ".blif", ".v", ".sv"), "is a circuit, for `isoweight distortion`"),
    **dict.fromkeys(
        (".dot", ".gv", ".gexf", ".json", ".yaml", ".yml", ".dft"),
        "is in a format that is not read: a model is TOML, Open-PSA XML, GraphML, GML, CSV or "
        "an edge list",
    ),
}
_HIERARCHY = re.compile(r"^[ \t]*\[[ \t]*elements[ \t]*[.\]]", re.M)


def load(
    *paths: str | os.PathLike[str],
    top: str | None = None,
    terminals: str | Sequence[str | int] | None = None,
    q: float | None = None,
    node_q: float | None = None,
    probabilities: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
    extra_rows: bool = False,
) -> System:
    """Read a system from a TOML model, a network, or the files of an Open-PSA fault tree.

    Args:
        paths: The model's file. Only a fault tree can have several.
        top: The gate or block to analyse, in place of the model's own top.
        terminals: The nodes of a network that must stay connected, as a list or as "A,B". By
            default, all of them.
        q: The failure probability of each component or link that has none of its own.
        node_q: The same for the nodes of a network, which otherwise never fail.
        probabilities: A CSV or .xlsx table of components, whose figures override the model's.
        encoding: The code page of any file that isn't Unicode and doesn't declare one.
        extra_rows: Whether the table may have rows for components that the model lacks.

    Returns:
        The system. Its `notices` say what was assumed or passed over.

    Raises:
        InputError: A file or an argument is wrong. The message has the file, line and cause.
    """
    if not paths:
        raise InputError("give a model file")
    if isinstance(terminals, str):
        terminals = terminals.split(",")
    request = Request(
        top=top,
        terminals=None if terminals is None else tuple(str(name).strip() for name in terminals),
        default=fixed_law(argument("q"), q),
        node_default=fixed_law(argument("node_q"), node_q),
        encoding=encoding,
        extra_rows=extra_rows,
    )
    first, *more = map(Path, paths)
    text = request.read(first)
    if probabilities is not None:
        from isoweight.formats.table import read_table

        request.table = read_table(request.read(Path(probabilities)), request.notices, extra_rows)
    with collector_paused():
        system = _read(text, more, request)
    notices = (*system.notices, *implausible(system))
    return replace(system, notices=notices, files=tuple(request.files.items()))


def load_logic(*paths: str | os.PathLike[str], q: float | None = None, **options: Any) -> System:
    """`load` for questions about the logic alone, where components need no probabilities."""
    system = load(*paths, q=q or 0, **options)
    return replace(system, notices=tuple(x for x in system.notices if x != needless_default()))


def load_pair(
    sides: Sequence[tuple[str, str | None]], encoding: str | None, **network: Any
) -> list[System]:
    """The logic of two files, each with its top. `network` flags are for whichever is a network."""
    flagged = any(value is not None for value in network.values())
    takes = [flagged and _is_network(read_text(Path(path), encoding, [])) for path, _ in sides]
    return [
        load_logic(path, top=top, encoding=encoding, **(network if own or not any(takes) else {}))
        for (path, top), own in zip(sides, takes, strict=True)
    ]


def _is_network(text: Text) -> bool:
    kind = _kind(text)
    return bool(re.search(r"<(\w+:)?graphml\b", text.content)) if kind == "xml" else kind != "toml"


def fixed_law(flag: str, q: float | None) -> Law | None:
    try:
        return None if q is None else read_figure("q", str(q))
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def _kind(text: Text) -> str:
    suffix = Path(text.file).suffix.lower()
    if suffix in _FOREIGN:
        raise text.place().error(f"this {_FOREIGN[suffix]}")
    if re.match(r"\s*<[?!\w]", text.content):
        return "xml"
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    if re.search(r"^[ \t]*(?:\[components|format *=)", text.content, re.M):
        return "toml"
    return "gml" if re.search(r"^[ \t]*graph\s*\[", text.content, re.M) else "edges"


def _read(text: Text, more: list[Path], request: Request) -> System:
    kind = _kind(text)
    if kind == "xml":
        from isoweight.formats.xml_tree import parse_xml

        root = parse_xml(text)
        if root.tag != "graphml":
            from isoweight.formats.mef.reader import read_fault_tree

            return read_fault_tree(text, root, more, request)
    if more:
        raise InputError(
            "only a fault tree can be in several files; a component table goes after "
            + argument("probabilities"),
            file=str(more[0]),
        )
    if kind == "toml" and _HIERARCHY.search(text.content):
        from isoweight.formats.hierarchy_file import read_hierarchy

        return read_hierarchy(text, request).system()
    if kind == "toml":
        from isoweight.formats.toml.reader import read_model

        return read_model(text, request)

    from isoweight.formats.networks import gml, graphml, lists, system

    if kind == "xml":
        network = graphml.read_graphml(root)
    elif kind == "gml":
        network = gml.read_gml(text)
    else:
        network = (lists.read_csv if kind == "csv" else lists.read_edge_list)(text, request.notices)
    return system.network_system(text, network, request)
