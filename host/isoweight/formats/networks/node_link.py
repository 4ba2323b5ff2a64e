"""Networks in JSON: the node-link, adjacency and Cytoscape forms of networkx and its kin."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from isoweight.formats.networks.network import Network, directed
from isoweight.formats.text import Place, Text
from isoweight.formats.units import Typed
from isoweight_models.support.messages import quoted

_BRACES = re.compile(r'"(?:[^"\\]|\\.)*+"|[{}\n]')
_NESTED = ("data", "attributes", "properties", "metadata")


class _Object(dict[str, Any]):
    place: Place


def read_json(text: Text) -> Network:
    root = _parsed(text)
    if isinstance(root, list):
        root = _wrapped(root, text)
    if isinstance(root, _Object) and "nodes" not in root:
        inner = next((root[key] for key in ("elements", "graph") if root.get(key)), root)
        if isinstance(inner, _Object):
            inner.update({key: root[key] for key in ("directed", "multigraph") if key in root})
            root = inner
    lists = [
        key for key in ("edges", "links", "adjacency") if isinstance(root, dict) and key in root
    ]
    if len(lists) != 1:
        raise text.place().error(
            "this is a JSON format that is not read: a network has `nodes`, and `edges` or `links`"
        )
    options = root.get("options")
    if root.get("directed") or (isinstance(options, dict) and options.get("type") == "directed"):
        raise root.place.error(directed('write "directed": false'))

    network = Network()
    for about in (root, root.get("graph")):
        network.note_whole(about if isinstance(about, dict) else {}, root.place)
    ids = [_define(network, node, i) for i, node in enumerate(_objects(root, "nodes"))]
    if lists == ["adjacency"]:
        _adjacent(network, ids, root)
        return network
    pairs = set()
    # Older D3 files give a node's place in the list.
    places = [] if any(map(str.isdecimal, ids)) else ids
    for link in _objects(root, lists[0]):
        u, v = (_end(link, places, *keys) for keys in (("source", "from"), ("target", "to")))
        if link.pop("directed", False) or link.get("arrows") in ("to", "from"):
            raise link.place.error(directed("remove its direction"))
        if frozenset((u, v)) in pairs and root.get("multigraph") is False:
            raise link.place.error('this link is repeated: remove it, or write "multigraph": true')
        pairs.add(frozenset((u, v)))
        (network.connect if ids else network.join)(u, v, link.place, link)
    return network


def _wrapped(items: list[Any], text: Text) -> _Object:
    """A bare list of links, as pandas writes its records."""
    root = _Object(edges=items)
    root.place = text.place(0)
    return root


def _parsed(text: Text) -> Any:
    """Objects know their line, and numbers keep their digits."""
    places = _places(text)

    def made(pairs: list[tuple[str, Any]]) -> _Object:
        found = _Object(pairs)
        found.place = next(places)
        if len(found) < len(pairs):
            ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
            raise found.place.error(f"{quoted(key)} is given twice")
        return found

    if re.search(
        r"\\u[dD][89a-fA-F]", re.sub(r"\\u[dD][89abAB]..\\u[dD][c-fC-F]", "", text.content)
    ):
        raise text.place().error("not valid JSON: it has half of a surrogate pair")
    try:
        return json.loads(text.content, object_pairs_hook=made, parse_float=Typed, parse_int=Typed)
    except json.JSONDecodeError as error:
        raise Place(text.file, error.lineno).error(f"not valid JSON: {error.msg}") from None
    except RecursionError:
        raise text.place().error("not valid JSON: brackets are nested too deeply") from None


def _places(text: Text) -> Iterator[Place]:
    """Where each object begins, in the order in which they end."""
    line, opened = 1, []
    for token in _BRACES.finditer(text.content):
        if token[0] == "\n":
            line += 1
        elif token[0] == "{":
            opened.append(line)
        elif token[0] == "}":
            yield Place(text.file, opened.pop())


def _objects(parent: _Object, key: str) -> list[_Object]:
    return _listed(parent.get(key, []), key, parent.place)


def _listed(items: Any, key: str, place: Place) -> list[_Object]:
    """Each with the contents of its `data` or `attributes` as its own."""
    if not isinstance(items, list):
        raise place.error(f"{quoted(key)} must be a list")
    found = []
    for item in items:
        if not isinstance(item, _Object):
            names = ("id",) if key == "nodes" else ("source", "target")
            values = [item] if key == "nodes" else item
            if not isinstance(values, list) or len(values) != len(names):
                raise place.error(f"each of {quoted(key)} must be an object")
            item = _Object(zip(names, values, strict=True))
            item.place = place
        for inner in [item.pop(name) for name in _NESTED if isinstance(item.get(name), dict)]:
            for name, value in inner.items():
                if item.setdefault(name, value) != value:
                    raise item.place.error(f"{quoted(name)} is given twice")
        found.append(item)
    return found


def _name(value: Any, depth: int = 0) -> str:
    """As Python prints it, so that the node (0, 1) is called the same in every format."""
    if not isinstance(value, list) or depth > 3:
        return repr(value) if depth and type(value) is str else str(value)
    return f"({', '.join(_name(item, depth + 1) for item in value)}{',' * (len(value) == 1)})"


def _define(network: Network, node: _Object, index: int) -> str:
    key = next((key for key in ("id", "key") if key in node), None)
    name = _name(node.pop(key) if key else node.get("name", index))
    if node.get("value") == name:  # networkx repeats the id for Cytoscape
        del node["value"]
    network.define(name, node.place, node)
    return name


def _end(link: _Object, places: list[str], *keys: str) -> str:
    key = next((key for key in keys if key in link), None)
    if key is None:
        raise link.place.error(f"a link needs {quoted(keys[0])}")
    value = link.pop(key)
    name = _name(value.get("id") if isinstance(value, dict) else value)
    whole = type(value) is Typed and re.fullmatch("[0-9]{1,9}", name)
    return places[int(name)] if whole and int(name) < len(places) else name


def _adjacent(network: Network, ids: list[str], root: _Object) -> None:
    """Each link is listed at both of its ends."""
    lists = root["adjacency"]
    if not isinstance(lists, list) or len(lists) != len(ids):
        raise root.place.error("`adjacency` must have a list for each node")
    seen = set()
    for u, neighbours in zip(ids, lists, strict=True):
        for link in _listed(neighbours, "adjacency", root.place):
            v = _end(link, [], "id")
            if (identity := (frozenset((u, v)), str(link.get("key")))) not in seen:
                seen.add(identity)
                network.connect(u, v, link.place, link)
