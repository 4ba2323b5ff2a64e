import itertools
import math
import random

import networkx
import numpy as np
import pytest

from isoweight import InputError, gl
from isoweight_models.builders.colouring import colour, colour_bounds, pair_cycles

ROUTES = ["monotone", "exact", "functions", "chords"]
FORMS = ["minimal-loss", "canonical", "multi-level", "ring"]


def names(mask):
    return tuple(f"x{i + 1}" for i in range(mask.bit_length()) if mask >> i & 1)


def case(seed, form):
    """A basic model, and masks to survive and to fail on that don't contradict each other."""
    rng = random.Random(seed)
    n = rng.randint(6, 12)
    m = 2 if form == "ring" else rng.randint(1, 3)

    def draw(*sizes):
        return sum(1 << i for i in rng.sample(range(n), rng.choice(sizes)))

    up = {draw(m, m + 1, m + 1, m + 1, m + 2, m + 3) for _ in range(rng.randint(1, 6))}
    down = {draw(1, m, m, m + 1) for _ in range(rng.randint(0, 3))}
    down = {x for x in down if all(x & ~y for y in up)}
    return gl.basic(m, f"x[1..{n}]", form), m, n, sorted(up), sorted(down)


@pytest.mark.parametrize("by", ROUTES)
@pytest.mark.parametrize("form", FORMS)
def test_what_is_asked_happens_and_the_rest_is_reported(table, faults, form, by):
    for seed in range(6):
        base, m, n, up, down = case(seed, form)
        model = gl.amend(base, survives=map(names, up), fails=map(names, down), by=by)
        before, after, masks = faults(n).sum(1) > m, table(model, n), np.arange(1 << n)
        assert not after[up].any()
        assert after[down].all()

        unasked = ~np.isin(masks, up + down)
        report = gl.changes(model, limit=None)
        for vectors, changed in (
            (report.rescued, before & ~after),
            (report.killed, after & ~before),
        ):
            expected = [names(int(mask)) for mask in masks[changed & unasked]]
            assert (vectors.count, sorted(vectors.listed)) == (len(expected), sorted(expected))
            assert by != "exact" or not expected
        needless = [x for x in up if not before[x]] + [x for x in down if before[x]]
        assert report.needless == tuple(map(names, needless))

        if by != "exact":
            implied = before & ~np.any([masks & ~x == 0 for x in up], axis=0)
            implied |= np.any([masks & x == x for x in down], axis=0)
            assert (after == implied).all() if by == "monotone" else (after <= implied).all()


def test_the_exact_route_negates_only_where_it_must(table, faults):
    def exact(**patterns):
        model = gl.amend(gl.basic(2, "x[1..6]"), by="exact", **patterns)
        return gl.system(model, {"x[1..6]": {"q": 0.1}})

    assert exact(survives=[["x[1..3]"]], fails=[["x4", "x5"]]).circuit.monotone
    odd = exact(survives=[["x[1..3]"]], fails=[["x1", "x2"]])
    assert [gl.evaluate(odd, f"x[1..{k}]").works for k in (1, 2, 3, 4)] == [
        True,
        False,
        True,
        False,
    ]


@pytest.mark.parametrize("by", ["monotone", "exact", "functions"])
def test_any_graph_can_be_amended_by_its_functions(table, by):
    bridge = [
        ("s", "a", "x1"),
        ("s", "b", "x2"),
        ("a", "b", "x3"),
        ("a", "t", "x4"),
        ("b", "t", "x5"),
    ]
    base = gl.graph(bridge, terminals=["s", "t"])
    model = gl.amend(base, survives=[["x1", "x2"]], fails=[["x3", "x4"]], by=by)
    changed = set(np.flatnonzero(table(model, 5) != table(base, 5)))
    assert changed == {0b11, 0b1100} if by == "exact" else changed >= {0b11, 0b1100}
    with pytest.raises(InputError, match="adding chords takes a cycle"):
        gl.amend(base, survives=[["x1", "x2"]], by="chords")


