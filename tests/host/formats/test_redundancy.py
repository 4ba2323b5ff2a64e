"""Coverage, standby, repair and common causes, against closed forms and whole Markov chains."""

import itertools
import math

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import EXAMPLES
from scipy.linalg import expm
from scipy.special import gammainc

import isoweight
from isoweight import gl, study
from isoweight.cli import main
from isoweight.formats import check, load, save
from isoweight.formats.settings import changed
from isoweight_models.errors import InputError
from isoweight_models.laws.standby import Standby, StandbyGroup

VOTE = "atleast(2, x[1..3])"
FLIGHT_COMPUTER = EXAMPLES / "flight-computer.toml"


def model(figures, works="x1", more="", count=None):
    count = count or (3 if works != "x1" else 1)
    components = f'[components]\n"x[1..{count}]" = {{ {figures} }}'
    return f'time = 1000\n{components}\n{more}\n[system]\nworks = "{works}"\n'


def group(factors):
    return f'[common_cause.g]\nof = "x[1..3]"\n{factors}'


def chain(start, moves, is_down, hours):
    """The probability of being down, by the matrix exponential over every reachable state."""
    states, rates = [start], []
    for i, state in enumerate(states):
        for target, rate in moves(state):
            states += [target] * (target not in states)
            rates.append((i, states.index(target), rate))
    generator = np.zeros((len(states), len(states)))
    for i, j, rate in rates:
        generator[i, j] += rate
        generator[i, i] -= rate
    return expm(generator * hours)[0] @ [is_down(state) for state in states]


def voter_chain(rate, coverage, repair, hours=1000):
    """Three units, each up, down under cover, or down uncovered."""

    def moves(state):
        for i, unit in enumerate(state):
            ways = [("covered", rate * coverage), ("uncovered", rate * (1 - coverage))]
            for new, size in ways if unit == "up" else [("up", repair)]:
                yield (*state[:i], new, *state[i + 1 :]), size

    return chain(("up",) * 3, moves, lambda x: "uncovered" in x or x.count("up") < 2, hours)


def standby_chain(rate, spares, active, dormancy, switching, coverage, repair, hours=1000):
    """Each unit is followed by itself. The last item says whether the group is down, and how."""

    def moves(state):
        *units, down = state

        def after(changes, down):
            return (*(changes.get(i, unit) for i, unit in enumerate(units)), down)

        spare = units.index("waits") if "waits" in units else None
        for i, unit in enumerate(units):
            if unit == "runs" and not down:
                yield after({i: "lurks"}, "uncovered"), rate * (1 - coverage)
                taken_over = switching * (spare is not None)
                yield after({i: "failed"}, "down"), rate * coverage * (1 - taken_over)
                if spare is not None:
                    yield after({i: "failed", spare: "runs"}, ""), rate * coverage * taken_over
            elif unit == "waits" and not down:
                yield after({i: "failed"}, ""), rate * dormancy
            elif unit == "lurks" or (unit == "failed" and down == "down"):
                yield after({i: "runs"}, ""), repair
            elif unit == "failed":
                yield after({i: "waits"}, down), repair

    start = (*["runs"] * active, *["waits"] * spares, "")
    return chain(start, moves, lambda state: bool(state[-1]), hours)


def any_of(*events):
    return 1 - math.prod(1 - q for q in events)


def two_of_three(one, pair=0.0, triple=0.0):
    return any_of(3 * one**2 - 2 * one**3, pair, pair, pair, triple)


WARM = "standby = { spares = 1, dormancy = 0.1, switching = 0.99 }"
ALPHA_MEAN = 0.9 + 2 * 0.07 + 3 * 0.03
CASES = {
    "coverage": (model("q = 0.01, coverage = 0.99", VOTE), 1 - 0.99**3 - 3 * 0.99**2 * 0.0099),
    "timed coverage": (model('mtbf = "1e4 h", coverage = 0.9', VOTE), voter_chain(1e-4, 0.9, 0)),
    "cold": (model("rate = 1e-4, standby = { spares = 1 }"), 1 - 1.1 * math.exp(-0.1)),
    "warm": (model(f"rate = 1e-4, {WARM}"), standby_chain(1e-4, 1, 1, 0.1, 0.99, 1, 0)),
    "repair": (model('rate = 1e-4, mttr = "8 h"'), 8e-4 / 1.0008 * -math.expm1(-125.1)),
    "repaired vote": (
        model("rate = 1e-4, mttr = 400, coverage = 0.95", VOTE),
        voter_chain(1e-4, 0.95, 1 / 400),
    ),
    "repaired standby": (
        model(f"rate = 1e-3, mttr = 50, coverage = 0.9, {WARM}"),
        standby_chain(1e-3, 1, 1, 0.1, 0.99, 0.9, 1 / 50),
    ),
    "beta": (model("q = 0.01", VOTE, group("beta = 0.1")), two_of_three(0.009, 0, 0.001)),
    "mgl": (model("q = 0.01", VOTE, group("mgl = [0.1, 0.3]")), two_of_three(0.009, 3.5e-4, 3e-4)),
    "alpha": (
        model("q = 0.01", VOTE, group("alpha = [0.9, 0.07, 0.03]")),
        two_of_three(*(x / ALPHA_MEAN for x in (0.009, 0.0007, 0.0009))),
    ),
}


