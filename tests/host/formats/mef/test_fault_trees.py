import math
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from isoweight.formats import load
from isoweight_models.support import limits

TIME = "<system-mission-time/>"
XI = 'xmlns:xi="http://www.w3.org/2001/XInclude"'


def refs(names):
    return "".join(f'<event name="{name}"/>' for name in names)


def floats(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


def gate(name, formula):
    return f'<define-gate name="{name}">{formula}</define-gate>'


def event(name, law):
    return f'<define-basic-event name="{name}">{law}</define-basic-event>'


def parameter(name, value, more=""):
    return f'<define-parameter name="{name}" {more}>{value}</define-parameter>'


DATA = event("a", floats(0.1)) + event("b", floats(0.2)) + event("c", floats(0.3))


def tree(top, *more, data=DATA):
    """The top gate is on line 2, and `more` follow one a line."""
    head = f'<opsa-mef {XI}><define-fault-tree name="t">'
    return "\n".join([head, gate("top", top), *more, data, "</define-fault-tree></opsa-mef>"])


def ccf(model, factors, members="pqr", total=0.02):
    listed = "".join(f'<basic-event name="{name}"/>' for name in members)
    levels = "".join(f'<factor level="{k}">{floats(x)}</factor>' for k, x in factors.items())
    return (
        f'<define-CCF-group name="g" model="{model}"><members>{listed}</members><distribution>'
        f"{floats(total)}</distribution><factors>{levels}</factors></define-CCF-group>"
    )


@pytest.mark.parametrize(
    ("opening", "names", "occurs", "monotone"),
    [
        ("and", "abc", lambda a, b, c: a and b and c, True),
        ("or", "abc", lambda a, b, c: a or b or c, True),
        ("and", "aab", lambda a, b, c: a and b, True),
        ("or", "aba", lambda a, b, c: a or b, True),
        ("not", "a", lambda a, b, c: not a, False),
        ("nand", "ab", lambda a, b, c: not (a and b), False),
        ("nor", "ab", lambda a, b, c: not (a or b), False),
        ("xor", "ab", lambda a, b, c: a != b, False),
        ("xor", "abc", lambda a, b, c: (a != b) != c, False),
        ("iff", "ab", lambda a, b, c: a == b, False),
        ("iff", "abc", lambda a, b, c: (a == b) == c, False),
        ("imply", "ab", lambda a, b, c: b or not a, False),
        ('atleast min="2"', "abc", lambda a, b, c: a + b + c >= 2, True),
        ('atleast min="0"', "abc", lambda a, b, c: True, True),
        ('cardinality min="1" max="2"', "abc", lambda a, b, c: 1 <= a + b + c <= 2, False),
        ('cardinality min="0" max="1"', "abc", lambda a, b, c: a + b + c <= 1, False),
        ('cardinality min="2" max="9"', "abc", lambda a, b, c: a + b + c >= 2, True),
    ],
)
def test_connectives(write, cases, opening, names, occurs, monotone):
    system = load(write("t.xml", tree(f"<{opening}>{refs(names)}</{opening.split()[0]}>")))
    assert system.circuit.monotone == monotone
    for failed, down in cases(system):
        assert down == occurs(*(name in failed for name in "abc"))


def test_an_event_under_several_gates_is_one_event(write, unreliability):
    text = tree(f"<and><or>{refs('ab')}</or>{refs('g')}</and>", gate("g", f"<or>{refs('ac')}</or>"))
    system = load(write("t.xml", text))
    assert unreliability(system) == pytest.approx(0.1 + 0.9 * 0.2 * 0.3, rel=1e-9, abs=0)
    assert set(system.circuit.labels) == {"top", "g"}


@pytest.mark.parametrize(
    ("value", "expected"),
    [('<constant value="true"/>', 0.28), ('<constant value="false"/>', 0.2), ("", 0.2)],
)
def test_house_events_are_constants(write, unreliability, value, expected):
    house = f'<define-house-event name="h">{value}</define-house-event>'
    system = load(write("t.xml", tree(f"<or><and>{refs('ha')}</and>{refs('b')}</or>", house)))
    assert [component.name for component in system.components] == ["a", "b"]
    assert unreliability(system) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("law", "q"),
    [
        ('<int value="0"/>', lambda t: 0),
        ('<int value="1"/>', lambda t: 1),
        (floats(1e-15), lambda t: 1e-15),
        (f"<sub>{floats(1, 0.999999999999)}</sub>", lambda t: 1e-12),
        (f"<exponential>{floats(1e-20)}{TIME}</exponential>", lambda t: 1e-20 * t),
        (
            f"<sub>{floats(1)}<exp><mul>{floats(-1e-20)}{TIME}</mul></exp></sub>",
            lambda t: 1e-20 * t,
        ),
        (f"<exponential>{floats(1e-3, 24)}</exponential>", lambda t: 1 - math.exp(-0.024)),
        (
            f"<Weibull>{floats(5e3, 2, 200)}{TIME}</Weibull>",
            lambda t: 1 - math.exp(-((max(0, t - 200) / 5e3) ** 2)),
        ),
        (
            f"<GLM>{floats(0.01, 1e-3, 9e-3)}{TIME}</GLM>",
            lambda t: 0.1 - 0.09 * math.exp(-0.01 * t),
        ),
        (
            f"<periodic-test>{floats(1e-3, 70, 20)}{TIME}</periodic-test>",
            lambda t: 1 - math.exp(-1e-3 * ((t - 20) % 70)),
        ),
        (
            f"<ite><gt>{TIME}{floats(200)}</gt><div>{floats(1)}<sub>{TIME}{floats(100)}</sub></div>"
            f"{floats(0.5)}</ite>",
            lambda t: 1 / (t - 100) if t > 200 else 0.5,
        ),
        (
            f"<switch><case>{floats(0)}<div>{floats(1, 0)}</div></case>{floats(0.25)}</switch>",
            lambda t: 0.25,
        ),
    ],
)
def test_laws_stay_functions_of_time(write, law, q):
    text = tree(refs("e"), event("e", '<parameter name="x"/>'), parameter("x", law))
    system = load(write("t.xml", text))
    assert system.probabilities() == pytest.approx((q(8760),), rel=1e-11, abs=0)
    assert system.probabilities(100) == pytest.approx((q(100),), rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("tag", "arguments", "mean"),
    [
        ("uniform-deviate", floats(0.1, 0.4), 0.25),
        ("normal-deviate", floats(0.2, 0.01), 0.2),
        ("lognormal-deviate", floats(1e-3, 3, 0.95), 1e-3),
        ("lognormal-deviate", floats(-4, 2), math.exp(-2)),
        ("gamma-deviate", floats(2, 0.01), 0.02),
        ("beta-deviate", floats(1, 9), 0.1),
        ("histogram", f"{floats(1)}<bin>{floats(2, 0.1)}</bin><bin>{floats(5, 0.3)}</bin>", 0.25),
    ],
)
def test_deviates_are_taken_at_their_mean(write, tag, arguments, mean):
    system = load(write("t.xml", tree(refs("e"), event("e", f"<{tag}>{arguments}</{tag}>"))))
    assert system.probabilities() == pytest.approx((mean,), rel=1e-9, abs=0)
    assert "t.xml:3: random deviates are taken at their mean" in system.notices[-1]


