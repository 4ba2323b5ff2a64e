"""Writes the TOML model file."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import groupby

from isoweight.formats.names import KEYWORDS, NAME
from isoweight.formats.renaming import Renaming
from isoweight.formats.toml.reader import FORMAT
from isoweight_models.builders.amending import Amended, Recorded
from isoweight_models.builders.basic import Basic
from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Exponential, Weibull
from isoweight_models.logic.expression import Expr, Kind, named, parts, rewrite
from isoweight_models.logic.glmodel import GLModel
from isoweight_models.logic.structure import Structure, structure_of
from isoweight_models.support import limits
from isoweight_models.support.messages import argument, listed
from isoweight_models.systems.design import Design, Part
from isoweight_models.systems.lowering import lowered
from isoweight_models.systems.system import System

# A shared subexpression with more operands than this is written once, as a block.
_REPEATED_OPERANDS = 16
_COUNTING = (Kind.XOR, Kind.ATLEAST, Kind.TOLERATES)


def model_text(system: System, notices: list[str]) -> str:
    """The file for a system. Whatever it cannot keep is added to `notices`."""
    design = _design(system)
    structure = design.structure
    components = [part.name for part in design.parts]
    groups = [group.name for group in design.groups]
    names = Renaming([*components, *structure.blocks, *structure.graphs, *groups], _legal)
    notices += names.notices()
    written, helpers = _printable(structure, names)

    def remark(name: str) -> str:
        return f"  # {_string(name)}" if name in names.changed else ""

    lines = [f"format = {FORMAT}", f"name = {_string(system.name)}"]
    if system.time is not None:
        lines.append(f"time = {float(system.time)!r}")
    lines += ["", "[components]"]
    laws = _laws(design.parts, system.time, notices)
    figures = [
        (x.name, ", ".join([law, *_traits(x)])) for x, law in zip(design.parts, laws, strict=True)
    ]
    for name, text in _runs(figures, names):
        lines.append(f"{_key(names[name])} = {{ {text} }}{remark(name)}")
    for group in design.groups:
        factors = ", ".join(map(repr, group.factors))
        lines += [
            "",
            f"[common_cause.{_key(names[group.name])}]{remark(group.name)}",
            f"of = {_array(*(names[member] for member in group.members))}",
            f"{group.model} = {factors if group.model == 'beta' else f'[{factors}]'}",
        ]
    if structure.blocks or helpers:
        lines += ["", "[blocks]"]
    for name, block in structure.blocks.items():
        lines.append(f"{_key(names[name])} = {_string(str(written[block]))}{remark(name)}")
    lines += [f"{_key(name)} = {_string(str(block))}" for name, block in helpers.items()]
    for name, graph in structure.graphs.items():
        lines += ["", f"[graphs.{_key(names[name])}]{remark(name)}"]
        if graph.terminals is not None:
            lines.append(f"terminals = {_array(*graph.terminals)}")
        edges = [f"  {_array(u, v, str(written[function]))}," for u, v, function in graph.edges]
        lines += ["edges = [", *edges, "]"]
        if record := _record(graph, names):
            purpose = "# What `isoweight model changes` compares these edges with."
            lines += ["", purpose, f"[graphs.{_key(names[name])}.made_from]", *record]
    lines += ["", "[system]", f"works = {_string(str(written[structure.works]))}", ""]
    return "\n".join(lines)


def _design(system: System) -> Design:
    """What the user stated, unless the system has since been given other laws or logic."""
    if (design := system.design) is not None:
        again = lowered(system.name, design.parts, design.groups, design.structure)
        if (again.components, again.circuit) == (system.components, system.circuit):
            return design
    parts = tuple(Part(component.name, component.law) for component in system.components)
    names = [part.name for part in parts]
    return Design(parts, (), system.structure or structure_of(system.circuit, names))


def _traits(part: Part) -> Iterator[str]:
    if part.mttr is not None:
        yield f"mttr = {part.mttr!r}"
    if part.coverage < 1:
        yield f"coverage = {part.coverage!r}"
    if part.standby is not None:
        figures = (f"{key} = {figure!r}" for key, figure in asdict(part.standby).items())
        yield f"standby = {{ {', '.join(figures)} }}"


def _record(graph: GLModel, names: Renaming) -> list[str]:
    if not (isinstance(graph, Amended | Recorded) and isinstance(base := graph.base, Basic)):
        return []
    if any(operand.kind is not Kind.NAME for operand in base.operands):
        return []
    lines = [f"tolerates = {base.tolerates}", f"of = {_array(*(names[x] for x in base.names))}"]
    lines.append(f"form = {_string(base.form)}")
    for key, patterns in (("survives", graph.survives), ("fails", graph.fails)):
        sets = [f"  {_array(*(names[x] for x in base.names if x in down))}," for down in patterns]
        lines += [f"{key} = [", *sets, "]"] if sets else []
    return [*lines, f"by = {_string(graph.by)}"]


def _legal(name: str) -> str:
    if not NAME.fullmatch(name) or len(name) > limits.NAME_LENGTH:
        name = re.sub(r"\W+", "_", name).strip("_")[: limits.NAME_LENGTH - 20]
    return name if NAME.fullmatch(name) and name not in KEYWORDS else f"_{name}"


def _printable(structure: Structure, names: Renaming) -> tuple[dict[Expr, Expr], dict[str, Expr]]:
    """Each expression as it will be written, and the extra blocks that this takes."""
    roots = [structure.works, *structure.blocks.values()]
    roots += [edge.function for graph in structure.graphs.values() for edge in graph.edges]
    uses = Counter(roots)
    uses.update(operand for part in parts(roots) for operand in part.operands)
    sizes: dict[Expr, int] = {}
    helpers: dict[str, Expr] = {}

    def block(expression: Expr) -> Expr:
        name = names.fresh(f"shared{len(helpers) + 1}")
        helpers[name] = expression
        return named(name)

    def change(old: Expr, new: Expr) -> Expr:
        if old.kind is Kind.NAME:
            return named(names[old.name])
        if old.kind in _COUNTING:
            # The reader takes a repeat for a slip, so one that is meant goes under another name.
            distinct: dict[Expr, None] = {}
            for operand in new.operands:
                distinct[block(operand) if operand in distinct else operand] = None
            new = Expr(new.kind, tuple(distinct), count=new.count)
        sizes[new] = sum(sizes.get(operand, 1) for operand in new.operands)
        return block(new) if uses[old] > 1 and sizes[new] > _REPEATED_OPERANDS else new

    return rewrite(roots, change), helpers


def _laws(components: Sequence[Part], time: float | None, notices: list[str]) -> Iterator[str]:
    if not components:
        raise InputError("a model file needs a component, and this system has none")
    frozen = []
    for part in components:
        match law := part.law:
            case Exponential(rate):
                yield f"rate = {float(rate)!r}"
            case Weibull(shape, scale):
                yield f"weibull = {{ shape = {float(shape)!r}, scale = {float(scale)!r} }}"
            case _:
                if law.timed and time is None:
                    raise InputError(
                        f"{part.name!r} has a law that needs {argument('time')} to be written"
                    )
                frozen += [part.name] if law.timed else []
                yield f"q = {float(law.probability(time or 0))!r}"
    if frozen:
        notices.append(
            f"the model file has no form for the laws of {listed(frozen)}, "
            f"so they are fixed at their probabilities at {time:g} h"
        )


def _runs(components: list[tuple[str, str]], names: Renaming) -> Iterator[tuple[str, str]]:
    """Names with their laws, where cpu1, cpu2 and cpu3 with one law become `cpu[1..3]`."""

    def run(item: tuple[int, tuple[str, str]]) -> object:
        position, (name, law) = item
        match = re.fullmatch(r"(.*\D)([1-9][0-9]{0,4}|0)", name)
        if match is None or name in names.changed or len(name) > limits.NAME_LENGTH - 20:
            return position
        return match[1], int(match[2]) - position, law

    for key, items in groupby(enumerate(components), run):
        members = [member for _, member in items]
        if isinstance(key, tuple) and len(members) > 2:
            stem, _, law = key
            first, last = (members[end][0].removeprefix(stem) for end in (0, -1))
            members = [(f"{stem}[{first}..{last}]", law)]
        yield from members


def _string(text: str) -> str:
    # A JSON string is a TOML string, once the controls that JSON lets through are escaped.
    quoted = json.dumps(text, ensure_ascii=False)
    return (
        re.sub("[\x7f-\x9f]", lambda match: f"\\u{ord(match[0]):04x}", quoted)
        .encode(errors="replace")
        .decode()
    )


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _string(name)


def _array(*items: str) -> str:
    return f"[{', '.join(map(_string, items))}]"