def test_the_references_give_the_known_values():
    known = {
        "coverage": 5.9203e-4,
        "cold": 4.678840160e-3,
        "warm": 6.030082844e-3,
        "repair": 7.993605116e-4,
        "beta": 1.241300458e-3,
    }
    assert {name: CASES[name][1] for name in known} == pytest.approx(known, rel=1e-9)


@pytest.mark.parametrize("name", CASES)
def test_each_law_on_the_cpu(write, name):
    text, expected = CASES[name]
    result = isoweight.estimate(load(write("m.toml", text)))
    assert result.unreliability == pytest.approx(expected, rel=1e-9)
    assert (result.measure == "unavailability") == ("mttr" in text)


@pytest.mark.verify
@pytest.mark.parametrize("on_chip", [False, True])
def test_every_law_from_the_virtual_board(write, on_chip):
    """In series, each has a tenth or more of the risk. The board enumerates every mask."""
    names = ("cold", "warm", "repair", "coverage", "beta")
    text = f"""time = 1000
        [components]
        cold = {{ rate = 0.45e-4, standby = {{ spares = 1 }} }}
        warm = {{ rate = 0.35e-4, {WARM} }}
        repair = {{ rate = 1e-4, mttr = 8 }}
        "coverage[1..3]" = {{ q = 0.01, coverage = 0.98 }}
        "beta[1..3]" = {{ q = 0.01 }}
        [common_cause.g]
        of = "beta[1..3]"
        beta = 0.1
        [blocks]
        coverage = "atleast(2, coverage[1..3])"
        beta = "atleast(2, beta[1..3])"
        [system]
        works = "{" & ".join(names)}"
    """
    parts = [
        gammainc(2, 0.045),
        standby_chain(0.35e-4, 1, 1, 0.1, 0.99, 1, 0),
        CASES["repair"][1],
        1 - 0.99**3 - 3 * 0.99**2 * 0.0098,
        CASES["beta"][1],
    ]
    system = load(write("m.toml", text))
    result = isoweight.estimate(system, source="sim", on_chip=on_chip)
    assert result.samples > 0
    assert result.source != "cpu"
    assert result.unreliability == pytest.approx(any_of(*parts), rel=1e-9)


@settings(max_examples=25)
@given(
    rate=st.sampled_from([1e-5, 1e-3, 1e-2]),
    spares=st.integers(0, 2),
    active=st.integers(1, 2),
    dormancy=st.sampled_from([0, 0.3, 1]),
    switching=st.sampled_from([0, 0.9, 1]),
    coverage=st.sampled_from([0, 0.8, 1]),
    mttr=st.sampled_from([None, 20.0, 2000.0]),
)
def test_any_standby_group(rate, spares, active, dormancy, switching, coverage, mttr):
    arguments = rate, Standby(spares, active, dormancy, switching), mttr, coverage
    inputs = (StandbyGroup(*arguments, uncovered=x).probability(1000) for x in (False, True))
    repair = 1 / mttr if mttr else 0
    expected = standby_chain(rate, spares, active, dormancy, switching, coverage, repair)
    assert any_of(*inputs) == pytest.approx(expected, rel=1e-8, abs=1e-14)


@pytest.mark.parametrize("spares", [1, 5, 20])
def test_a_rare_end_of_the_spares_keeps_its_digits(spares):
    cold, hot = (StandbyGroup(1e-9, Standby(spares, dormancy=x)) for x in (0, 1))
    assert cold.probability(10) == pytest.approx(gammainc(spares + 1, 1e-8), rel=1e-10, abs=0)
    parallel = (-math.expm1(-1e-8)) ** (spares + 1)
    assert hot.probability(10) == pytest.approx(parallel, rel=1e-10, abs=0)


