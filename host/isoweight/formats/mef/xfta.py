"""The dialect of the XFTA solver, which the tools that feed it write."""

from isoweight.formats.xml_tree import XmlElement
from isoweight_models.support.walk import postorder

ROOT = "open-psa"


def standardise(root: XmlElement) -> None:
    """Respell a document as the specification has it."""
    root.tag = "opsa-mef"
    for element in postorder([root], lambda x: x.children):
        if element.tag == "mission-time":
            element.tag = "system-mission-time"
        elif element.tag in ("true", "false"):
            element.allow()
            element.tag, element.attributes = "constant", {"value": element.tag}
