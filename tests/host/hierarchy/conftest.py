import itertools
import math
import random

import pytest

from isoweight.hierarchy import Element, Hierarchy, State
from isoweight_models.laws.basic import Exponential, Fixed


@pytest.fixture(scope="session")
def random_hierarchy():
    """With shared children, states and worths, and its elements in any order."""

    def random_hierarchy(seed, size, scale=0.3, timed=False):
        rng = random.Random(seed)
        names = [f"e{i}" for i in range(size)]
        under = {
            name: rng.sample(names[max(0, i - 5) : i], min(i, rng.choice([1, 1, 1, 2, 3])))
            for i, name in enumerate(names)
        }

        def law():
            figure = rng.choice([1, 1, rng.random()]) * scale
            return Exponential(figure) if timed else Fixed(figure)

        elements = []
        for name in names:
            children = [child for child in names if name in under[child]]
            worth = 1 if children else rng.choice([1, 1, 3])
            states, lost = [], set()
            for i in range(rng.choice([0, 0, 0, 1, 2])):
                if children:
                    more = rng.sample(children, rng.randint(1, len(children)))
                    lost = {*more, *(lost if timed else ())}
                    states.append(State(f"s{i}", law(), tuple(sorted(lost))))
                else:
                    left = max(0, worth - 1 - i) if timed else rng.randrange(worth)
                    states.append(State(f"s{i}", law(), worth=left))
            elements.append(Element(name, law(), tuple(under[name]), worth, tuple(states)))
        rng.shuffle(elements)
        return Hierarchy("random", tuple(elements), time=1.0 if timed else None)

    return random_hierarchy


@pytest.fixture(scope="session")
def brute_force():
    """The distribution, over every combination of the elements' states."""

    def choices(element, hours):
        laws = [*(state.law for state in element.states), element.law]
        q = [law.probability(hours) for law in laws]
        if any(law.timed for law in laws):
            q = [x * math.prod(1 - y for y in q[i + 1 :]) for i, x in enumerate(q)]
        states = [State("up", None, worth=element.worth), *element.states, None]
        return list(zip(states, [1 - sum(q), *q], strict=True))

    def brute_force(hierarchy, hours=1.0):
        elements = hierarchy.elements
        below = {x.name: [y.name for y in elements if x.name in y.under] for x in elements}
        (root,) = (x.name for x in elements if not x.under)
        distribution = [0.0] * (1 + sum(x.worth for x in elements if not below[x.name]))
        for case in itertools.product(*(choices(x, hours) for x in elements)):
            states = {x.name: state for x, (state, _) in zip(elements, case, strict=True)}
            reached = [root]
            for name in reached:
                if states[name]:
                    served = (x for x in below[name] if x not in states[name].loses)
                    reached += [x for x in served if x not in reached]
            count = sum(states[x].worth for x in reached if states[x] and not below[x])
            distribution[count] += math.prod(chance for _, chance in case)
        return distribution

    return brute_force


@pytest.fixture(scope="session")
def homed():
    """Hubs under a sound root, and a leaf under each given set of them."""

    def homed(sets, hub, leaf, shuffled=False):
        hubs = sorted({i for chosen in sets for i in chosen})
        elements = [Element(f"hub{i}", hub, ("root",)) for i in hubs]
        for j, chosen in enumerate(sets):
            elements.append(Element(f"leaf{j}", leaf, tuple(f"hub{i}" for i in chosen)))
        if shuffled:
            random.Random(0).shuffle(elements)
        return Hierarchy("homed", (Element("root", Fixed(0)), *elements))

    return homed