def test_a_common_cause_that_is_survived_must_be_covered_in_each_member(write, unreliability):
    more = '[common_cause.g]\nof = "x[1..2]"\nbeta = 0.2'
    system = load(write("m.toml", model("q = 0.1, coverage = 0.9", "any(x[1..3])", more)))
    # Each source of failures is quiet, covered or uncovered: x1, x2, x3, and the common cause.
    sources = [(0.08, 0.9), (0.08, 0.9), (0.1, 0.9), (0.02, 0.81)]
    expected = 0.0
    for state in itertools.product(range(3), repeat=4):
        down = 2 in state or (state[2] and (state[3] or (state[0] and state[1])))
        chances = ((1 - q, q * c, q * (1 - c))[x] for x, (q, c) in zip(state, sources, strict=True))
        expected += bool(down) * math.prod(chances)
    assert unreliability(system) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("coverage", "name,q,Fault coverage (%)\nx[1..3],0.01,99"),
        ("repaired vote", "name;FIT;MTTR, h;coverage\nx[1..3];1e5;400;0,95"),
        ("warm", "name,rate,spares,dormancy,switching\nx1,1e-4,1,10%,0.99"),
        ("cold", "name,MTBF,standby spares\nx1,1e4,1"),
        ("beta", "name,q,CCF group,β\nx1,0.01,g,0.1\nx[2..3],0.01,g,"),
        ("mgl", "name,q,common cause,MGL\nx[1..3],0.01,g,0.1 0.3"),
        ("alpha", "name,q,common cause,alpha\nx[1..3],0.01,g,0.9; 0.07; 0.03"),
    ],
)
def test_a_table_says_the_same(write, unreliability, name, table):
    bare = write("m.toml", model("", VOTE if VOTE in CASES[name][0] else "x1"))
    system = load(bare, probabilities=write("t.csv", table))
    assert unreliability(system) == pytest.approx(CASES[name][1], rel=1e-9)


def test_a_network_with_coverage_claims_to_survive_nothing(write, unreliability):
    system = load(write("n.csv", "u,v,q,coverage\na,b,.01,.99\nb,c,.01,.99\nc,a,.01,.99"))
    assert unreliability(system) == pytest.approx(CASES["coverage"][1], rel=1e-9)
    assert not check(system).survives
    assert isoweight.estimate(system).survives == 0


@pytest.mark.parametrize("name", CASES)
def test_convert_keeps_them_or_refuses_by_name(write, tmp_path, unreliability, name):
    system = load(write("m.toml", CASES[name][0]))
    save(system, tmp_path / "copy.toml")
    copy = load(tmp_path / "copy.toml")
    assert (copy.design.parts, copy.design.groups) == (system.design.parts, system.design.groups)
    if "standby" in CASES[name][0]:
        with pytest.raises(InputError, match="'x1' is a standby group"):
            save(system, tmp_path / "copy.xml")
        assert not (tmp_path / "copy.xml").exists()
    else:
        save(system, tmp_path / "copy.xml")
        tree = load(tmp_path / "copy.xml")
        assert unreliability(tree) == pytest.approx(CASES[name][1], rel=1e-9)


def test_the_flight_computer():
    q = -math.expm1(-2e-4)
    own = 0.995 * q
    computing = 1 - (1 - own) ** 3 - 3 * (1 - own) ** 2 * own * 0.999
    sensing = two_of_three(-math.expm1(-10 / 87600))
    power = standby_chain(15e-6, 2, 1, 0.1, 0.999, 1, 0, hours=10)
    buses = (1 / 6001) ** 2
    expected = any_of(computing, 0.005 * q, sensing, power, buses, 5e-8)
    system = load(FLIGHT_COMPUTER)
    result = isoweight.estimate(system)
    assert result.unreliability == pytest.approx(expected, rel=1e-7)
    assert (result.components, result.events, result.survives) == (10, 4, 0)
    assert (check(system).components, check(system).events) == (10, 4)
    assert gl.evaluate(system, "cpu1,sensor1").if_covered == ("cpu1",)
    for command in ("estimate", "importance", "mission", "budget"):
        printed = CliRunner().invoke(main, [command, str(FLIGHT_COMPUTER)]).stdout
        assert "10 components" in printed
        assert "Unavailability" in printed
        assert "eliability" not in printed


def test_a_failure_that_is_known_was_covered(write):
    system = load(write("m.toml", CASES["coverage"][0]))
    assert isoweight.estimate(system, failed="x1").unreliability == pytest.approx(1 - 0.99**2)


def test_one_figure_can_be_set(write, unreliability):
    system = load(write("m.toml", model("q = 0.5", VOTE, group("beta = 0.5"))))
    system = changed(changed(system, "*.q", "1%"), "g.beta", 0.1)
    assert unreliability(system) == pytest.approx(CASES["beta"][1], rel=1e-9)


