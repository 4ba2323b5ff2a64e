"""Reads the TOML model file."""

from dataclasses import replace

from isoweight.formats.assembly import assemble, system_of
from isoweight.formats.names import checked
from isoweight.formats.request import Request
from isoweight.formats.text import Text
from isoweight.formats.toml.components import read_components, read_groups
from isoweight.formats.toml.document import TomlFile, Value
from isoweight.formats.toml.graphs import read_graph
from isoweight.formats.toml.scope import Scope
from isoweight.formats.units import hours
from isoweight_models.errors import InputError
from isoweight_models.logic.expression import Expr, named
from isoweight_models.logic.structure import DefinitionError, Structure
from isoweight_models.support.messages import argument, listed, unknown
from isoweight_models.systems.system import System

FORMAT = 1

_SECTIONS = ("format", "name", "time", "components", "common_cause", "blocks", "graphs", "system")


def read_model(text: Text, request: Request) -> System:
    request.refuse(text, "a model file", "terminals", "node_q")
    root = TomlFile(text).versioned(FORMAT)
    if "outputs" in root.raw and "components" not in root.raw:
        raise text.place().error("this is a circuit, for `isoweight distortion`")
    sections = root.table(_SECTIONS, required=["components"])

    scope = Scope()
    entries = read_components(sections["components"], scope, text.place())
    causes = sections.get("common_cause")
    groups = read_groups(causes, scope) if causes else []
    blocks, graphs = (sections[s].table() if s in sections else {} for s in ("blocks", "graphs"))
    for name, value in [*blocks.items(), *graphs.items()]:
        with value.blamed():
            scope.define(checked(name), value)
    structure = Structure(
        blocks={name: scope.expression(value) for name, value in blocks.items()},
        graphs={name: read_graph(x, scope, entries, request.notices) for name, x in graphs.items()},
        works=_works(text, sections.get("system"), scope, request.top),
    )

    def blame(error: DefinitionError) -> InputError:
        value = (causes.table() if causes else {}).get(error.name) or scope.names.get(error.name)
        return (value or root).error(error.cause)

    try:
        structure.refuse_cycles()
    except DefinitionError as error:
        raise blame(error) from None

    # Finding lines takes a second pass over the text, so only a missing law pays for it.
    lawless = (x for x, entry in entries.items() if entry.under(request.table.get(x)).law is None)
    if request.default is None and (first := next(lawless, None)) is not None:
        place = text.place()._replace(line=scope.names[first].error("").line)
        entries[first] = entries[first]._replace(place=place)
    parts, groups = assemble(request, entries, groups=groups)

    used = structure.used()
    if request.top is not None:
        # An uncovered failure brings down the whole system, but no block that lacks the component.
        parts = [part if part.name in used else replace(part, coverage=1.0) for part in parts]
    used.update(part.name for part in parts if part.coverage < 1)
    unused = [name for name in scope.names if name not in used]
    if unused and request.top is None:
        request.notices.append(f"{text.file}: the system does not depend on {listed(unused)}")
    name = sections["name"].string() if "name" in sections else text.stem
    return replace(
        system_of(name, request, (parts, groups), structure, blame),
        time=read_time(sections["time"]) if "time" in sections else None,
        notices=tuple(request.notices),
        notation="model file",
    )


def read_time(value: Value) -> float:
    with value.blamed():
        return hours(value.raw if isinstance(value.raw, str) else str(value.number()))


def _works(text: Text, section: Value | None, scope: Scope, top: str | None) -> Expr:
    works = None
    if section is not None:
        works = scope.expression(section.table(["works"], required=["works"])["works"])
    if top is not None:
        if top not in scope.names:
            raise text.place().error(f"{argument('top')}: {unknown('name', top, scope.names)}")
        return named(top)
    if works is None:
        raise text.place().error('say when the system works: add [system] with works = "..."')
    return works
