"""A hierarchical network: it works while working elements join its root to enough leaves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from isoweight_models.builders.composite import weighted
from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Fixed, Law
from isoweight_models.logic.expression import Expr, all_of, any_of, named
from isoweight_models.logic.structure import DefinitionError, Structure
from isoweight_models.support import limits
from isoweight_models.support.messages import argument, listed, quoted, unknown
from isoweight_models.support.walk import CycleError, postorder, show_cycle
from isoweight_models.systems.system import Component, System

_REACHED = "reached"


class NeedsError(InputError):
    """The number of leaves asked for is out of range."""


@dataclass(frozen=True)
class State:
    """A state between working and failed: children are cut off, or a leaf is worth less.

    Attributes:
        name: What results call the state.
        law: How likely the element is to be in it.
        loses: The children that the element no longer serves.
        worth: What a leaf then counts for.
    """

    name: str
    law: Law
    loses: tuple[str, ...] = ()
    worth: int | None = None


@dataclass(frozen=True)
class Element:
    """A node of the network.

    If all of its laws are fixed, they are the probabilities of exclusive states. Otherwise each
    says when the element falls to that state from any better one, and `states` go downhill.

    Attributes:
        name: Unique in the network.
        law: The law of its complete failure.
        under: Its parents. The root has none.
        worth: How many times it counts, if it is a leaf.
        states: Its states between working and failed.
    """

    name: str
    law: Law
    under: tuple[str, ...] = ()
    worth: int = 1
    states: tuple[State, ...] = ()

    @property
    def laws(self) -> tuple[Law, ...]:
        """For each state but the working one. Complete failure is last."""
        return (*(state.law for state in self.states), self.law)

    @property
    def timed(self) -> bool:
        return any(law.timed for law in self.laws)

    def chances(self, hours: float) -> list[float]:
        """The probabilities of working, of each of `states`, and of having failed."""
        if not self.states:
            q = self.law.probability(hours)
            return [1 - q, q]
        if not self.timed:
            shares = _shares(self.laws)
            return [float(1 - sum(shares)), *map(float, shares)]
        spared, chances = 1.0, []
        for law in reversed(self.laws):
            q = law.probability(hours)
            chances.append(spared * q)
            spared *= 1 - q
        return [spared, *reversed(chances)]

    def events(self) -> list[Component]:
        """Independent events, one for each of `laws`. The last to have occurred sets the state."""
        names = [*(f"{self.name}.{state.name}" for state in self.states), self.name]
        laws = list(self.laws)
        if self.states and not self.timed:
            left = Fraction(1)
            for i, share in reversed(list(enumerate(_shares(laws)))):
                laws[i] = Fixed(float(share / left) if left else 0.0)
                left -= share
        return [Component(name, law) for name, law in zip(names, laws, strict=True)]


def _shares(laws: Sequence[Law]) -> list[Fraction]:
    """In decimal, so that 0.1, 0.2 and 0.7 leave nothing over."""
    return [Fraction(repr(law.probability(0))) for law in laws]


class StateEffect(NamedTuple):
    """What a reached element does in one state: the children it serves, or a leaf's count."""

    serves: tuple[int, ...]
    worth: int


