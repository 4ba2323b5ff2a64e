"""A hierarchy's result as a report."""

import math
from dataclasses import replace
from itertools import accumulate, groupby, pairwise

from isoweight.core.result import Figure
from isoweight.formats.describing import law_in_words
from isoweight.hierarchy.packets import Packet
from isoweight.hierarchy.result import Reach
from isoweight.presentation.framing import INPUT_ROWS, as_patterns, file_facts
from isoweight.report.document import (
    Cell,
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
from isoweight_models.support.messages import counted, level
from isoweight_models.systems.hierarchy import Element, Hierarchy

_SHOWN_ROWS = 25
_SHOWN_PACKETS = 200
_MOST_BARS = 60


def document(result: Reach, *, in_full: bool = False) -> Document:
    """A large distribution is shown in ranges. `in_full` adds every count, for files."""
    needs, leaves = f"{result.needs:,}", f"{result.leaves:,}"
    low, high = result.interval
    answer = [
        Fact(f"Fewer than {needs} leaves", Figure(result.unreliability, low, high), _precise),
        Fact("Mean leaves reached", result.mean, _precise),
    ]
    if result.unreliability >= 1e-12:
        answer.insert(1, Fact(f"At least {needs} leaves", result.reliability, near_one))
    if result.mttf is not None:
        answer.append(Fact("Mean time to failure, h", result.mttf, _precise))
    answer.append(Fact("Method", f"{_method(result)}: {result.seconds:.2f} s"))
    sections = [_distribution(result, in_full)]
    if result.curve:
        sections.append(_curve(result))
    if result.packets:
        sections.append(_packets(result.packets))
    when = "" if result.time is None else f", {result.time:g} h"
    subtitle = f"{result.elements:,} elements, {leaves} leaves{when}"
    warning = "not converged: sampling ended short of its goal. Rely on the intervals."
    return Document(result.model, subtitle, answer, sections, [warning] * (not result.converged))


def inputs(hierarchy: Hierarchy) -> list[Section]:
    def stated(element: Element) -> tuple[str, str, int, str]:
        states = (
            f"{x.name}: {law_in_words(x.law)}"
            + f", loses {', '.join(as_patterns(x.loses))}" * bool(x.loses)
            + f", worth {x.worth}" * (x.worth is not None)
            for x in element.states
        )
        under = ", ".join(as_patterns(element.under))
        return law_in_words(element.law), under, element.worth, "; ".join(states)

    rows = [
        (pattern, *figures)
        for figures, run in groupby(hierarchy.elements, stated)
        for pattern in as_patterns([element.name for element in run])
    ]
    columns = list(map(Column, ("Element", "Stated as", "Under", "Worth", "Partial failures")))
    table = Table("inputs", columns, rows, shown=INPUT_ROWS)
    return [Section("Inputs", facts=file_facts(hierarchy.files), tables=[table])]


def _method(result: Reach) -> str:
    if not result.exact:
        what = "sampled" if result.method == "sampled" else "relays sampled"
        return f"{what}, with {level(result.confidence)} intervals, seed {result.seed}"
    if not result.tangles:
        return "exact, by polynomials"
    return f"exact, by polynomials, and packets in {counted(result.tangles, 'mesh', 'meshes')}"


def _distribution(result: Reach, in_full: bool) -> Section:
    few = result.leaves < _SHOWN_ROWS
    tables = [] if few else [_table("ranges", result, _ranges(result))]
    if not (few or in_full):
        return Section("Leaves reached", tables=tables)
    singles = list(pairwise(range(result.leaves + 2)))
    table = _table("distribution", result, singles)
    tables.append(table if few else replace(table, shown=5))
    needs = range(1, result.leaves + 1)
    risks = [_sampled(result, min(1.0, x)) for x in accumulate(result.distribution[:-1])]
    series, title = [Series("risk", needs, risks)], "The risk for each number of leaves needed"
    plots = [Plot("needs", title, "Leaves needed", "Unreliability", series, log_y=True)]
    if len(singles) <= _MOST_BARS:
        series = [Series("share", range(len(singles)), [_share(result, *x) for x in singles])]
        title = "Leaves that the root can reach"
        plots.append(
            Plot("distribution", title, "Leaves", "Probability", series, "bars", log_y=True)
        )
    text = "The last column is the unreliability of a network that needs more than that row has."
    return Section("Leaves reached", text, figures=plots, tables=tables)


def _ranges(result: Reach) -> list[tuple[int, int]]:
    """Narrow at the top, where a sound network spends its time, and with a cut at `needs`."""
    lost = (step * 10**power for power in range(7) for step in (1, 2, 5))
    cuts = {0, 1, result.needs, result.leaves + 1, *(result.leaves + 1 - x for x in lost)}
    return list(pairwise(sorted(cut for cut in cuts if cut >= 0)))


def _table(name: str, result: Reach, spans: list[tuple[int, int]]) -> Table:
    below = [0.0, *accumulate(result.distribution)]
    rows: list[tuple[Cell, ...]] = []
    for start, stop in reversed(spans):
        label = f"{start:,} to {stop - 1:,}" if stop - start > 1 else f"{start:,}"
        fewer = _sampled(result, min(1.0, below[stop]))
        rows.append(
            (start if name == "distribution" else label, _share(result, start, stop), fewer)
        )
    columns = [Column("Leaves"), Column("Probability", _precise), Column("Or fewer", _precise)]
    return Table(name, columns, rows)


def _share(result: Reach, start: int, stop: int) -> Figure:
    if result.distribution_intervals and stop - start == 1:
        return Figure(result.distribution[start], *result.distribution_intervals[start])
    return _sampled(result, min(1.0, math.fsum(result.distribution[start:stop])))


def _sampled(result: Reach, share: float) -> Figure:
    """A share of the distribution, with its interval if that was sampled."""
    if result.exact:
        return Figure.exactly(share)
    from isoweight.hierarchy.sampling import share_intervals

    hits = [round(share * result.samples)]
    return Figure(share, *share_intervals(hits, result.samples, result.confidence)[0])


def _curve(result: Reach) -> Section:
    points = [point for point in result.curve if point.time > 0]
    series = Series("risk", [x.time for x in points], [x.unreliability for x in points])
    title = f"Probability of fewer than {result.needs:,} leaves"
    plot = Plot("curve", title, "Time, h", "Unreliability", [series], log_x=True, log_y=True)
    rows = [(point.time, point.unreliability) for point in result.curve]
    table = Table("curve", [Column("Time, h", _precise), Column("Unreliability", _precise)], rows)
    return Section("Over time", figures=[plot] * bool(points), tables=[table])


def _packets(packets: tuple[Packet, ...]) -> Section:
    def met(name: str, state: str) -> str:
        return {"working": name, "failed": f"!{name}"}.get(state, f"{name}:{state}")

    def made(numbers: tuple[int, ...]) -> str:
        return f"{numbers[0]} to {numbers[-1]}" if numbers[2:] else ", ".join(map(str, numbers))

    rows = [
        (x.number, " ".join(map(met, x.route, x.states)), x.probability, x.leaves, x.parent)
        for x in packets
    ]
    headings = ("Packet", "Route", "Probability", "Leaves", "Made by", "Makes")
    table = Table(
        "packets",
        [Column(heading, _precise) for heading in headings],
        [(*row, made(x.made)) for row, x in zip(rows, packets, strict=True)],
        "In a route, !x means that x has failed, and x:s that it is in state s.",
        _SHOWN_PACKETS,
    )
    return Section("Packets", tables=[table])


def _precise(value: float) -> str:
    return number(value, 6)
