"""A distortion result as a report."""

import math
from typing import Any

from isoweight.core.result import Figure
from isoweight.distortion.result import Correctness, Distortion
from isoweight.presentation.framing import INPUT_ROWS, file_facts
from isoweight.report.document import (
    Column,
    Document,
    Fact,
    Plot,
    Section,
    Series,
    Table,
    near_one,
    number,
)
from isoweight_models.logic.netlist import Netlist
from isoweight_models.support.messages import counted, level

_SHOWN_OUTPUTS = 40
_PLOTTED_OUTPUTS = 16
_SHOWN_TABLES = 256
_SHOWN_INPUTS = 5


def document(result: Distortion) -> Document:
    joint = result.joint
    answer = [
        Fact("Some output is wrong", _wrong(joint), _probability),
        Fact("All outputs are right", _right(joint), near_one),
    ]
    if len(result.outputs) > 1:
        answer.append(Fact("The paper's product", _right(result.product), near_one))
    answer += [
        Fact("No input is distorted", joint.intact, near_one),
        Fact("Gain D", _gain(joint), _percent),
        Fact("Method", _method(result)),
    ]
    sections = [_outputs(result)] if len(result.outputs) > 1 else []
    if result.tables:
        sections.append(_tables(result))
    counts = {"input": len(result.inputs), "output": len(result.outputs), "gate": result.gates}
    subtitle = ", ".join(counted(n, noun) for noun, n in counts.items())
    return Document(result.circuit, subtitle, answer, sections, _warnings(result))


def _warnings(result: Distortion) -> list[str]:
    if result.converged:
        return []
    unseen = any(not x.wrong and not x.exact for x in (result.joint, *result.outputs.values()))
    detail = " An output that was never seen wrong may still be." if unseen else ""
    return [f"not converged: sampling ended short of its goal. Rely on the intervals.{detail}"]


def _method(result: Distortion) -> str:
    if result.exact:
        return f"exact, by {result.joint.method}: {result.seconds:.2f} s"
    return (
        f"sampled, with {level(result.confidence)} intervals: {result.samples:,} vectors, "
        f"seed {result.seed}, {result.seconds:.2f} s"
    )


def inputs(circuit: Netlist) -> list[Section]:
    headings = ("Input", "Truly 1", "Stuck at 0", "Stuck at 1", "Inverted")
    rows = [(name, x.one, x.stuck_at_0, x.stuck_at_1, x.inverted) for name, x in circuit.inputs]
    table = Table("inputs", list(map(Column, headings)), rows, shown=INPUT_ROWS)
    return [Section("Inputs", facts=file_facts(circuit.files), tables=[table])]


def _outputs(result: Distortion) -> Section:
    columns = [
        Column("Output"),
        Column("Inputs"),
        Column("Wrong", _probability),
        Column("Right", near_one),
        Column("Gain D", _percent),
        Column("Method"),
    ]
    rows = [
        (name, x.inputs, _wrong(x), x.right, _gain(x).value, x.method)
        for name, x in result.outputs.items()
    ]
    worst = sorted(result.outputs, key=lambda name: -result.outputs[name].wrong)[:_PLOTTED_OUTPUTS]
    series = Series("wrong", worst, [_wrong(result.outputs[name]) for name in worst])
    title = "The outputs most often wrong"
    return Section(
        "Outputs",
        "D compares an output with the probability that none of its own inputs is distorted. "
        "The paper multiplies the outputs' probabilities, which is right if they share no inputs.",
        figures=[Plot("outputs", title, "", "Probability of being wrong", [series], "ranking")],
        tables=[Table("outputs", columns, rows, shown=_SHOWN_OUTPUTS)],
    )


def _tables(result: Distortion) -> Section:
    with_values, several = len(result.inputs) <= _SHOWN_INPUTS, len(result.outputs) > 1
    columns = [Column("Code"), Column("Probability", _probability)]
    for name in result.outputs:
        columns += [Column(name)] * with_values + [Column(f"s({name})")]
    columns += [Column("s(all)")] * several
    rows = []
    for table in result.tables:
        row: list[Any] = [table.code, table.probability]
        for values, count in zip(table.values, table.numbers, strict=True):
            row += [values] * with_values + [count]
        rows.append(row + [table.joint] * several)
    caption = (
        f"A digit for each of {', '.join(result.inputs)}: 0 intact, 1 stuck at 1, 2 stuck at 0, "
        f"3 inverted. s counts the right values among {2 ** len(result.inputs):,}."
    )
    listed = Table("characteristic-tables", columns, rows, caption, _SHOWN_TABLES)
    return Section("Characteristic tables", tables=[listed])


def _wrong(found: Correctness) -> Figure:
    return Figure(found.wrong, *found.interval)


def _right(found: Correctness) -> Figure:
    return Figure(found.right, 1 - found.interval[1], 1 - found.interval[0])


def _gain(found: Correctness) -> Figure:
    return Figure(found.gain, *found.gain_interval)


def _probability(value: float) -> str:
    return number(value, 6)


def _percent(value: float) -> str:
    if 1e-3 <= value < 1e4:
        return f"{100 * value:,.2f}%"
    return number(100 * value) + "%" * math.isfinite(100 * value)