@dataclass(frozen=True)
class Hierarchy:
    """A network of elements under one root. They fail independently.

    Attributes:
        name: What results call the network.
        elements: In any order.
        needs: The fewest leaves that will do. By default, all.
        time: Its own mission time, in hours.
        notices: What its reader wants the user to know.
        files: Each file that it was read from, with the SHA-256 of its bytes.

    Raises:
        InputError: the elements don't form a hierarchy under one root.
    """

    name: str
    elements: tuple[Element, ...] = field(repr=False)
    needs: int | None = None
    time: float | None = None
    notices: tuple[str, ...] = ()
    files: tuple[tuple[str, str], ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        roots = [self.elements[i].name for i in self.order if not self.parents[i]]
        if not roots:
            raise InputError("there are no elements")
        if len(roots) > 1:
            cause = f"there must be one root, but {listed(roots)} are under nothing"
            raise DefinitionError(f"{cause}: give the others `under`", roots[1])
        for element, children in zip(self.elements, self.children, strict=True):
            if element.states or element.worth != 1:
                _check(element, {self.elements[child].name for child in children})
        taken = {element.name for element in self.elements}
        for element in self.elements:
            for part in (*(state.name for state in element.states), _REACHED):
                if (name := f"{element.name}.{part}") in taken:
                    cause = f"{quoted(name)} would be the name of two things: rename one"
                    raise DefinitionError(cause, element.name)
                taken.add(name)
        if self.leaves > limits.COMPONENTS:
            raise InputError(f"the leaves count for more than the limit of {limits.COMPONENTS:,}")
        self.needed()

    @cached_property
    def parents(self) -> list[tuple[int, ...]]:
        number: dict[str, int] = {}
        for i, element in enumerate(self.elements):
            if number.setdefault(element.name, i) != i:
                raise DefinitionError(f"{quoted(element.name)} is defined twice", element.name)
        for element in self.elements:
            for name in element.under:
                if name not in number:
                    raise DefinitionError(unknown("element", name, number), element.name)
            if len(set(element.under)) < len(element.under):
                cause = f"{quoted(element.name)} is under the same parent twice"
                raise DefinitionError(f"{cause}: {listed(element.under)}", element.name)
        return [tuple(number[name] for name in element.under) for element in self.elements]

    @cached_property
    def children(self) -> list[tuple[int, ...]]:
        children: list[list[int]] = [[] for _ in self.elements]
        for child, parents in enumerate(self.parents):
            for parent in parents:
                children[parent].append(child)
        return list(map(tuple, children))

    @cached_property
    def order(self) -> list[int]:
        """Every element after its parents, so the root is first."""
        try:
            return list(postorder(range(len(self.elements)), self.parents.__getitem__))
        except CycleError as cycle:
            names = [self.elements[i].name for i in cycle.nodes]
            cause = f"{quoted(names[0])} is under itself: {show_cycle(names)}"
            raise DefinitionError(cause, names[0]) from None

    @cached_property
    def leaves(self) -> int:
        """The count when everything works."""
        pairs = zip(self.elements, self.children, strict=True)
        return sum(element.worth for element, children in pairs if not children)

    @cached_property
    def timed(self) -> bool:
        return any(element.timed for element in self.elements)

    def outcomes(self, number: int) -> list[StateEffect]:
        """One for each of that element's `chances`."""
        element, children = self.elements[number], self.children[number]
        outcomes = [StateEffect(children, 0 if children else element.worth)]
        for state in element.states:
            lost = set(state.loses)
            kept = tuple(child for child in children if self.elements[child].name not in lost)
            outcomes.append(StateEffect(kept, state.worth or 0))
        return [*outcomes, StateEffect((), 0)]

    def needed(self, needs: int | None = None) -> int:
        """`needs` if it is given, and otherwise the hierarchy's own."""
        needs = next(x for x in (needs, self.needs, self.leaves) if x is not None)
        if not isinstance(needs, int) or not 1 <= needs <= self.leaves:
            raise NeedsError(f"needs must be from 1 to the {self.leaves:,} leaves, not {needs}")
        return needs

    def hours(self, time: float | None = None) -> float:
        """`time` if it is given, and otherwise the hierarchy's own."""
        hours = self.time if time is None else time
        if hours is None and self.timed:
            timed = next(element.name for element in self.elements if element.timed)
            raise InputError(
                f"element {quoted(timed)} fails over time, so a mission time is needed: "
                f"give {argument('time')}, or `time` in the file"
            )
        if not 0 <= (hours or 0) < math.inf:
            raise InputError(f"the mission time must be finite and not negative, not {hours}")
        return hours or 0.0

    def system(self, needs: int | None = None) -> System:
        """The ordinary system that works while `needs` leaves are reached.

        Its components are the elements' `events`. The block `x.reached` is true while the root
        has a way to x, whatever the state of x.
        """
        components: list[Component] = []
        blocks: dict[str, Expr] = {}
        ways: list[list[Expr]] = [[] for _ in self.elements]
        counted: list[tuple[Expr, int]] = []
        for number in self.order:
            element = self.elements[number]
            components += (events := element.events())
            reached = []
            if ways[number]:
                blocks[name := f"{element.name}.{_REACHED}"] = any_of(ways[number])
                reached = [named(name)]
            best, *others = self.outcomes(number)
            served = [set(outcome.serves) for outcome in others]
            for child in best.serves:
                ways[child].append(all_of(reached + _unless(events, [child in s for s in served])))
            for lower, level in pairwise(sorted({best.worth, *(x.worth for x in others)})):
                enough = _unless(events, [outcome.worth >= level for outcome in others])
                counted.append((all_of(reached + enough), level - lower))
        structure = Structure(weighted(self.needed(needs), counted), blocks)
        circuit = structure.lower([component.name for component in components])
        return System(self.name, tuple(components), circuit, self.time, self.notices, structure)


def _unless(events: Sequence[Component], good: Sequence[bool]) -> list[Expr]:
    """Conditions that all hold unless the last event to have occurred is one that isn't good."""
    conditions = []
    for i, event in enumerate(events):
        if not good[i]:
            later = (~named(events[j].name) for j in range(i + 1, len(events)) if good[j])
            conditions.append(any_of([named(event.name), *later]))
    return conditions


def _check(element: Element, children: set[str]) -> None:
    def error(cause: str) -> DefinitionError:
        return DefinitionError(f"{quoted(element.name)}: {cause}", element.name)

    if element.worth < 1:
        raise error(f"worth must be 1 or more, not {element.worth}")
    if children and (element.worth != 1 or any(s.worth is not None for s in element.states)):
        raise error("only a leaf has a worth")
    for state in element.states:
        called = f"state {quoted(state.name)}"
        if strangers := [name for name in state.loses if name not in children]:
            raise error(f"{called} loses {listed(strangers)}, but can lose only its children")
        if children and not state.loses:
            raise error(f"{called} must say which children it `loses`")
        if not children and (state.worth is None or not 0 <= state.worth < element.worth):
            raise error(f"{called} of a leaf needs a `worth` below the leaf's {element.worth}")
    if not element.timed:
        if (total := sum(_shares(element.laws))) > 1:
            raise error(f"the probabilities of its states add up to {float(total)}, above 1")
        return
    for better, worse in pairwise(element.states):
        if not set(better.loses) <= set(worse.loses) or (better.worth or 0) < (worse.worth or 0):
            raise error(
                f"over time an element only gets worse, so state {quoted(worse.name)} must lose "
                f"all that {quoted(better.name)} does. Make parts that fail apart into elements"
            )
