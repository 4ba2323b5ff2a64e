"""What went into a result, so that a report can be audited without the model's files."""

from collections.abc import Iterator, Sequence
from itertools import groupby, islice

from isoweight.formats.describing import described
from isoweight.presentation.diagrams import diagram_section
from isoweight.presentation.framing import INPUT_ROWS, as_patterns, file_facts
from isoweight.report.document import Cell, Column, Fact, Section, Table, scientific
from isoweight.report.events import gate_of
from isoweight_models.errors import InputError
from isoweight_models.logic.expression import Expr, Kind
from isoweight_models.systems.system import System

_MOST_DEFINITIONS = 20_000
_LONGEST = 2_000


def sections(system: System, time: float | None, failed: Sequence[str] = ()) -> list[Section]:
    return [diagram_section(system, time, failed), _inputs(system, time, failed), *_logic(system)]


def _inputs(system: System, time: float | None, failed: Sequence[str]) -> Section:
    facts, tree = file_facts(system.files), system.notation == "fault tree"
    if time is not None:
        facts.append(Fact("Mission time", f"{time:.12g} h"))
    if failed:
        facts.append(Fact("Already failed", ", ".join(as_patterns(failed))))
    try:
        q = dict(zip((x.name for x in system.components), system.probabilities(time), strict=True))
    except InputError:  # a curve over time needs no mission time
        q = {}
    stated = dict(described(system))
    text = "Each probability is that of being down at the mission time."
    if system.design is not None and system.design.events:
        stated.update(dict.fromkeys(system.design.events, "follows from the above"))
        text += " A component's own leaves out its common causes and its uncovered failures."
    listed = (
        (name, (words, q.get(name), system.labels.get(name))) for name, words in stated.items()
    )
    rows: list[tuple[Cell, ...]] = [
        (pattern, *figures)
        for figures, run in groupby(listed, lambda x: x[1])
        for pattern in as_patterns([name for name, _ in run])
    ]
    columns = [Column("Basic event" if tree else "Component"), Column("Stated as")]
    columns += [Column("Probability", scientific), *[Column("Label")] * any(x[3] for x in rows)]
    table = Table("inputs", columns, [row[: len(columns)] for row in rows], shown=INPUT_ROWS)
    return Section("Inputs", text, facts, tables=[table])


def _logic(system: System) -> list[Section]:
    rows = list(islice(_definitions(system), _MOST_DEFINITIONS + 1))
    if not 0 < len(rows) <= _MOST_DEFINITIONS:
        return []
    tree = system.notation == "fault tree"
    columns = (
        [Column("Gate"), Column("Occurs if")] if tree else [Column("Part"), Column("Works if")]
    )
    return [Section("Logic", tables=[Table("logic", columns, rows, shown=INPUT_ROWS)])]


def _definitions(system: System) -> Iterator[tuple[str, str]]:
    structure = system.design.structure if system.design else system.structure
    if structure is None:
        return
    used = structure.used()
    blocks = ((name, x) for name, x in structure.blocks.items() if name in used)
    if system.notation == "fault tree":
        yield from ((name, _occurs(x)) for name, x in blocks)
        return
    yield "The system", structure.works.abridged(_LONGEST)
    yield from ((name, x.abridged(_LONGEST)) for name, x in blocks)
    for name, graph in structure.graphs.items():
        if name in used:
            yield name, f"its live edges join {', '.join(graph.terminals or ['every vertex'])}"
            for u, v, function in graph.edges:
                yield f"{name}: edge from {u} to {v}", function.abridged(_LONGEST)


def _occurs(gate: Expr) -> str:
    text = ""
    stack: list[Expr | str] = [gate]
    while stack and len(text) < _LONGEST:
        item = stack.pop()
        if isinstance(item, str) or item.kind is Kind.NAME:
            text += item if isinstance(item, str) else item.name
            continue
        kind, count, inputs = gate_of(item)
        text += kind + "(" * bool(inputs) + f"{count}, " * (kind == "atleast")
        for i, operand in enumerate(reversed(inputs)):
            stack += [", " if i else ")", operand]
    return text + "…" * bool(stack)
