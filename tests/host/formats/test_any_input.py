"""Any input gives a model or our error, and a model that loads can be saved and loaded again."""

from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mutation import mutations

from isoweight.formats import check, load, save
from isoweight.formats.expressions import parse_expression
from isoweight_models.errors import InputError
from isoweight_models.logic import expression

EXAMPLES = Path(__file__).parents[3] / "examples"
SAMPLES = {
    "m.toml": """format = 1
time = 10
[components]
"x[1..3]" = { q = 0.1 }
y.weibull = { shape = 2, scale = 1e3 }
[blocks]
b = "atleast(2, x[1..3]) ^ !y"
[graphs.g]
terminals = ["u", 2]
edges = [["u", "v", "x1 | y"], ["v", 2, 'b']]
[system]
works = "g & b"
""",
    "t.xml": (EXAMPLES / "cooling-water.xml").read_text(),
    "n.edges": "a b 0.1\nb c {'p': 0.9}\n\"c\" a # x\n",
    "n.csv": 'source;target;q;name\na;b;0,1;x\nb;c;"1e-3";y\n',
    "n.gml": 'graph [ node [ id 0 label "a" q 0.1 ] node [ id 1 ] edge [ source 0 target 1 p 1 ] ]',
    "n.graphml": '<graphml><key id="d" attr.name="q"><default>0.1</default></key><graph>'
    '<node id="a"/><node id="b"/><edge source="a" target="b"><data key="d">0.2</data></edge>'
    "</graph></graphml>",
    "table.csv": 'name,q,MTBF (h)\nx[1..2],0.1,\ny,,"1,000.5"\n',
    "redundancy.csv": "name,rate,unit,MTTR (h),coverage,common cause,mgl\n"
    "x[1..3],5,FIT,8,99%,g,0.1 0.3\ny,2,/y,,,,\n",
    "r.toml": """time = "1 y"
[components]
"x[1..3]" = { rate = "50 FIT", coverage = 0.99, mttr = "8 h" }
[common_cause.g]
of = "x[1..3]"
alpha = [0.9, 0.06, 0.04]
[system]
works = "atleast(2, x[1..3])"
""",
    "n.dot": 'strict graph g { edge [q=0.1] a -- {b "c"} // x\nsubgraph s { c:n -- b [p=.9] } }',
    "n.json": '{"nodes": [{"id": [0, 1]}, {"id": "b", "q": 0.1}],\n'
    '"links": [{"source": [0, 1], "target": "b", "data": {"rate": "5 FIT"}}]}',
    "a.json": '{"nodes": [{"id": 0}, {"id": 1}], "adjacency": [[{"id": 1}], [{"id": 0}]]}',
    "n.gexf": '<gexf><graph><attributes class="edge"><attribute id="0" title="q"/></attributes>'
    '<nodes><node id="a"/><node id="b"/></nodes><edges><edge source="a" target="b"><attvalues>'
    '<attvalue for="0" value="0.1"/></attvalues></edge></edges></graph></gexf>',
    "matrix.csv": "q,a,b,c\na,0,0.1,0\nb,0.1,0,0.2\nc,0,0.2,0\n",
    "n.mtx": "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1\n3 2 0.5\n",
    "tuples.edges": "(0, 0) (0, 1) {'q': np.float64(0.1)}\n(0, 1)\tTower #1\n",
    "n.adjlist": "a b c\nb c\nc\n",
    "m.adjlist": "a 1\nb {'q': 0.1}\nb 0\n",
    "n.lgl": "# a\nb 2\nc\n",
    "n.tgf": "1 a\n2 b\n#\n1 2 x\n",
    "n.gw": "LEDA.GRAPH\nstring\nvoid\n-2\n2\n|{a}|\n|{b}|\n1\n1 2 0 |{}|\n",
    "n.col": "c x\np edge 2 1\ne 1 2\n",
    "n.s6": ":CcMV\n",
    "n.g6": "Cx\n",
}


def exercise(folder, name, content):
    path = folder / name
    path.write_bytes(content)
    (folder / "base.toml").write_text(SAMPLES["m.toml"])
    try:
        if name in ("table.csv", "redundancy.csv"):
            system = load(folder / "base.toml", probabilities=path)
        else:
            system = load(path, q=0.5)
        assert all(0 <= q <= 1 for q in system.probabilities(10))
        check(system, 10)
    except InputError as error:
        assert error.file is not None
        assert str(error).isprintable()
        return False
    for copy in ("copy.toml", "copy.xml"):
        save(system, folder / copy, time=10)
        assert load(folder / copy).circuit.fails(0) == system.circuit.fails(0)
    return True


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("any")


@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples_are_sound(folder, name):
    assert exercise(folder, name, SAMPLES[name].encode())


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=25)
@given(data=st.data())
def test_damaged_files(folder, name, data):
    exercise(folder, name, data.draw(mutations(SAMPLES[name])))


@given(st.sampled_from(list(SAMPLES)), st.binary() | st.text().map(str.encode))
def test_noise(folder, name, content):
    exercise(folder, name, content)


@given(st.lists(st.sampled_from([*"ab12&|^!(),[] ", "..", "atleast(", "not ", "true"])))
def test_any_text_is_an_expression_or_our_error(words):
    with suppress(InputError):
        parsed = parse_expression("".join(words))
        assert parse_expression(str(parsed)) is parsed


def _compound(children):
    several = st.lists(children, min_size=2, max_size=4, unique=True)
    joins = st.sampled_from([expression.all_of, expression.any_of, expression.parity])
    votes = st.sampled_from([expression.at_least, expression.tolerates])
    return (
        children.map(lambda x: ~x)
        | st.builds(lambda join, operands: join(operands), joins, several)
        | st.builds(lambda vote, k, operands: vote(k, operands), votes, st.integers(0, 3), several)
    )


@given(st.recursive(st.sampled_from(["a", "note", "or-1", "я.б"]).map(expression.named), _compound))
def test_an_expression_prints_back(original):
    assert parse_expression(str(original)) is original
