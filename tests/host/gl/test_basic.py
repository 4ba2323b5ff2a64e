import math
from functools import cache

import networkx
import numpy as np
import pytest

from isoweight import InputError, gl
from isoweight.formats import load, save
from isoweight.formats.expressions import parse_expression
from isoweight_models.builders.cycles import cells
from isoweight_models.builders.splits import cheapest
from isoweight_models.logic.expression import Kind

FORMS = ["minimal-loss", "cheapest", "canonical", "glued", "multi-level"]


def k(m, n, form="minimal-loss"):
    return gl.basic(m, f"x[1..{n}]", form)


def size(model):
    return len(model.edges), gl.describe(model)["operands"]


def shape(expression):
    """The formula, without regard to the order or the grouping of terms."""
    if expression.kind is Kind.NAME:
        return expression.name
    terms = []
    for operand in expression.operands:
        terms += shape(operand)[1] if operand.kind is expression.kind else [shape(operand)]
    return expression.kind, sorted(terms, key=str)


@pytest.mark.parametrize("form", FORMS)
def test_every_small_model_counts_failures(table, faults, form):
    for n in range(1, 13):
        for m in range(n + 1):
            assert (table(k(m, n, form), n) == (faults(n).sum(1) > m)).all(), (m, n)


@pytest.mark.parametrize("n", range(3, 13))
def test_the_ring_and_the_papers_count_of_double_losses(table, faults, losses, n):
    model, failures = k(2, n, "ring"), faults(n).sum(1)
    assert (table(model, n) == (failures > 2)).all()
    assert (losses(model, n).sum(1)[failures == 3] == 2).sum() == n * math.comb(n // 2, 2)


@pytest.mark.parametrize("form", ["minimal-loss", "cheapest", "glued"])
def test_the_fewest_edges_are_lost(faults, losses, form):
    for n in (1, 2, 3, 5, 7, 12):
        for m in range(n + 1):
            lost = losses(k(m, n, form), n).sum(1)
            assert (lost == np.maximum(0, faults(n).sum(1) - m + 1)).all(), (m, n)


@pytest.mark.parametrize(
    ("m", "form"),
    [
        (2, "ring"),
        *((3, form) for form in FORMS),
        *(pytest.param(4, form, marks=pytest.mark.verify) for form in ("canonical", "glued")),
        *(
            pytest.param(m, form, marks=pytest.mark.verify)
            for m in (8, 32)
            for form in ("minimal-loss", "cheapest", "multi-level")
        ),
    ],
)
def test_proved_at_64(m, form):
    assert gl.equivalent(
        k(m, 64, form), parse_expression(f"tolerates({m}, x[1..64])"), max_seconds=None
    )


def test_the_papers_k38():
    canonical = k(3, 8, "canonical")
    assert size(canonical) == (10, 56)
    assert size(gl.glue(canonical)) == size(k(3, 8, "glued")) == size(k(3, 8)) == (6, 40)


def test_the_papers_k313_and_its_hierarchy():
    def pairs(a, b):
        return f"(x{a} | x{a + 1}) & (x{a} & x{a + 1} | x{b})"

    four = "(x10 | x11) & (x12 | x13) & (x10 & x11 | x12 & x13)"
    paper = {
        "1": f"{pairs(1, 3)} & (all(x[1..3]) | all(x[4..6])) & {pairs(4, 6)} | all(x[7..13])",
        "2": f"{pairs(7, 9)} & (all(x[7..9]) | all(x[10..13])) & {four} | all(x[1..6])",
        "11": f"{pairs(1, 3)} | all(x[4..6])",
        "12": f"{pairs(4, 6)} | all(x[1..3])",
        "21": f"{pairs(7, 9)} | all(x[10..13])",
        "22": f"{four} | all(x[7..9])",
        "111": "any(x[1..3])",
        "121": "any(x[4..6])",
        "211": "any(x[7..9])",
        "221": "x10 | x11 | x12 & x13",
        "222": "x10 & x11 | x12 | x13",
    }
    model, built = k(3, 13), {}
    pending = [("", gl.describe(model)["hierarchy"])]
    while pending:
        path, group = pending.pop()
        for i, number in enumerate(group["edges"], 1):
            built[f"{path}{i}"] = shape(model.functions[number - 1])
        pending += [(f"{path}{i}", part) for i, part in enumerate(group["parts"], 1)]
    assert len(model.edges) == 11
    assert built == {label: shape(parse_expression(text)) for label, text in paper.items()}


@pytest.mark.parametrize(("m", "n"), [(2, 9), (3, 13), (4, 11), (4, 16), (5, 13), (7, 12)])
def test_gluing_the_canonical_model_gives_the_minimal_loss_one(m, n):
    assert [*map(shape, k(m, n, "glued").functions)] == [*map(shape, k(m, n).functions)]


def test_unsound_gluing_is_refused():
    with pytest.raises(InputError, match="when just 'a', 'b', 'c' fail"):
        gl.glue(gl.graph([(1, 2, "a | b"), (2, 3, "a | c"), (3, 1, "true")]))


def test_the_search_finds_the_cheapest_of_all_trees_of_splits():
    @cache
    def costs(m, n):
        """Every operand count that some choice of splits gives."""
        if m > n:
            return {0}
        if m in (1, n):
            return {n}
        found = set()
        for a in range(1, n):
            totals = {0}
            rows = [i for i in range(1, m) if i <= a and m - i <= n - a]
            for i, part in [
                (m, a),
                (m, n - a),
                *((i, a) for i in rows),
                *((m - i, n - a) for i in rows),
            ]:
                totals = {x + y for x in totals for y in costs(i, part)}
            found |= totals
        return found

    for n in range(2, 11):
        for m in range(1, n + 1):
            assert size(k(m, n, "cheapest"))[1] == min(costs(m, n))


@pytest.mark.verify
def test_no_split_beats_halving():
    split = cheapest(64, 256)
    assert all(split(m, n) == n // 2 for n in range(3, 257) for m in range(2, min(n, 65)))


@pytest.mark.parametrize(("m", "n"), [(2, 11), (3, 12), (4, 12)])
def test_only_the_multi_level_model_is_free_of_pairwise_edge_cycles(faults, losses, m, n):
    def pair_graph(model):
        graph, cycles = networkx.Graph(), cells(model, "this")
        for lost in losses(model, n)[faults(n).sum(1) == m + 1]:
            hit = [[i for i in cell.edges if lost[i]] for cell in cycles]
            (pair,) = (edges for edges in hit if len(edges) > 1)
            graph.add_edge(*pair)
        return graph

    assert networkx.is_forest(pair_graph(k(m, n, "multi-level")))
    assert m == 2 or not networkx.is_forest(pair_graph(k(m, n)))
    assert max(len(cell.edges) for cell in cells(k(m, n, "multi-level"), "this")) == m + 1


def test_a_large_model_shares_its_parts_in_memory_and_on_disk(tmp_path):
    system = gl.system(k(8, 256), {"x[1..256]": {"q": 0.01}})
    save(system, tmp_path / "k.toml")
    again = load(tmp_path / "k.toml")
    assert len(system.circuit.gates) < 6_000
    assert (tmp_path / "k.toml").stat().st_size < 300_000
    rng = np.random.default_rng(1)
    for failures in (8, 9) * 2:
        mask = sum(1 << int(i) for i in rng.choice(256, failures, replace=False))
        assert system.circuit.fails(mask) == again.circuit.fails(mask) == (failures > 8)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((9, "x[1..8]"), "from 0 to 8, not 9"),
        ((1.5, "x[1..8]"), "whole number"),
        ((1, ["a", "b", "a"]), "'a' is listed twice"),
        ((0, []), "empty"),
        ((1, 8), "give a pattern"),
        ((3, "x[1..8]", "ring"), r"ring form is K\(2,n\)"),
        ((3, "x[1..8]", "canonic"), "did you mean 'canonical'"),
        ((8, "x[1..256]", "canonical"), "limit of 250,000"),
        ((2, "x[1..1000]", "ring"), "limit of 250,000"),
        ((500, "x[1..1000]"), "limit of 250,000"),
        ((8, "x[1..2000]", "cheapest"), "limit of 10,000,000"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(InputError, match=cause):
        gl.basic(*arguments)