@pytest.mark.parametrize(
    ("figures", "more", "words"),
    [
        ("q = 0.1, mttr = 8", "", "needs a constant failure rate"),
        ("q = 0.1, standby = { spares = 1 }", "", "needs a constant failure rate"),
        ("rate = 1e-3, standby = { spares = 51 }", "", "from 0 to 50"),
        ("rate = 1e-3, standby = { active = 2 }", "", "needs 'spares'"),
        ("rate = 1e-3, spares = 1", "", "standby = { spares = 1 }"),
        ("q = 0.1, coverage = 99", "", "from 0 to 1"),
        ('rate = 1e-3, mttr = "50 FIT"', "", "no unit of time"),
        ("q = 0.1", group("beta = 0.1\nmgl = [0.1]"), "just one of"),
        ("q = 0.1", group("alpha = [0.1, 0.2]"), "add up to 0.3"),
        ("q = 0.1", group("mgl = [0.1, 0.2, 0.3]"), "up to 2 factors"),
        ("rate = 1e-3, standby = { spares = 1 }", group("beta = 0.1"), "standby group"),
        ("q = 0.1", 'y.q = 0.2\n[common_cause.g]\nof = ["x1", "y"]\nbeta = 0.1', "alike"),
        ("PFD = 0.1", "", "did you mean 'q'"),
        ("rate = 1e-3, mtr = 8", "", "did you mean 'mttr'"),
        ("rate = 50 FIT", "", 'in quotes, as in "50 FIT"'),
    ],
)
def test_a_mistake_has_its_line_and_cause(write, refusal, figures, more, words):
    error = refusal(write("m.toml", model(figures, VOTE, more)))
    assert words in error.cause
    assert error.line in ((4, 5, 6) if more else (3,))


def states_of_three():
    """The probability of each set of components being down, at q = 0.1 with β = 0.2."""
    for down in itertools.product((False, True), repeat=3):
        alone = math.prod(0.08 if x else 0.92 for x in down)
        yield {f"x{i}" for i, x in enumerate(down, 1) if x}, 0.98 * alone + 0.02 * all(down)


@pytest.mark.parametrize("works", [VOTE, "any(x[1..3]) | true"])
def test_safety_counts_every_way_to_lose_a_component(write, works):
    system = load(write("m.toml", model("q = 0.1, coverage = 0.7", works, group("beta = 0.2"))))
    pair = {"x1", "x2"}
    for options, is_dangerous in [
        ({"dangerous": ["x1,x2"]}, pair.issubset),
        ({"dangerous": ["x1,x2"], "exactly": True}, pair.__eq__),
        ({"dangerous": ["x[1..3]"], "exactly": True}, lambda down: len(down) == 3),
        ({"performance": {"x[1..3]": 10}, "minimum": 20}, lambda down: len(down) > 1),
        ({"performance": {"x1": 10}, "minimum": 10}, {"x1"}.issubset),
    ]:
        found = study.safety(system, **options)
        expected = sum(chance for down, chance in states_of_three() if is_dangerous(down))
        for value in (found.danger.value, *(x.probability for x in found.vectors)):
            assert value == pytest.approx(expected, rel=1e-12), options
    found = study.safety(system, dangerous=["x1,x2"], failed="x1")
    assert found.danger.value == found.vectors[0].probability == pytest.approx(1 - 0.92 * 0.98)


@pytest.mark.parametrize("names", ["", "x[1..3]"])
@pytest.mark.parametrize(
    "figures",
    ["rate = {}e-5, standby = {{ spares = 2 }}", "rate = {}e-5, mttr = 9, coverage = 0.9"],
)
def test_an_uncertain_rate_is_that_of_each_unit_and_event(write, figures, names):
    more = "" if "standby" in figures else group("beta = 0.1")
    low, middle, high = (
        load(write("m.toml", model(figures.format(rate), VOTE, more))) for rate in (1, 3, 9)
    )
    total = study.budget(middle, uncertainty={names: "x3"}).total
    expected = [isoweight.estimate(system).unreliability for system in (low, high)]
    assert [total.low, total.high] == pytest.approx(expected, rel=1e-9, abs=0)


def test_reserves_of_some_components_keep_their_events(write):
    text = model("q = 0.01", f"{VOTE} & y", "y.q = 0.5\n" + group("beta = 0.1"))
    found = study.reserves(load(write("m.toml", text)), of="x[1..3]")
    assert found.unreliability.value == pytest.approx(CASES["beta"][1], rel=1e-9)


def test_the_mean_life_with_spares_and_coverage(write):
    cold = load(write("m.toml", model("rate = 1e-4, standby = { spares = 2, switching = 0.9 }")))
    assert study.mission(cold).mttf.value == pytest.approx(1e4 * (1 + 0.9 + 0.81), rel=1e-7)
    vote = load(write("m.toml", model("rate = 1e-4, coverage = 0.9", VOTE)))
    assert study.mission(vote).mttf.value == pytest.approx(1e4 * (1 / 3 + 0.9 / 2), rel=1e-7)