@pytest.mark.parametrize(
    ("model", "factors", "shares"),
    [
        ("beta-factor", {3: 0.1}, (0.9, 0, 0.1)),
        ("MGL", {2: 0.1, 3: 0.3}, (0.9, 0.035, 0.03)),
        ("alpha-factor", {1: 0.8, 2: 0.15, 3: 0.05}, (0.64, 0.12, 0.12)),
    ],
)
def test_common_cause_groups(write, unreliability, model, factors, shares):
    path = write("t.xml", tree(f"<and>{refs('pq')}</and>", ccf(model, factors)))
    table = write("t.csv", "name,q\ng,0.5")
    for total, system in [(0.02, load(path)), (0.5, load(path, probabilities=table))]:
        one, two, three = (1 - share * total for share in shares)
        expected = 1 - two * three * (1 - (1 - one * two) ** 2)
        assert unreliability(system) == pytest.approx(expected, rel=1e-10, abs=0)


def test_private_names(write, figures, refusal):
    units = [
        f'<define-component name="{name}" role="private">{gate("out", refs("a"))}'
        f"{event('a', floats(q))}</define-component>"
        for name, q in (("left", 0.6), ("right", 0.7))
    ]
    text = tree(f"<and>{refs(['left.out', 't.right.out', 'a'])}</and>", *units)
    assert figures(load(write("t.xml", text))) == {"t.left.a": 0.6, "t.right.a": 0.7, "a": 0.1}
    assert "call it 't.left.out'" in refusal(write("t.xml", tree(refs(["out"]), *units))).cause


def test_several_roots_need_top(write, refusal, figures):
    path = write("t.xml", tree(refs("a"), gate("other", refs("b"))))
    assert "`top`: 'top', 'other'" in refusal(path).cause
    assert figures(load(path, top="other")) == {"b": 0.2}
    assert "did you mean 'other'" in refusal(path, top="othre").cause


