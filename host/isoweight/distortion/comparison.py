"""The circuit beside a copy that gets the distorted inputs, as a decision diagram."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from isoweight.exact.algebra import PROBABILITY
from isoweight.exact.building import build_diagram
from isoweight.exact.ordering import candidate_orders
from isoweight_models.logic.circuit import FALSE, TRUE, Builder, Circuit, Gate, Op, failed, invert
from isoweight_models.logic.netlist import Netlist
from isoweight_models.logic.rewriting import fan_out

_NODES_A_PAIR = 8
_FEW_PAIRS = 1 << 10
_MOST_CACHE = 1 << 24


def wrong_by_diagram(netlist: Netlist, nodes: int, tick: Callable[[], None]) -> float | None:
    """The probability that any output is wrong, or None if that takes more than `nodes` nodes."""
    # Comparing two copies visits pairs of their nodes. That can take minutes and yet make few new
    # nodes, and it cannot be interrupted, so the pairs are counted first.
    pairs = _pairs(netlist, min(nodes, math.isqrt(nodes) << 4), tick)
    most = min(nodes // _NODES_A_PAIR, max(_FEW_PAIRS, 2 * min(pairs.values(), default=0)))
    candidates = [order for order in sorted(pairs, key=pairs.__getitem__) if pairs[order] <= most]
    if not candidates:
        return None
    circuit, chances = _miter(netlist)
    if circuit.output <= TRUE:
        return float(circuit.output)
    read = fan_out(circuit)
    # The three events of one input stay together, or the diagram would have to remember them all.
    orders = [
        [event for i in order for event in range(3 * i, 3 * i + 3) if read[event + 1]]
        for order in candidates
    ]
    diagram = build_diagram(circuit, nodes, tick, orders, min(_MOST_CACHE, 32 * most))
    if diagram is None:
        return None
    units = [(np.array([chance], float), np.array([1.0 - chance])) for chance in chances]
    return min(1.0, float(diagram.evaluate(units, PROBABILITY)[0][0]))


def _pairs(netlist: Netlist, nodes: int, tick: Callable[[], None]) -> dict[tuple[int, ...], int]:
    """For each order of the inputs, the pairs of nodes that share a level in the diagram of the
    last output to be made, which stands for the rest."""
    builder = Builder(n := len(netlist.inputs))
    circuit = builder.build(max(netlist.embed(builder, list(map(failed, range(n))))))
    pairs = {}
    for order in dict.fromkeys(map(tuple, _input_orders(netlist))):
        if circuit.output <= TRUE:
            pairs[order] = 0
        elif diagram := build_diagram(circuit, nodes, tick, [order]):
            pairs[order] = int((np.diff(diagram.starts) ** 2).sum())
            if pairs[order] <= _FEW_PAIRS and len(netlist.outputs) == 1:
                break
    return pairs


def _miter(netlist: Netlist) -> tuple[Circuit, list[float]]:
    """A circuit that is true when an output is wrong, and the probabilities of its inputs.

    Each input has three independent events: it is 1; a 0 would rise; a 1 would fall.
    """
    signals = [signal for _, signal in netlist.inputs]
    chances = [chance for s in signals for chance in (s.one, s.rises, s.falls)]
    events = [FALSE if p == 0 else TRUE if p == 1 else failed(i) for i, p in enumerate(chances)]
    builder = Builder(len(events))
    arriving = []
    for i, signal in enumerate(signals):
        value, rises, falls = events[3 * i : 3 * i + 3]
        if signal.rises == signal.falls:  # only one of the two can matter, so one event will do
            arriving.append(builder.parity((value, rises)))
        else:
            ways = builder.all((value, invert(falls))), builder.all((invert(value), rises))
            arriving.append(builder.any(ways))
    pairs = zip(netlist.embed(builder, events[::3]), netlist.embed(builder, arriving), strict=True)
    return builder.build(builder.any([builder.parity(pair) for pair in pairs])), chances


def _input_orders(netlist: Netlist) -> Iterator[list[int]]:
    n = len(netlist.inputs)
    everything = Gate(Op.AND, tuple(x for x in netlist.outputs.values() if x > TRUE))
    gates = (*netlist.gates, everything)
    return candidate_orders(Circuit(n, gates, 2 * (n + len(gates))))
