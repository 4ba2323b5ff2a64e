"""XML as elements that know their line. No entity is expanded and nothing is fetched."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from xml.parsers import expat

from isoweight.formats.text import Place, Text
from isoweight_models.errors import InputError
from isoweight_models.support import limits
from isoweight_models.support.messages import quoted, unknown

XINCLUDE = ("http://www.w3.org/2001/XInclude", "http://www.w3.org/2003/XInclude")

_REFERENCE = re.compile(r"<!--.*?-->|<!\[CDATA\[.*?]]>|&(?!(?:amp|lt|gt|quot|apos);)(\w)", re.S)
_NO_ENTITIES = "XML entities are not expanded: write the text out, or use XInclude for a file"


@dataclass(slots=True, eq=False)
class XmlElement:
    """`tag` has no namespace, except that XInclude's are `xi:include` and `xi:fallback`."""

    tag: str
    attributes: dict[str, str]
    file: str
    line: int
    children: list[XmlElement] = field(default_factory=list, repr=False)
    text: str = ""

    @property
    def place(self) -> Place:
        return Place(self.file, self.line)

    def error(self, cause: str) -> InputError:
        return self.place.error(cause)

    def get(self, attribute: str) -> str:
        value = self.attributes.get(attribute, "").strip()
        if not value:
            raise self.error(f"<{self.tag}> needs the attribute {attribute!r}")
        return value

    def choice(self, attribute: str, valid: Collection[str], default: str | None = None) -> str:
        if default is not None and attribute not in self.attributes:
            return default
        value = self.get(attribute)
        if value not in valid:
            raise self.error(unknown(attribute, value, valid))
        return value

    def allow(self, *attributes: str) -> None:
        """Refuse text, and attributes other than these or those of another namespace."""
        for attribute in self.attributes:
            if attribute not in attributes and " " not in attribute:
                raise self.error(f"in <{self.tag}>: {unknown('attribute', attribute, attributes)}")
        if self.text:
            raise self.error(f"<{self.tag}> cannot hold the text {quoted(self.text.strip())}")


def parse_xml(text: Text) -> XmlElement:
    content = text.content.lstrip()
    skipped = text.content.count("\n", 0, len(text.content) - len(content))
    parser = expat.ParserCreate("utf-8", " ")
    parser.buffer_text = True
    stack = [XmlElement("", {}, text.file, 0)]
    words: dict[XmlElement, list[str]] = {}

    def here() -> Place:
        return Place(text.file, parser.CurrentLineNumber + skipped)

    def start(tag: str, attributes: dict[str, str]) -> None:
        if " " in tag:
            namespace, tag = tag.rsplit(" ", 1)
            tag = f"xi:{tag}" if namespace in XINCLUDE else tag
        element = XmlElement(tag, attributes, text.file, parser.CurrentLineNumber + skipped)
        stack[-1].children.append(element)
        stack.append(element)
        if len(stack) > limits.NESTING + 1:
            raise here().error(f"nested deeper than the limit of {limits.NESTING:,}")

    def characters(data: str) -> None:
        if not data.isspace():
            words.setdefault(stack[-1], []).append(data)

    def entity(*_: object) -> None:
        raise here().error(_NO_ENTITIES)

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: stack.pop()
    parser.CharacterDataHandler = characters
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    try:
        parser.Parse(content, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        if len(stack) > 1 and cause in ("mismatched tag", "no element found"):
            cause = f"<{stack[-1].tag}> from line {stack[-1].line} is not closed"
        raise Place(text.file, error.lineno + skipped).error(f"not valid XML: {cause}") from None
    if "<!DOCTYPE" in content:
        # Where a DTD might have defined it, Expat drops an entity in an attribute without a word.
        for match in _REFERENCE.finditer(text.content):
            if match[1]:
                raise text.place(match.start()).error(_NO_ENTITIES)
    for element, pieces in words.items():
        element.text = "".join(pieces)
    return stack[0].children[0]
