from dataclasses import replace
from itertools import combinations, product
from math import comb

import pytest

from isoweight_models.delay_function import DelayFunction
from isoweight_models.delay_synthesis import delay_function
from isoweight_models.errors import InputError


def period_of(expression, n, k):
    """Runs the printed expression on a plain list of bits."""
    code = compile(expression, "D", "eval")
    x = start = [1] * k + [0] * (n - k)
    steps = 0
    while not steps or x != start:
        x = [*x[1:-1], x[0], x[-1]] if eval(code, {"x": x}) & 1 else [*x[1:], x[0]]
        steps += 1
    return steps


@pytest.mark.parametrize("n", range(2, 11))
def test_the_printed_function_has_the_full_period(n):
    for k in range(n + 1):
        function = delay_function(n, k, rounds=20)
        assert period_of(str(function), n, k) == function.period == comb(n, k)


@pytest.mark.parametrize("n", [4, 5, 31, 64, 69])
def test_weight_two_has_the_closed_form(n):
    assert str(delay_function(n, 2)) == " | ".join(f"x[{i}]" for i in range(1, n // 2))


@pytest.mark.parametrize(("n", "k"), [(6, 3), (7, 3), (8, 3)])
def test_no_sum_of_products_has_fewer_literals(n, k):
    found = delay_function(n, k, rounds=500).literals
    assert found <= 3
    literals = [f"{sign}x[{i}]" for i in range(1, n - 1) for sign in ("", "~")]
    shorter = ["0", *literals * (found > 1)]
    if found > 2:
        shorter += [op.join(pair) for pair, op in product(combinations(literals, 2), "&|")]
    assert all(period_of(expression, n, k) < comb(n, k) for expression in shorter)


def test_nothing_can_be_dropped_without_changing_the_function():
    function = delay_function(11, 4, rounds=30)
    cases = ["".join("01"[i in ones] for i in range(9)) for ones in combinations(range(9), 3)]
    for index, term in enumerate(function.terms):
        others = function.terms[:index] + function.terms[index + 1 :]
        for terms in (others, *((*others, rest) for rest in combinations(term, len(term) - 1))):
            assert any(replace(function, terms=terms)(case) != function(case) for case in cases)


def test_the_search_is_seeded_and_improves():
    assert delay_function(12, 4, seed=3, rounds=50) == delay_function(12, 4, seed=3, rounds=50)
    assert delay_function(12, 4, rounds=150).literals < delay_function(12, 4, rounds=0).literals


def test_a_short_period_is_refused():
    with pytest.raises(InputError, match="reaches 6 of the 20 masks"):
        DelayFunction(6, 3, ()).check()


def test_the_end_cells_are_out_of_reach():
    with pytest.raises(InputError, match="from 1 to 4"):
        DelayFunction(6, 3, (((5, True),),))


def test_too_large_a_search_names_the_remedy():
    with pytest.raises(InputError, match="isoweight verilog delay"):
        delay_function(64, 8)