def test_undeclared_events_take_q_with_a_notice(write, figures):
    system = load(write("t.xml", tree(f"<or>{refs('az')}</or>")), q=0.5)
    assert figures(system) == {"a": 0.1, "z": 0.5}
    assert "'z'" in system.notices[0]


@pytest.mark.parametrize(
    ("definition", "words"),
    [
        (gate("g", f'<atleast min="2">{refs("aba")}</atleast>'), "'a' is repeated"),
        (gate("g", f"<xor>{refs('aa')}</xor>"), "'a' is repeated"),
        (gate("g", f'<atleast min="3">{refs("ab")}</atleast>'), "min is 3"),
        (gate("g", f'<atleast mni="1">{refs("ab")}</atleast>'), "did you mean 'min'"),
        (gate("g", f"<adn>{refs('ab')}</adn>"), "did you mean 'and'"),
        (gate("g", f"<not>{refs('ab')}</not>"), "takes 1"),
        (gate("g", "<or/>"), "takes 1 or more"),
        (gate("g", f"<or>b{refs('a')}</or>"), "cannot hold the text"),
        (gate("g", refs("ab")), "holds one formula"),
        (gate("g", refs(["aa"])), "did you mean 'a'"),
        (gate("g", '<gate name="a"/>'), "is a basic-event"),
        (gate("g", refs("h")) + gate("h", refs("i")) + gate("i", refs("g")), "g -> h -> i -> g"),
        (gate("top", refs("b")), "already defined at"),
        ('<define-gaet name="g"/>', "did you mean 'define-gate'"),
        (event("e", floats(1.5)), "from 0 to 1"),
        (event("e", floats("0,5")), "decimal point"),
        (event("e", floats("NaN")), "not a finite number"),
        (event("e", f"<exponential>{floats(-1)}{TIME}</exponential>"), "0 or more"),
        (event("e", f"<exponential>{TIME}</exponential>"), "takes 2 arguments"),
        (event("e", f"<log>{floats(0)}</log>"), "no value"),
        (event("e", '<system-mission-time unit="years"/>'), "in hours"),
        (
            parameter("r", floats(5), 'unit="fit"')
            + event("e", f'<exponential><parameter name="r"/>{TIME}</exponential>'),
            "is in fit",
        ),
        (parameter("x", '<neg><parameter name="x"/></neg>'), "x -> x"),
        (ccf("MGL", {2: 1.1}), "from 0 to 1"),
        (ccf("MGL", {3: 0.1}), "no factor for level 2"),
        (ccf("MGL", {2: 0.1, 3: 0.1, 4: 0.1}), "not level 4"),
        (ccf("mgl", {2: 0.1}), "did you mean 'MGL'"),
        (ccf("MGL", {2: 0.1}, members="pp"), "already in"),
        (ccf("MGL", dict.fromkeys(range(2, 41), 0.5), [f"m{i}" for i in range(40)]), "limit"),
        ('<define-event-tree name="x"/>', "event trees are not supported"),
        ('<define-substitution name="x"/>', "substitutions are not supported"),
        ('<define-alignment name="x"/>', "alignments are not supported"),
        (event("e", '<extern-function name="f"/>'), "external functions are not supported"),
        ('<xi:include href="http://example.invalid/a.xml"/>', "is a URL"),
        ('<xi:include href="absent.xml"/>', "no such file"),
        ('<xi:include href="t.xml"/>', "t.xml -> t.xml"),
        ('<define-component name="c">' * 101 + "</define-component>" * 101, "limit of 100"),
        (gate("g", "<or>"), "<or> from line 3 is not closed"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_has_its_line_and_cause(write, refusal, definition, words):
    path = write("t.xml", tree(refs("a"), definition))
    error = refusal(path, top="top")
    assert (error.file, error.line) == (str(path), 3)
    assert words in error.cause


def test_a_law_that_leaves_its_range_later_has_its_line(write, refusal):
    path = write("t.xml", tree(refs("e"), event("e", f"<mul>{floats(0.01)}{TIME}</mul>")))
    assert load(path).probabilities(50) == (0.5,)
    assert "t.xml:3: the probability of 'e' at 8760 h" in str(refusal(path))


@pytest.mark.parametrize(
    "include",
    [
        '<xi:include href="sub/outer%20file.xml"/>',
        '<xi:include href="sub/data.xml" xpointer="xpointer(/opsa-mef/model-data/*)"/>',
        '<xi:include href="sub/data.xml" xpointer="element(/1/1)"/>',
        '<include file="sub/data.xml"/>',
        "",
    ],
)
def test_several_files(write, figures, include):
    data = write("sub/data.xml", f"<opsa-mef><model-data>{DATA}</model-data></opsa-mef>")
    write("sub/outer file.xml", f'<opsa-mef {XI}><xi:include href="data.xml"/></opsa-mef>')
    paths = [write("t.xml", tree(refs("b"), data=include)), *([] if include else [data])]
    assert figures(load(*paths)) == {"b": 0.2}


def test_an_error_in_an_included_file_names_that_file(write, refusal):
    data = write("data.xml", f"<model-data>\n\n{event('a', floats(2))}</model-data>")
    error = refusal(write("t.xml", tree(refs("a"), data='<xi:include href="data.xml"/>')))
    assert (error.file, error.line) == (str(data), 3)


def test_includes_cannot_multiply_for_ever(write, refusal, monkeypatch):
    monkeypatch.setattr(limits, "INCLUDES", 50)
    for level in range(9):
        path = write(
            f"{level}.xml",
            "<opsa-mef>" + f'<include file="{level - 1}.xml"/>' * 9 * (level > 0) + "</opsa-mef>",
        )
    assert "more includes than the limit" in refusal(path).cause


@pytest.mark.parametrize(
    "doctype", ['[<!ENTITY x "a">]', '[<!ENTITY x SYSTEM "name.txt">]', 'SYSTEM "mef.dtd"']
)
def test_no_entity_is_expanded(write, refusal, doctype):
    write("name.txt", "a")
    write("mef.dtd", '<!ENTITY x "a">')
    path = write("t.xml", f"<!DOCTYPE opsa-mef {doctype}>" + tree(refs(["a&x;"])))
    assert "entit" in refusal(path).cause


def test_a_plain_doctype_is_fine(write, figures):
    path = write("t.xml", '<!DOCTYPE opsa-mef SYSTEM "absent.dtd"><!-- R&D -->' + tree(refs("a")))
    assert figures(load(path)) == {"a": 0.1}


def test_a_chain_50000_gates_deep(write):
    tags = ("or", "and")
    chain = [
        gate(f"g{i}", f"<{tags[i % 2]}>{refs(['ab'[i % 2], f'g{i + 1}'])}</{tags[i % 2]}>")
        for i in range(50_000)
    ]
    circuit = load(write("t.xml", tree(refs(["g0"]), *chain, gate("g50000", refs("c"))))).circuit
    assert [circuit.fails(mask) for mask in (0, 1, 2, 4, 6)] == [False, True, False, False, True]


def test_deep_nesting_works_up_to_its_limit(write, refusal, monkeypatch):
    path = write("t.xml", tree("<not>" * 5001 + refs("a") + "</not>" * 5001))
    assert load(path).circuit.fails(0)
    monkeypatch.setattr(limits, "NESTING", 5000)
    assert "nested deeper" in refusal(path).cause


def test_a_gate_with_10000_inputs(write):
    names = [f"e{i}" for i in range(10_000)]
    text = tree(f"<or>{refs(names)}</or>", *(event(name, floats(1e-6)) for name in names))
    circuit = load(write("t.xml", text)).circuit
    assert (circuit.inputs, circuit.fails(0), circuit.fails(1 << 9999)) == (10_000, False, True)


@pytest.mark.verify
@pytest.mark.skipif(shutil.which("scram") is None, reason="needs scram")
def test_agreement_with_scram():
    script = Path(__file__).parents[4] / "benchmarks" / "conformance.py"
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout + run.stderr


def test_the_dialect_of_xfta(write, unreliability):
    law = f"<exponential>{floats(1e-4)}<mission-time/></exponential>"
    top = gate("top", f"<and><true/><or><false/>{refs('a')}</or></and>")
    path = write("t.xml", f"<!DOCTYPE open-psa><open-psa>{top}{event('a', law)}</open-psa>")
    assert unreliability(load(path), 1000) == pytest.approx(1 - math.exp(-0.1), rel=1e-9, abs=0)


def test_a_fault_tree_beside_event_trees_loads_when_its_gate_is_named(write, refusal):
    path = write(
        "t.xml",
        '<opsa-mef><define-initiating-event name="I" event-tree="E"/><define-event-tree name="E">'
        '<set-house-event name="h"/></define-event-tree>'
        '<define-gate name="top"><or><event name="a"/><event name="b"/></or></define-gate>'
        '<define-gate name="other"><event name="a"/></define-gate></opsa-mef>',
    )
    assert "'top', 'other'" in refusal(path, q=0.1).cause
    system = load(path, q=0.1, top="top")
    assert [component.name for component in system.components] == ["a", "b"]
    assert "of no sequence. They set 'h'" in " ".join(system.notices)
