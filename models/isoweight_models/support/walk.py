"""Depth-first order without recursion, for definitions of any depth."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, TypeVar

Node = TypeVar("Node", bound=Hashable)


class CycleError(Exception):
    """`nodes` each lead to the next, and the last leads to the first."""

    def __init__(self, nodes: list[Any]) -> None:
        super().__init__(nodes)
        self.nodes = nodes


def postorder(roots: Iterable[Node], children: Callable[[Node], Iterable[Node]]) -> Iterator[Node]:
    """Every node under `roots`, once, after its children."""
    done: set[Node] = set()
    for root in roots:
        if root in done:
            continue
        path = {root: None}
        stack = [iter(children(root))]
        while stack:
            for child in stack[-1]:
                if child in done:
                    continue
                if child in path:
                    nodes = list(path)
                    raise CycleError(nodes[nodes.index(child) :])
                path[child] = None
                stack.append(iter(children(child)))
                break
            else:
                stack.pop()
                node, _ = path.popitem()
                done.add(node)
                yield node


def show_cycle(names: list[str]) -> str:
    """`a -> b -> a`, with the middle of a long cycle left out."""
    if len(names) > 20:
        names = [*names[:9], f"({len(names) - 18:,} more)", *names[-9:]]
    return " -> ".join([*names, names[0]])
