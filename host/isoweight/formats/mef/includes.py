"""Splices local files into a document, for XInclude and for the format's own `<include>`."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

from isoweight.formats.mef import xfta
from isoweight.formats.request import Request
from isoweight.formats.text import Text
from isoweight.formats.xml_tree import XmlElement, parse_xml
from isoweight_models.support import limits
from isoweight_models.support.messages import quoted
from isoweight_models.support.walk import show_cycle

_INCLUDES = ("xi:include", "include")
_BASE = "http://www.w3.org/XML/1998/namespace base"


class Documents:
    """Reads the files of one model, within limits that they share."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._size = 0
        self._includes = 0

    def read(
        self, text: Text, root: XmlElement | None = None, chain: tuple[str, ...] = ()
    ) -> XmlElement:
        """The root of a file, which may be parsed already. `chain` is the files that include it."""
        self._size += len(text.content)
        if self._size > limits.FILE_BYTES:
            raise text.place().error(
                f"the model's files are larger than the limit of {limits.FILE_BYTES >> 20} MiB"
            )
        root = root or parse_xml(text)
        if root.tag == xfta.ROOT:
            xfta.standardise(root)
        if "include" not in text.content:
            return root
        chain = (*chain, os.path.realpath(text.file))
        stack = [(root, False)]
        while stack:
            parent, rebased = stack.pop()
            rebased = rebased or _BASE in parent.attributes
            children = []
            for child in parent.children:
                if child.tag not in _INCLUDES:
                    children.append(child)
                    stack.append((child, rebased))
                elif rebased or _BASE in child.attributes:
                    raise child.error("xml:base is not supported: give the path in the include")
                else:
                    children += self._included(child, chain)
            parent.children = children
        return root

    def _included(self, include: XmlElement, chain: tuple[str, ...]) -> list[XmlElement]:
        path = _target(include)
        real = os.path.realpath(path)
        if real in chain:
            names = [Path(file).name for file in chain[chain.index(real) :]]
            raise include.error(f"a file includes itself: {show_cycle(names)}")
        self._includes += 1
        if self._includes > limits.INCLUDES:
            raise include.error(f"more includes than the limit of {limits.INCLUDES:,}")
        if len(chain) > limits.CONTAINER_NESTING:
            raise include.error(f"includes go deeper than the limit of {limits.CONTAINER_NESTING}")
        root = self.read(self._request.read(path), chain=chain)
        if "xpointer" in include.attributes:
            return _pointed(include, root)
        return root.children if root.tag == "opsa-mef" else [root]


def _target(include: XmlElement) -> Path:
    if include.tag == "include":
        include.allow("file")
        href = include.get("file")
    else:
        include.allow("href", "xpointer", "parse", "encoding")
        include.choice("parse", ["xml"], "xml")
        href = unquote(include.get("href"))
    href = href.replace("\\", "/")
    if re.match(r"[A-Za-z][\w+.-]+:|//", href):
        raise include.error(f"only local files are included, and {quoted(href)} is a URL")
    path = Path(include.file).parent / href
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        raise include.error(f"cannot include {quoted(href)}: there is no such file")
    return path


def _pointed(include: XmlElement, root: XmlElement) -> list[XmlElement]:
    pointer = include.get("xpointer")
    match = re.fullmatch(r"xpointer\(((?:/(?:[\w-]+|\*))+)\)|element\(((?:/\d{1,9})+)\)", pointer)
    if match is None:
        raise include.error(
            f"the pointer {quoted(pointer)} is not supported: "
            "use a plain path, as in xpointer(/opsa-mef/*) or element(/1/2)"
        )
    found = [XmlElement("", {}, root.file, 0, [root])]
    for step in (match[1] or match[2]).split("/")[1:]:
        found = [
            child
            for parent in found
            for position, child in enumerate(parent.children, 1)
            if step in ("*", child.tag, str(position))
        ]
    if not found:
        raise include.error(f"the pointer {quoted(pointer)} matches nothing in {root.file}")
    return found
