import math
import pickle

import pytest

from isoweight.formats import load
from isoweight.formats.expressions import parse_expression
from isoweight.formats.names import Ranges
from isoweight_models.support import limits

MODEL = """\
format = 1
name = "Flight computer"
time = 1000

[components]
"cpu[1..4]" = { rate = 2e-6 }
"io[1..3]"  = { q = 1e-3 }  # a comment with ] and "
bus.q = 1e-6

[blocks]
compute = '''
    tolerates(2,
              cpu[1..4])'''

[graphs.ring]
edges = [
  ["a", "b", "io1 | io2"],
  ["b", "c", "io2 | io3"],
  ["c", "a", "io3 | io1"],
]

[system]
works = "compute & ring & bus"
"""


def model(works, components='"x[1..4]" = { q = 0.1 }', more=""):
    return f"[components]\n{components}\n{more}\n[system]\nworks = '{works}'\n"


def test_agrees_with_a_closed_form(write, unreliability):
    system = load(write("m.toml", MODEL))
    q = -math.expm1(-2e-3)
    parts = [4 * q**3 * (1 - q) + q**4, 1e-9, 1e-6]
    expected = -math.expm1(sum(math.log1p(-x) for x in parts))
    assert unreliability(system) == pytest.approx(expected, rel=1e-12, abs=0)
    assert (system.name, system.notices) == ("Flight computer", ())
    assert set(system.circuit.labels) == {"compute", "ring"}
    assert system.structure.graphs["ring"].vertices == ("a", "b", "c")
    assert pickle.loads(pickle.dumps(system)).structure == system.structure


@pytest.mark.parametrize(
    ("works", "definition"),
    [
        ("x1 | x2 & x3", lambda a, b, c, d: a or (b and c)),
        ("x1 ^ x2 & x3 | x4", lambda a, b, c, d: (a != (b and c)) or d),
        ("not x1 and (x2 or x3) xor x4", lambda a, b, c, d: (not a and (b or c)) != d),
        ("!(x1 ^ x2 ^ x3) & !!x4", lambda a, b, c, d: (a + b + c) % 2 == 0 and d),
        ("x1 & x1 & true | false", lambda a, b, c, d: a),
        ("atleast(3, x[1..3], !x4)", lambda a, b, c, d: a + b + c + (not d) >= 3),
        ("tolerates(1, x1 | x2, x[3..4],)", lambda a, b, c, d: (a or b) + c + d >= 2),
        ("all(x[1..2]) | !any(x[3], x4)", lambda a, b, c, d: (a and b) or not (c or d)),
    ],
)
def test_operators(write, cases, works, definition):
    for failed, down in cases(load(write("m.toml", model(works)))):
        assert down != bool(definition(*(f"x{i}" not in failed for i in range(1, 5))))


@pytest.mark.parametrize(
    ("law", "q"),
    [
        ("p = 0.999999999999", 1e-12),
        ("p = 0.99999999999999999999", 1e-20),
        ("q = 1e-15", 1e-15),
        ("q = 0", 0),
        ("q = 1", 1),
        ("p = 1", 0),
        ("rate = 1e-20", 1e-18),
        ("fit = 500", 1 - math.exp(-5e-5)),
        ("mtbf = 400", 1 - math.exp(-0.25)),
        ("weibull = { shape = 2, scale = 200 }", 1 - math.exp(-0.25)),
    ],
)
def test_laws(write, law, q):
    system = load(write("m.toml", model("a", f"a = {{ {law} }}")))
    tolerance = 0 if law[0] in "pq" else 1e-11
    assert system.probabilities(100) == pytest.approx((q,), rel=tolerance, abs=0)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("time =", "tiem =", 3, "did you mean 'time'"),
        ("rate =", "rat =", 6, "did you mean 'rate'"),
        ("[blocks]", "[block]", 10, "did you mean 'blocks'"),
        ("edges =", "edge =", 16, "did you mean 'edges'"),
        ("works =", "work =", 23, "did you mean 'works'"),
        ("io3 | io1", "io3 | oi1", 19, "did you mean 'io1'"),
        ("cpu[1..4])", "cpu[1..5])", 13, "unknown name 'cpu5'"),
        ("tolerates(", "tolerate(", 12, "did you mean 'tolerates'"),
        ("cpu[1..4])", "cpu[1..4], cpu2)", 12, "'cpu2' is repeated"),
        ("tolerates(2", "tolerates(5", 12, "it has 4 operands"),
        ("io2 | io3", "io2 ^ io2", 18, "'io2' is repeated"),
        ("io2 | io3", "io[2..3]", 18, "is a list"),
        ("io2 | io3", "io2 + io3", 18, "unexpected '+'"),
        ("io2 | io3", "(io2 | io3", 18, "')' is missing"),
        ("io2 | io3", "__import__(io1)", 18, "unknown function"),
        ("io2 | io3", "ring", 15, "ring -> ring"),
        ('"b", "c", ', '"b", ', 18, "two vertices and a function"),
        ("edges =", 'terminals = ["a", "z"]\nedges =', 16, "unknown terminal 'z'"),
        ("q = 1e-3", "q = 1.5", 7, "from 0 to 1"),
        ("q = 1e-3", "q = nan", 7, "finite"),
        ("q = 1e-3", "q = 1e-999", 7, "double precision"),
        ("q = 1e-3", "q = true", 7, "must be a number"),
        ("q = 1e-3", "q = 1e-3, p = 0.5", 7, "one failure law"),
        ("q = 1e-3", "", 7, "no failure probability"),
        ("rate = 2e-6", "rate = -1", 6, "0 or more"),
        ("bus.q = 1e-6", "bus.q = 0,5", 8, "decimal point"),
        ("bus.q", "io2.q", 8, "already defined on line 7"),
        ("bus.q", "and.q", 8, "cannot be a name"),
        ("time = 1000", "time = -1", 3, "not negative"),
        ("format = 1", "format = 2", 1, "reads format 1"),
        ('"cpu[1..4]" =', "cpu[1..4] =", 6, "key in quotes"),
        ('"cpu[1..4]" =', '"cpu[4..1]" =', 6, "backwards"),
        ('"cpu[1..4]" =', '"cpu[1..999999999]" =', 6, "limit of 100,000"),
        ('"cpu[1..4]" =', '"c[1..999]p[1..999]" =', 6, "limit of 100,000"),
    ],
)
def test_a_mistake_has_its_line_and_cause(write, refusal, old, new, line, words):
    path = write("m.toml", MODEL.replace(old, new))
    error = refusal(path)
    assert (error.file, error.line) == (str(path), line)
    assert words in error.cause


