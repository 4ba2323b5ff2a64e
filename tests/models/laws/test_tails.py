import math

import pytest

from isoweight_models.laws import periodic_test
from isoweight_models.laws.basic import Exponential, Fixed, Weibull, tails
from isoweight_models.laws.formula import TIME, Term, law_of, term, term_of


def formula(name, *arguments):
    return term(name, *(x if isinstance(x, Term) else Term(float(x)) for x in arguments))


AGED = formula("exponential", 0.05, TIME)
FAR = math.exp(-50)


@pytest.mark.parametrize(
    ("law", "up"),
    [
        (Exponential(0.05), FAR),
        (Weibull(2, 100), math.exp(-100)),
        (Fixed(0.999999999999), 1e-12),
        (Fixed(1.0, 1e-30), 1e-30),
        (law_of(term_of(Fixed(1.0, 1e-30)), "a"), 1e-30),
        (law_of(formula("exponential", 0.05, 1000), "a"), FAR),
        (law_of(formula("Weibull", 100, 2, 200, TIME), "a"), math.exp(-64)),
        (law_of(formula("GLM", 0, 1, 1e-20, TIME), "a"), 1e-20),
        (law_of(formula("periodic-test", 1, 100, 50, TIME), "a"), FAR),
        (law_of(formula("periodic-test", 0.05, 1, 100, 2000, TIME), "a"), FAR),
        (law_of(formula("mul", AGED, AGED), "a"), 2 * FAR),
        (law_of(formula("exp", formula("mul", -1e-23, TIME)), "a"), 1e-20),
        (law_of(formula("sub", 1, formula("exp", formula("mul", -0.05, TIME))), "a"), FAR),
    ],
)
def test_the_chance_of_being_up_keeps_its_digits(law, up):
    assert tails(law, 1000) == (pytest.approx(1 - up), pytest.approx(up, rel=1e-12, abs=0))


def test_one_less_a_law_keeps_its_digits():
    law = law_of(formula("sub", 1, AGED), "a")
    assert law.probability(1000) == pytest.approx(FAR, rel=1e-12, abs=0)


@pytest.mark.parametrize("hours", [40, 55, 60, 61, 150, 155, 1234.5])
@pytest.mark.parametrize("available", [0, 1])
def test_a_tested_component_is_up_or_down(hours, available):
    both = periodic_test.complete(1e-3, 2e-3, 0.1, 100, 50, 0.02, 10, available, 0.9, 0.05, hours)
    assert sum(both) == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize("period", [350.4, 0.1, 0.7, 8760 / 7, 1e-3 / 3, 730])
def test_every_instant_of_a_test_is_found(period):
    before = -math.expm1(-1e-5 * period)
    for count in range(1, 200):
        for hours in (count * period, float(f"{count * period:.16g}")):
            q, _ = periodic_test.instant_repair(1e-5, period, period, hours)
            assert q == pytest.approx(before, rel=1e-9)
        after, _ = periodic_test.instant_repair(1e-5, period, period, (count + 1e-9) * period)
        assert after == pytest.approx(1e-14 * period, rel=1e-3, abs=0)


def test_a_test_that_takes_no_time_takes_nothing_out():
    def down(hours):
        return periodic_test.complete(1e-5, 1e-5, 0.1, 730, 730, 0, 0, 0, 1, 0, hours)[0]

    assert down(8760) == pytest.approx(down(8760 - 1e-6), rel=1e-6)
    assert down(8760) < 0.01
