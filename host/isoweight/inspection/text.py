"""The results of inspection, as lines for a terminal. The caller makes each line printable."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from isoweight.inspection.cuts import Cuts
from isoweight.inspection.differences import Changes, Equivalence
from isoweight.inspection.vector import Evaluation
from isoweight_models.support.messages import abridged, argument, counted

_WIDEST_FUNCTION = 240
_MOST_LISTED = 20


def _some(items: Sequence[str], separator: str = ", ") -> str:
    return abridged(items, _MOST_LISTED, separator)


def _set(names: Iterable[str]) -> str:
    return f"{{{', '.join(names)}}}"


def _edges(numbers: Iterable[int], separator: str = " ") -> str:
    return _some([f"e{number}" for number in numbers], separator)


def graph_lines(name: str, facts: dict[str, Any]) -> Iterator[str]:
    edges = facts["edges"]
    yield (
        f"{name}: {facts['kind']}{', amended' * ('amendment' in facts)}; "
        f"{counted(len(facts['vertices']), 'vertex', 'vertices')}, "
        f"{counted(len(edges), 'edge')}, {counted(facts['operands'], 'operand')}"
    )
    if facts["terminals"]:
        yield f"  terminals: {', '.join(facts['terminals'])}"
    rows = [("edge", "ends", "operands", "function")]
    for number, edge in enumerate(edges, 1):
        function = edge["function"]
        if len(function) > _WIDEST_FUNCTION:
            function = function[: _WIDEST_FUNCTION - 1] + "…"
        rows.append((f"e{number}", " - ".join(edge["ends"]), f"{edge['operands']:,}", function))
    a, b, c = (min(40, max(len(row[column]) for row in rows)) for column in range(3))
    for label, ends, operands, function in rows:
        yield f"  {label:<{a}}  {ends:<{b}}  {operands:>{c}}  {function}"
    if facts.get("hierarchy", {}).get("parts"):
        yield "  hierarchy"
        yield from _tree(facts["hierarchy"], "    ")
    if "amendment" in facts:
        yield from _amendment(facts["amendment"])
    for number, subsystem in enumerate(facts.get("subsystems", ()), 1):
        yield from (f"  {line}" for line in graph_lines(f"subsystem {number}", subsystem))


def _tree(group: dict[str, Any], indent: str) -> Iterator[str]:
    yield f"{indent}{group['first']} … {group['last']}: {_edges(group['edges'])}"
    for part in group["parts"]:
        yield from _tree(part, indent + "  ")


def _amendment(facts: dict[str, Any]) -> Iterator[str]:
    yield f"  route: {facts['by']}"
    for key in ("survives", "fails"):
        if facts[key]:
            yield f"  {key}: {_some([_set(pattern) for pattern in facts[key]], ' ')}"
    for colouring in facts["colourings"]:
        least, most = colouring["bounds"]
        yield (
            f"  {counted(len(colouring['pairs']), 'pair')} of edges, "
            f"{len(colouring['arcs'])} colours{'' if colouring['fewest'] else ' (or fewer)'}, "
            f"{counted(colouring['chords'], 'chord')}; so many pairs take "
            f"{least if least == most else f'{least} to {most}'}"
        )
        yield f"    arcs: {_some([_edges(arc) for arc in colouring['arcs']], ' | ')}"
        cycles = [
            f"{_edges(cycle, '-')} ({'odd' if len(cycle) % 2 else 'even'})"
            for cycle in colouring["pair_cycles"]
        ]
        yield f"    pairwise edge cycles: {_some(cycles) or 'none'}"


def evaluation_lines(name: str, result: Evaluation) -> Iterator[str]:
    yield f"{name}: {'works' if result.works else 'down'}"
    if result.if_covered:
        yield f"  only if covered: {_some(result.if_covered)}"
    yield f"  failed: {_some(result.failed) or 'nothing'}"
    if result.cause is not None:
        yield f"  cause: {', '.join(result.cause) or 'it is down with no failure at all'}"
    if result.down:
        yield f"  blocks and graphs down: {_some(result.down)}"
    for graph in (graph for graph in result.graphs if graph.lost or not graph.works):
        state = "but holds"
        if not graph.works:
            apart = [_set([_some(piece)]) for piece in graph.pieces[1:]]
            state = f"and {_some(apart, ' ')} {'is' if len(apart) == 1 else 'are'} cut off"
        yield f"  {graph.name} loses {_edges(graph.lost) or 'no edge'}, {state}"


def cut_lines(name: str, result: Cuts) -> Iterator[str]:
    order = ", most probable first" * (result.order == "probability")
    when = "" if result.time is None else f", with probabilities at {result.time:g} h"
    yield f"{name}: {counted(len(result.cuts), 'minimal cut')}{order}{when}"
    for i, cut in enumerate(result.cuts):
        chance = "" if result.probabilities is None else f"{result.probabilities[i]:.3e}  "
        yield f"  {len(cut):>2}  {chance}{', '.join(cut) or 'it is down with no failure at all'}"
    yield completeness(result)


def completeness(result: Cuts) -> str:
    """A sentence on which cuts the list leaves out."""
    if result.stopped in ("limit", "time"):
        size = counted(result.complete_to, "failure")
        known = f"None of up to {size} is left out. " if result.complete_to else ""
        if result.stopped == "limit":
            return f"{known}There are more: raise {argument('limit')}."
        return f"{known}Time ran out: raise {argument('max_seconds')}."
    small = "" if result.max_size is None else f" of up to {counted(result.max_size, 'failure')}"
    likely = f" with a probability of {result.cutoff:g} or more" if result.cutoff else ""
    return f"There are no others{small}{likely}."


def equivalence_lines(first: str, second: str, result: Equivalence) -> Iterator[str]:
    if result.counterexample is None:
        yield f"equivalent: proved by {'SAT' if result.method == 'sat' else 'decision diagram'}"
    else:
        down, up = (first, second) if result.down == "first" else (second, first)
        yield "not equivalent"
        yield f"  failed: {', '.join(result.counterexample) or 'nothing'}"
        yield f"  down:   {down}"
        yield f"  works:  {up}"
    if result.unshared:
        yield f"  in only one of the two: {_some(result.unshared)}"


def change_lines(
    name: str, result: Changes, more: str = "… raise --limit for more"
) -> Iterator[str]:
    if not result.rescued.count and not result.killed.count:
        yield f"{name}: no other vector changed"
    for vectors, outcome in ((result.rescued, "survived"), (result.killed, "fatal")):
        if vectors.count:
            yield f"{name}: {counted(vectors.count, 'other vector')} now {outcome}"
            yield from (f"  {len(x):>2}  {', '.join(x)}" for x in vectors.listed)
            if vectors.count > len(vectors.listed):
                yield f"  {more}"
    if result.needless:
        yield f"{name}: no change was needed for {_some([_set(x) for x in result.needless], ' ')}"