@pytest.mark.parametrize("by", ROUTES)
def test_proved_at_64(by):
    base = gl.basic(3, "x[1..64]")
    model = gl.amend(base, survives=[["x[1..4]"]], fails=[["x7", "x40", "x64"]], by=by)
    wanted = "tolerates(3, x[1..64]) | all(x[5..64])"
    if by == "functions":
        # An edge of the group of four is left with nothing else to read, so it is never lost.
        wanted = gl.graph(
            [(u, v, "true" if i == 8 else f) for i, (u, v, f) in enumerate(base.edges)]
        )
    elif by == "chords":
        # One such edge is an arc by itself, so it is bypassed, and the rest is still a cycle.
        wanted = gl.graph([*base.edges, (*base.edges[9][:2], "true")])
    components = {"x[1..64]": {"q": 0.1}}
    direct = gl.system("rescued & any(x7, x40, x64)", components, {"rescued": wanted})
    assert gl.equivalent(model, direct, max_seconds=None)


def paired(pairs, n):
    """In K(1,n) edge i is x_i, so failures name the edges to pair."""
    patterns = [[f"x{u}", f"x{v}"] for u, v in pairs]
    return gl.amend(gl.basic(1, f"x[1..{n}]"), survives=patterns, by="chords")


@pytest.mark.parametrize("p", range(2, 9))
def test_p_colours_take_half_as_many_chords(table, faults, p):
    model = paired(itertools.combinations(range(1, p + 1), 2), 9)
    (colouring,) = model.colourings
    assert (len(colouring.arcs), len(model.edges) - 9) == (p, math.ceil(p / 2))
    assert colouring.bounds.most == colouring.chords
    arc = {number: i for i, numbers in enumerate(colouring.arcs) for number in numbers}
    down = table(model, 9)
    for u, v in itertools.combinations(range(1, 10), 2):
        assert down[1 << u - 1 | 1 << v - 1] == (arc[u] == arc[v])


@pytest.mark.parametrize(("length", "chords"), [(3, 2), (4, 1), (5, 2), (6, 1)])
def test_only_an_odd_pairwise_edge_cycle_takes_a_second_chord(length, chords):
    (colouring,) = paired([(i + 1, (i + 1) % length + 1) for i in range(length)], 8).colourings
    assert colouring.chords == chords
    assert [sorted(cycle) for cycle in colouring.pair_cycles] == [list(range(1, length + 1))]


def test_colours_are_fewest_and_the_bounds_hold_on_every_small_graph():
    needed = {}
    for graph in networkx.graph_atlas_g()[:209]:
        if len(graph) == 6 and graph.edges:
            pairs = list(graph.edges)
            fewest = next(
                p
                for p in range(2, 7)
                for c in itertools.product(range(p), repeat=5)
                if all((*c, 0)[u] != (*c, 0)[v] for u, v in pairs)
            )
            classes, proved = colour(pairs)
            assert (len(classes), proved) == (fewest, True)
            assert not any(graph.subgraph(members).edges for members in classes)
            triangles = sum(len(cycle) == 3 for cycle in pair_cycles(pairs))
            assert triangles == sum(networkx.triangles(graph).values()) // 3
            least, most = gl.pair_bounds(6, fewest)
            assert least <= len(pairs) <= most
            needed.setdefault(len(pairs), set()).add(fewest)
    for count, colours in needed.items():
        least, most = colour_bounds(6, count)
        assert least <= min(colours)
        assert most == max(colours)
    assert (gl.chord_bounds(6, 9), gl.chord_bounds(6, 10), gl.pair_bounds(6, 2)) == (
        (1, 2),
        (2, 3),
        (1, 9),
    )


def test_the_solver_beats_a_greedy_colouring():
    rng = random.Random(0)
    planted = [x for x in itertools.combinations(range(40), 2) if (x[0] - x[1]) % 4]
    pairs = rng.sample(planted, 230)
    assert max(networkx.greedy_color(networkx.Graph(sorted(pairs)), "smallest_last").values()) > 3
    classes, proved = colour(pairs)
    assert (len(classes), proved) == (4, True)
    assert not any(u in members and v in members for u, v in pairs for members in classes)


@pytest.mark.parametrize(
    ("patterns", "cause"),
    [
        ({"survives": [["x1", "x9"]]}, "unknown name 'x9'"),
        ({"survives": ["x1", "x2"]}, "a list of its own"),
        ({"fails": [[]]}, "empty"),
        ({"fails": [["x1"]], "survives": [["x1"]], "by": "exact"}, "survived and fatal"),
        ({"fails": [["x1"]], "survives": [["x[1..3]"]]}, "only the exact route"),
        ({"by": "chord"}, "did you mean 'chords'"),
    ],
)
def test_refusals(patterns, cause):
    with pytest.raises(InputError, match=cause):
        gl.amend(gl.basic(2, "x[1..6]"), **patterns)
