from itertools import pairwise
from xml.etree import ElementTree

import networkx
import numpy as np
import pytest
from hypothesis import given, settings
from reference import EXAMPLES, circuits, truth_table, with_probabilities

from isoweight import InputError, ToolError, gl, load
from isoweight.formats.expressions import parse_expression
from isoweight.inspection import search
from isoweight.inspection.mask_set import MaskSet
from isoweight_models.logic.evaluation import values
from isoweight_models.logic.structure import structure_of

SVG = "{http://www.w3.org/2000/svg}"


def as_system(circuit):
    return with_probabilities(circuit, [0.1] * circuit.inputs)


def as_mask(names):
    return sum(1 << int(name[1:]) for name in names)


@pytest.fixture(scope="class", params=["sat", "diagram", "sat again"])
def method(request):
    """Small cases never use up the solver's first budget, so make it seem that they do."""
    find = search._Solver.find

    def hard(self, *assumptions):
        if not self._patient:
            raise search._TooHard
        return find(self, *assumptions)

    with pytest.MonkeyPatch.context() as patch:
        if request.param != "sat":
            patch.setattr(search._Solver, "find", hard)
        if request.param == "sat again":
            patch.setattr(MaskSet, "of", lambda *_: None)
        yield request.param.split()[0]


class TestEachMethod:
    @settings(max_examples=30)
    @given(circuit=circuits(most_inputs=7))
    def test_cuts_are_the_minimal_fatal_sets(self, method, circuit):
        fatal = np.flatnonzero(truth_table(circuit)).tolist()
        minimal = [x for x in fatal if not any(y != x and y & x == y for y in fatal)]
        everything = gl.cuts(as_system(circuit), limit=None)
        assert (sorted(map(as_mask, everything.cuts)), everything.stopped) == (minimal, None)
        for some in (gl.cuts(as_system(circuit), limit=2), gl.cuts(as_system(circuit), max_size=2)):
            small = {cut for cut in everything.cuts if len(cut) <= some.complete_to}
            assert small <= set(some.cuts) <= set(everything.cuts)
            assert [*map(len, some.cuts)] == [*map(len, everything.cuts)][: len(some.cuts)]
            assert some.stopped or some.cuts == everything.cuts

    @settings(max_examples=30)
    @given(first=circuits(most_inputs=3), second=circuits(most_inputs=3))
    def test_equivalence_agrees_with_truth_tables(self, method, first, second):
        result = gl.equivalent(as_system(first), as_system(second))
        same = all(first.fails(mask) == second.fails(mask) for mask in range(8))
        assert (result.equivalent, result.method) == (same, method)
        if not same:
            mask = as_mask(result.counterexample)
            assert first.fails(mask) != second.fails(mask)
            assert result.down == ("first" if first.fails(mask) else "second")


@given(circuits())
def test_a_diagram_counts_and_lists_every_fatal_mask(circuit):
    masks = MaskSet.of(circuit, 10_000, lambda: None)
    listed = list(masks.smallest_first())
    fatal = np.flatnonzero(truth_table(circuit)).tolist()
    assert sorted(sum(1 << i for i in x) for x in listed) == fatal
    assert masks.count() == len(fatal)
    assert [*map(len, listed)] == sorted(map(len, listed))


@settings(max_examples=30)
@given(circuits(most_inputs=5))
def test_evaluation_and_its_cause(circuit):
    n, fatal = circuit.inputs, truth_table(circuit)
    vectors = [[f"c{i}" for i in range(n) if mask >> i & 1] for mask in range(1 << n)]
    structure = structure_of(circuit, vectors[-1])
    works = values(structure, [structure.works], vectors)[structure.works]
    for mask, failed in enumerate(vectors):
        result = gl.evaluate(as_system(circuit), failed)
        assert result.works == bool(works >> mask & 1) == (not fatal[mask])
        if not result.works:
            cause = as_mask(result.cause)
            assert fatal[cause]
            assert cause & mask == cause
            assert not any(fatal[cause ^ as_mask([name])] for name in result.cause)