def test_a_cycle_is_shown_even_if_unused(write, refusal):
    blocks = '[blocks]\na = "b & x1"\nb = "c"\nc = "x2 | a"'
    assert "a -> b -> c -> a" in refusal(write("m.toml", model("x1", more=blocks))).cause


def test_what_is_unused_is_noticed(write):
    (notice,) = load(write("m.toml", model("all(x[1..3])"))).notices
    assert "does not depend on 'x4'" in notice


def test_top_and_default_q(write, unreliability):
    path = write("m.toml", model("a", "a = {}\nb = { q = 0.5 }", '[blocks]\nboth = "a | b"'))
    assert unreliability(load(path, top="both", q=0.25)) == 0.125


def test_ranges_keep_padding_and_multiply():
    assert Ranges().expand("r[1..2]c[09..10]") == ["r1c09", "r1c10", "r2c09", "r2c10"]


def test_ranges_have_a_total_limit(write, refusal, monkeypatch):
    monkeypatch.setattr(limits, "EXPANDED_NAMES", 10)
    error = refusal(write("m.toml", model("all(x[1..4]) | any(x[1..4])")))
    assert "limit of 10 names" in error.cause


@pytest.mark.parametrize("depth", [2000, pytest.param(50_000, marks=pytest.mark.verify)])
def test_a_long_chain_of_blocks(write, depth):
    chain = "\n".join(f'b{i} = "x{i % 2 + 1} {"&|"[i % 2]} b{i + 1}"' for i in range(depth))
    circuit = load(write("m.toml", model("b0", more=f'[blocks]\n{chain}\nb{depth} = "x3"'))).circuit
    assert [circuit.fails(mask) for mask in (0, 1, 2, 4, 6)] == [False, True, False, False, True]


def test_deep_parentheses_print_back():
    text = "a & (b | (" * 2000 + "a & b" + "))" * 2000
    assert str(parse_expression(text)) == text


def test_nesting_has_a_limit(write, refusal):
    assert "limit" in refusal(write("m.toml", model("(" * 100_001 + "x1"))).cause
    assert "too deeply" in refusal(write("m.toml", "a = " + "[" * 5000)).cause


def test_a_vote_of_10000(write):
    text = model("tolerates(2, x[1..10000])", '"x[1..10000]" = { q = 1e-6 }')
    circuit = load(write("m.toml", text)).circuit
    assert len(circuit.gates) == 1
    assert (circuit.fails(3 << 9000), circuit.fails(7 << 9000)) == (False, True)


def test_flags_of_other_formats_are_refused(write, refusal):
    path = write("m.toml", MODEL)
    assert "`terminals` does not apply" in refusal(path, terminals="a,b").cause
    assert "several files" in refusal(path, path).cause
    assert "`q`" in refusal(path, q=2).cause
