"""Reads the TOML model file."""

import math
from pathlib import Path

from isoweight.formats.names import checked
from isoweight.formats.quantities import QUANTITIES, law_from
from isoweight.formats.request import Request, StatedLaw
from isoweight.formats.text import Text
from isoweight.formats.toml.document import TomlFile, Value
from isoweight.formats.toml.graphs import read_graph
from isoweight.formats.toml.scope import Scope
from isoweight_models.laws.basic import Law, Weibull
from isoweight_models.logic.expression import Expr, named
from isoweight_models.logic.structure import DefinitionError, Structure
from isoweight_models.support import limits
from isoweight_models.support.messages import argument, listed, unknown
from isoweight_models.systems.system import System

FORMAT = 1

_SECTIONS = ("format", "name", "time", "components", "blocks", "graphs", "system")
LAWS = (*QUANTITIES, "weibull")


def read_model(text: Text, request: Request) -> System:
    request.refuse(text, "a model file", "terminals", "node_q")
    root = TomlFile(text).versioned(FORMAT)
    if "outputs" in root.raw and "components" not in root.raw:
        raise text.place().error("this is a circuit, for `isoweight distortion`")
    sections = root.table(_SECTIONS, required=["components"])

    scope = Scope()
    laws = _components(sections["components"], scope)
    blocks, graphs = (sections[s].table() if s in sections else {} for s in ("blocks", "graphs"))
    for name, value in [*blocks.items(), *graphs.items()]:
        with value.blamed():
            scope.define(checked(name), value)
    structure = Structure(
        blocks={name: scope.expression(value) for name, value in blocks.items()},
        graphs={name: read_graph(x, scope, laws, request.notices) for name, x in graphs.items()},
        works=_works(text, sections.get("system"), scope, request.top),
    )
    try:
        structure.refuse_cycles()
        circuit = structure.lower(list(laws))
    except DefinitionError as error:
        raise scope.names[error.name].error(error.cause) from None

    # Finding lines takes a second pass over the text, so only a missing law pays for it.
    entries = {name: StatedLaw(law, text.place()) for name, law in laws.items()}
    lawless = next((n for n, law in laws.items() if law is None and n not in request.table), None)
    if lawless is not None and request.default is None:
        place = text.place()._replace(line=scope.names[lawless].error("").line)
        entries[lawless] = StatedLaw(None, place)
    components = request.components(entries)

    used = structure.used()
    unused = [name for name in scope.names if name not in used]
    if unused and request.top is None:
        request.notices.append(f"{text.file}: the system does not depend on {listed(unused)}")
    return System(
        name=sections["name"].string() if "name" in sections else Path(text.file).stem,
        components=components,
        circuit=circuit,
        time=read_time(sections["time"]) if "time" in sections else None,
        notices=tuple(request.notices),
        structure=structure,
    )


def read_time(value: Value) -> float:
    hours = float(value.number())
    if not 0 <= hours < math.inf:
        raise value.error(f"time must be finite and not negative, not {value.raw}")
    return hours


def _components(section: Value, scope: Scope) -> dict[str, Law | None]:
    laws: dict[str, Law | None] = {}
    for pattern, value in section.table().items():
        with value.blamed():
            law = read_law(value)
            for name in scope.ranges.expand(pattern):
                scope.define(name, value)
                laws[name] = law
        if len(laws) > limits.COMPONENTS:
            raise value.error(f"more components than the limit of {limits.COMPONENTS:,}")
    if not laws:
        raise section.error("there are no components")
    return laws


def read_law(value: Value) -> Law | None:
    if not isinstance(value.raw, dict):
        raise value.error("a component is a table, such as { q = 1e-3 } or { rate = 2e-6 }")
    given = value.table(LAWS)
    if len(given) > 1:
        raise value.error(f"a component has one failure law, but this has {listed(given)}")
    if not given:
        return None
    ((key, figure),) = given.items()
    with figure.blamed():
        if key != "weibull":
            return law_from(key, figure.number())
        both = figure.table(("shape", "scale"), required=("shape", "scale"))
        return Weibull(float(both["shape"].number()), float(both["scale"].number()))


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
