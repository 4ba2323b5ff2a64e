"""Builds a circuit's binary decision diagram with OxiDD, under a budget of nodes."""

from __future__ import annotations

import operator
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial, reduce
from itertools import pairwise
from pathlib import Path

import numpy as np
from oxidd.bcdd import BCDDFunction, BCDDManager
from oxidd.util import DDMemoryError

from isoweight.exact.algebra import Tick
from isoweight.exact.diagram import Diagram
from isoweight.exact.ordering import candidate_orders
from isoweight_models.logic.circuit import Circuit, Gate, Op
from isoweight_models.logic.rewriting import fan_out

_FIRST_BUDGET = 1 << 14
_GROWTH = 8
# OxiDD recurses once a variable, with frames of a few hundred bytes.
_STACK_A_VARIABLE = 2048
_SHALLOW = 256
_BRIEF_NODES = 1 << 17
_stack_size = threading.Lock()


class _Abandoned(Exception):
    pass


def build_diagram(
    circuit: Circuit,
    nodes: int,
    tick: Tick,
    candidates: Iterable[Sequence[int]] | None = None,
    cache: int = 0,
) -> Diagram | None:
    """None if no order tried gets there with `nodes` nodes. `tick` raises to give up.

    Orders race on a small budget, and those that get furthest go on to a larger one.
    `cache` is the fewest results of operations to remember.
    """
    orders = candidates or candidate_orders(circuit)
    budget = min(nodes, max(_FIRST_BUDGET, 16 * circuit.inputs))
    while True:
        progress: dict[tuple[int, ...], int] = {}
        for order in map(tuple, orders):
            if order in progress:
                continue
            attempt = partial(_attempt, circuit, order, budget, cache)
            brief = len(order) <= _SHALLOW and budget <= _BRIEF_NODES
            built = attempt(tick) if brief else _in_a_thread(attempt, len(order), tick)
            if isinstance(built, Diagram):
                return built
            progress[order] = built
        if budget == nodes:
            return None
        budget = min(nodes, budget * _GROWTH)
        orders = sorted(progress, key=lambda order: -progress[order])[: max(2, len(progress) - 2)]


def _in_a_thread(attempt: Callable[[Tick], Diagram | int], depth: int, tick: Tick) -> Diagram | int:
    """A thread can have a stack as deep as the diagram, and be left in a long operation."""
    outcome: list[Diagram | int | BaseException] = []
    abandoned = threading.Event()

    def check() -> None:
        if abandoned.is_set():
            raise _Abandoned

    def work() -> None:
        try:
            outcome.append(attempt(check))
        except BaseException as error:
            outcome.append(error)

    thread = threading.Thread(target=work, daemon=True)
    try:
        with _stack_size:
            usual = threading.stack_size((8 + (depth * _STACK_A_VARIABLE >> 20)) << 20)
            try:
                thread.start()
            finally:
                threading.stack_size(usual)
        while not outcome:
            tick()
            thread.join(0.05)
    finally:
        abandoned.set()
    if isinstance(outcome[0], BaseException):
        raise outcome[0]
    return outcome[0]


def _attempt(
    circuit: Circuit, order: Sequence[int], nodes: int, cache: int, tick: Tick
) -> Diagram | int:
    """The diagram, or how many gates were done when the nodes ran out."""
    manager = BCDDManager(nodes + 2 * circuit.inputs, max(cache, nodes // 2), 1)
    manager.add_vars(len(order))
    functions = {unit + 1: manager.var(level) for level, unit in enumerate(order)}
    readers = fan_out(circuit)

    def take(x: int) -> BCDDFunction:
        readers[x >> 1] -= 1
        function = functions[x >> 1] if readers[x >> 1] else functions.pop(x >> 1)
        return ~function if x & 1 else function

    for node, gate in circuit.numbered():
        # Lowest first, so that each step adds to the top of the diagram and copies little.
        operands = sorted(map(take, gate.operands), key=lambda f: -(f.node_level() or 0))
        try:
            functions[node] = _combine(manager, gate, _ticking(operands, tick))
        except DDMemoryError:
            return node
    return _export(take(circuit.output), order)


def _ticking(operands: list[BCDDFunction], tick: Tick) -> Iterator[BCDDFunction]:
    for operand in operands:
        tick()
        yield operand


def _combine(manager: BCDDManager, gate: Gate, operands: Iterable[BCDDFunction]) -> BCDDFunction:
    if gate.op is not Op.ATLEAST:
        return reduce(operator.and_ if gate.op is Op.AND else operator.xor, operands)
    at_least = [manager.true()] + [manager.false()] * gate.threshold
    for operand in operands:
        at_least[1:] = [operand.ite(fewer, same) for fewer, same in pairwise(at_least)]
    return at_least[-1]


def _export(function: BCDDFunction, order: Sequence[int]) -> Diagram:
    """Go through a DDDMP file: walking a million nodes from Python is twenty times slower."""
    with tempfile.TemporaryDirectory(prefix="isoweight-") as folder:
        path = Path(folder, "diagram.dddmp")
        function.manager.export_dddmp(path, [function], ascii=True)
        with path.open() as file:
            header = {}
            while (line := file.readline().split())[0] != ".nodes":
                header[line[0]] = line[1:]
            file.readline()  # the one terminal
            count = int(header[".nnodes"][0])
            table = np.zeros((count, 4), np.int64)
            if count > 1:
                table[1:] = np.loadtxt(file, np.int64, comments=".")
    support = [order[int(level)] for level in header.get(".ids", ())]
    starts = [*(np.flatnonzero(np.diff(table[1:, 1], prepend=-1)) + 1).tolist(), count]
    edges = 2 * (np.abs(table[:, 2:]) - 1) + (table[:, 2:] < 0)
    root = int(header[".rootids"][0])
    tests = [support[table[start, 1]] for start in starts[:-1]]
    return Diagram(tests, starts, edges[:, 0], edges[:, 1], 2 * (abs(root) - 1) + (root < 0))