def test_one_vector_in_2_to_the_100_is_found():
    model = gl.basic(4, "x[1..100]")
    assert gl.equivalent(model, gl.basic(4, "x[1..100]", "multi-level"), max_seconds=None)
    odd = ("x3", "x30", "x31", "x77", "x100")
    result = gl.equivalent(model, gl.amend(model, survives=[odd], by="exact"), max_seconds=None)
    assert (bool(result), result.counterexample, result.down) == (False, odd, "first")


def test_a_search_that_runs_out_of_time_says_so():
    vote = gl.system(parse_expression("tolerates(2, x[1..9])"), {"x[1..9]": {"q": 0.1}})
    with pytest.raises(ToolError, match="no answer within"):
        gl.cuts(vote, max_seconds=1e-9)


def test_a_networks_pieces_and_cuts_agree_with_networkx():
    system = load(EXAMPLES / "campus.edges")
    (model,) = system.structure.graphs.values()
    cuts = gl.cuts(system, limit=15).cuts
    assert len(cuts) == 15
    for cut in cuts:
        graph = networkx.empty_graph(model.vertices)
        graph.add_edges_from((u, v) for u, v, f in model.edges if set(f.names()).isdisjoint(cut))
        (state,) = gl.evaluate(system, cut).graphs
        assert {*map(frozenset, state.pieces)} == {
            *map(frozenset, networkx.connected_components(graph))
        }
        assert (state.works, len(state.pieces), len(state.lost)) == (False, 2, len(cut))


@pytest.mark.parametrize("form", ["minimal-loss", "multi-level"])
def test_a_drawing_marks_the_lost_edges(losses, form):
    model = gl.basic(3, "x[1..12]", form)
    system = gl.system(model, {"x[1..12]": {"q": 0.1}})
    svg = gl.draw(system, mask="110001100000")
    dashed = [
        "stroke-dasharray" in path.attrib for path in ElementTree.fromstring(svg).iter(f"{SVG}path")
    ]
    assert dashed == losses(model, 12)[0b1100011].tolist()
    assert "graph disconnected" in svg
    assert svg == gl.draw(system, "graph", failed="x[1..2],x6,x7")


def test_names_stay_text_and_everything_is_on_the_page():
    names = ['</text><script>"&', "\x1b[31m\x00\ufffe\ud800", "насос", "冷却" * 40, "w" * 5000, ""]
    edges = [(u, v, "x") for u, v in pairwise(names)]
    edges += [(names[0], names[0], "x"), *[(names[1], names[0], "!x")] * 3, ("far", "off", "x")]
    system = gl.system(gl.graph(edges, names[:2]), {"x": {"q": 0.1}}, name="]]><b>\n")
    root = ElementTree.fromstring(gl.draw(system, failed="x").encode())
    assert {element.tag for element in root.iter()} == {
        SVG + tag for tag in ("svg", "title", "rect", "text", "g", "path")
    }
    assert names[0] in [title.text for title in root.iter(f"{SVG}title")]
    picture = root.find(f"{SVG}g")
    shift = picture.get("transform").removeprefix("translate(").removesuffix(")").split(",")
    for box in picture.iter(f"{SVG}rect"):
        for start, length, offset in zip("xy", ("width", "height"), shift, strict=True):
            low = float(box.get(start)) + float(offset)
            assert 0 <= low <= float(root.get(length)) - float(box.get(length))


def test_a_drawing_has_limits():
    with pytest.raises(InputError, match="limit of 2,000"):
        gl.draw(gl.system(gl.basic(1, "x[1..2001]"), {"x[1..2001]": {"q": 0.1}}))
    with pytest.raises(InputError, match="limit of 500"):
        gl.draw(gl.system(gl.graph((i, i + 1, "x") for i in range(500)), {"x": {"q": 0.1}}))
