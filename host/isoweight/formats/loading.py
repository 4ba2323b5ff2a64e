"""Chooses the reader for a file. Each is imported only when it is needed."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from isoweight.formats.kinds import kind_of
from isoweight.formats.plausibility import implausible
from isoweight.formats.quantities import read_figure
from isoweight.formats.request import Request, needless_default
from isoweight.formats.text import Text
from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Law
from isoweight_models.support.collector import collector_paused
from isoweight_models.support.messages import argument
from isoweight_models.systems.system import System

if TYPE_CHECKING:
    import networkx

# A comma inside a node's name, as in (0, 1), parts nothing.
_BETWEEN_NODES = re.compile(r",(?![^()]*\))")
_HIERARCHY = re.compile(r"^[ \t]*\[[ \t]*elements[ \t]*[.\]]", re.M)


def load(
    *paths: str | os.PathLike[str] | networkx.Graph,
    top: str | None = None,
    terminals: str | Sequence[Hashable] | None = None,
    q: float | str | None = None,
    node_q: float | str | None = None,
    probabilities: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
    extra_rows: bool = False,
) -> System:
    """Read a system from a TOML model, a network, or the files of an Open-PSA fault tree.

    Args:
        paths: The model's file. Only a fault tree can have several. Or a networkx graph, whose
            links and nodes have attributes such as `q` and `rate`.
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
        terminals = _BETWEEN_NODES.split(terminals)
    request = Request(
        top=top,
        terminals=None if terminals is None else tuple(str(name).strip() for name in terminals),
        default=fixed_law(argument("q"), q),
        node_default=fixed_law(argument("node_q"), node_q),
        encoding=encoding,
        extra_rows=extra_rows,
    )
    graph = paths[0] if len(paths) == 1 and _is_graph(paths[0]) else None
    files = [] if graph is not None else list(map(_path, paths))
    text = request.read(files[0]) if files else None
    if probabilities is not None:
        from isoweight.formats.table import read_table

        request.table = read_table(request.read(_path(probabilities)), request.notices, extra_rows)
    with collector_paused():
        system = _from_graph(graph, request) if text is None else _read(text, files[1:], request)
    notices = (*system.notices, *implausible(system))
    return replace(system, notices=notices, files=tuple(request.files.items()))


def _path(source: object) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a file's path, not {type(source).__name__}")
    return Path(source)


def load_logic(*paths: str | os.PathLike[str], q: float | None = None, **options: Any) -> System:
    """`load` for questions about the logic alone, where components need no probabilities."""
    system = load(*paths, q=q or 0, **options)
    return replace(system, notices=tuple(x for x in system.notices if x != needless_default()))


def load_pair(
    sides: Sequence[tuple[str, str | None]], encoding: str | None, **network: Any
) -> list[System]:
    """The logic of two files, each with its top. `network` flags are for whichever is a network."""
    flagged = any(value is not None for value in network.values())
    read = Request(encoding=encoding).read
    takes = [flagged and _is_network(read(Path(path))) for path, _ in sides]
    return [
        load_logic(path, top=top, encoding=encoding, **(network if own or not any(takes) else {}))
        for (path, top), own in zip(sides, takes, strict=True)
    ]


def _is_network(text: Text) -> bool:
    kind = kind_of(text)
    if kind == "xml":
        return bool(re.search(r"<(\w+:)?(graphml|gexf)\b", text.content))
    return kind != "toml"


def fixed_law(flag: str, q: float | str | None) -> Law | None:
    try:
        return None if q is None else read_figure("q", str(q))
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def _read(text: Text, more: list[Path], request: Request) -> System:
    kind = kind_of(text)
    if kind == "xml":
        from isoweight.formats.xml_tree import parse_xml

        root = parse_xml(text)
        if root.tag not in ("graphml", "gexf"):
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

    from isoweight.formats.networks import gexf, graphml, reading, system

    if kind == "xml":
        network = gexf.read_gexf(root) if root.tag == "gexf" else graphml.read_graphml(root)
    else:
        network = reading.read_network(text, kind)
    return system.network_system(text, network, request)


def _from_graph(graph: Any, request: Request) -> System:
    from isoweight.formats.networks.in_memory import from_graph
    from isoweight.formats.networks.system import network_system

    text = Text("the graph", "")
    system = network_system(text, from_graph(graph, text.file), request)
    return replace(system, name=str(graph.name or "network"))


def _is_graph(source: object) -> bool:
    """Whoever has a networkx graph has imported networkx."""
    return "networkx" in sys.modules and isinstance(source, sys.modules["networkx"].Graph)
