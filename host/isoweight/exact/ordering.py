"""Variable orders for decision diagrams. No one rule suits every model, so there are several."""

from collections.abc import Callable, Iterator

from isoweight_models.logic.circuit import Circuit
from isoweight_models.logic.rewriting import fan_out


def candidate_orders(circuit: Circuit) -> Iterator[list[int]]:
    """Lists of the inputs that are read, top of the diagram first. The best guess comes first."""
    readers = fan_out(circuit)
    leaves = [1.0] * circuit.nodes
    for node, gate in circuit.numbered():
        leaves[node] = sum(leaves[x >> 1] for x in gate.operands)
    yield _depth_first(circuit, lambda node: (-leaves[node], -readers[node]))
    yield _depth_first(circuit, lambda node: (node <= circuit.inputs, node))
    yield _depth_first(circuit, lambda node: (-readers[node], leaves[node]))
    yield _depth_first(circuit, lambda node: (leaves[node], -readers[node]))
    yield _by_first_use(circuit)
    yield [unit for unit in range(circuit.inputs) if readers[unit + 1]]


def _depth_first(circuit: Circuit, key: Callable[[int], tuple[float, float]]) -> list[int]:
    order, seen = [], set()
    pending = [circuit.output >> 1]
    while pending:
        node = pending.pop()
        if node in seen:
            continue
        seen.add(node)
        if node <= circuit.inputs:
            order.append(node - 1)
        else:
            pending += sorted((x >> 1 for x in circuit.gate(node).operands), key=key)[::-1]
    return order


def _by_first_use(circuit: Circuit) -> list[int]:
    """For a graph's connectivity this follows the order in which vertices are eliminated."""
    used = (x >> 1 for gate in circuit.gates for x in gate.operands)
    return list(dict.fromkeys(node - 1 for node in used if node <= circuit.inputs))
