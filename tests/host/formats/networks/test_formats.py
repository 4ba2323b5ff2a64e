"""Every network format gives the graph that was written in it."""

import gzip
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import mmwrite

from isoweight.formats import load
from isoweight_models.errors import InputError
from isoweight_models.support import limits


def links_of(system):
    """The ends and the probability of each link."""
    (graph,) = system.structure.graphs.values()
    pairs = zip(graph.edges, system.probabilities(1), strict=False)
    return sorted((*sorted((edge.u, edge.v)), q) for edge, q in pairs)


def _json(convert):
    return lambda graph, path: path.write_text(json.dumps(convert(graph), indent=1))


def _dot(graph, path):
    links = (f'{u} -- "{v}" [q={q}]' for u, v, q in graph.edges(data="q"))
    path.write_text("graph {\n" + "\n".join(links) + "\n}")


def _matrix(graph):
    return nx.to_pandas_adjacency(graph, weight="q").rename_axis("q")


def _lgl(graph, path):
    path.write_text("".join(f"# {u}\n{v} 2.5\n" for u, v in graph.edges))


def _tgf(graph, path):
    lines = [*(f"n{x} {x}" for x in graph), "#", *(f"n{u} n{v}" for u, v in graph.edges)]
    path.write_text("\n".join(lines))


def _leda(graph, path):
    nodes = [f"|{{{x}}}|" for x in graph]
    links = [f"{u + 1} {v + 1} 0 |{{}}|" for u, v in graph.edges]
    lines = ["LEDA.GRAPH", "string", "void", -2, len(nodes), *nodes, len(links), *links]
    path.write_text("\n".join(map(str, lines)))


WITH_FIGURES = {
    "n.edgelist": nx.write_edgelist,
    "n.edgelist.gz": nx.write_edgelist,
    "commas.csv": lambda graph, path: nx.write_edgelist(graph, path, delimiter=","),
    "tabs.edges": lambda graph, path: nx.write_edgelist(graph, path, delimiter="\t"),
    "n.graphml.bz2": nx.write_graphml,
    "n.gexf": nx.write_gexf,
    "multiline.adjlist": nx.write_multiline_adjlist,
    "n.json": _json(nx.node_link_data),
    "adjacency.json": _json(nx.adjacency_data),
    "n.cyjs": _json(nx.cytoscape_data),
    "records.json": lambda graph, path: nx.to_pandas_edgelist(graph).to_json(
        path, orient="records"
    ),
    "n.dot": _dot,
    "pandas.csv": lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path),
    "matrix.csv": lambda graph, path: _matrix(graph).to_csv(path),
}
BARE = {
    "n.adjlist": nx.write_adjlist,
    "adjlist.txt": nx.write_adjlist,
    "n.g6": nx.write_graph6,
    "n.s6": nx.write_sparse6,
    "matrix.txt": lambda graph, path: np.savetxt(path, nx.to_numpy_array(graph)),
    "bare.csv": lambda g, path: np.savetxt(path, nx.to_numpy_array(g), "%d", ","),
    "n.lgl": _lgl,
    "n.tgf": _tgf,
    "n.gw": _leda,
}


@st.composite
def graphs(draw):
    """Connected, with nodes 0 to n − 1 in order."""
    n = draw(st.integers(2, 6))
    graph = nx.empty_graph(n)
    pairs = [(draw(st.integers(0, v - 1)), v) for v in range(1, n)]
    pairs += draw(st.lists(st.sampled_from(list(nx.complete_graph(n).edges)), max_size=5))
    for u, v in pairs:
        graph.add_edge(u, v, q=draw(st.sampled_from([0.5, 0.125, 1e-05, 2.5e-07])))
    return graph


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("formats")


@settings(max_examples=25)
@given(graphs())
def test_any_graph_comes_back_from_every_format(folder, graph):
    expected = sorted((str(min(u, v)), str(max(u, v)), q) for u, v, q in graph.edges(data="q"))
    assert links_of(load(graph)) == expected
    for name, writer in WITH_FIGURES.items():
        writer(graph, folder / name)
        assert links_of(load(folder / name)) == expected, name
    for name, writer in BARE.items():
        writer(graph, folder / name)
        assert links_of(load(folder / name, q=0.3)) == [(u, v, 0.3) for u, v, _ in expected], name


def test_matrix_market_and_a_matrix_in_a_workbook(tmp_path):
    graph = nx.path_graph([1, 2, 3])
    nx.set_edge_attributes(graph, 0.1, "q")
    mmwrite(tmp_path / "n.mtx", nx.to_scipy_sparse_array(graph))
    _matrix(graph).to_excel(tmp_path / "matrix.xlsx")
    nx.to_pandas_edgelist(graph).to_excel(tmp_path / "links.xlsx")
    for name in ("n.mtx", "matrix.xlsx", "links.xlsx"):
        assert links_of(load(tmp_path / name, q=0.1)) == [("1", "2", 0.1), ("2", "3", 0.1)]


@pytest.mark.parametrize("name", ["n.edgelist", "commas.csv", "n.json"])
def test_a_grid_keeps_its_tuples_and_numpy_its_numbers(tmp_path, unreliability, name):
    graph = nx.grid_2d_graph(2, 2)
    nx.set_edge_attributes(graph, np.float64(0.1), "q")
    WITH_FIGURES[name](graph, tmp_path / name)
    for source in (graph, tmp_path / name):
        for terminals in ("(0,0),(1, 1)", [(0, 0), (1, 1)]):
            assert unreliability(load(source, terminals=terminals)) == pytest.approx(0.19**2)


def test_a_graph_in_memory(figures, refusal):
    graph = nx.MultiGraph(name="ring", terminals=["a", "b"])
    graph.add_edges_from([("a", "b", {"rate": "50 FIT"}), ("a", "b", {"p": 0.75, "length": 3})])
    graph.add_node("a", q=0.5)
    system = load(graph)
    assert system.name == "ring"
    assert figures(system, 2) == pytest.approx({"a-b": 1e-7, "a-b#2": 0.25, "a": 0.5})
    assert "whole graph's 'terminals'" in system.notices[0]
    assert "to_undirected" in refusal(nx.DiGraph(graph)).cause
    assert "link 1-2: q must be from 0 to 1" in str(refusal(nx.Graph([(1, 2, {"q": 3})])))
    assert "defined twice" in refusal(nx.Graph([(1, "1")])).cause
    with pytest.raises(InputError, match="path, not DataFrame"):
        load(pd.DataFrame())


PATH = [("a", "b", 0.1), ("b", "c", 0.2)]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("n.dot", "graph { edge [q=0.1]; a -- b; subgraph s { edge [p=.8] b -- c } }"),
        ("n.gv", "graph { {a c} -- b [key=k, q=0.1]; c:port:n -- b [key=k q=2e-1] }"),
        ("n.txt", '/* x */ strict Graph "g" {\n# 1\na--b--c[q=0.1] '
         'c--b[q="20"+"%"] a--c[style=invis]}'),
        ("n.dot", "digraph { edge [dir=none] 0 [label=<<b>a</b>>] 0 -> b; b -> c [q=0.2] }"),
        ("n.json", '{"nodes": [{"name": "a"}, {"name": "b"}, {"name": "c"}], "links": ['
         '{"source": 0, "target": 1}, {"source": 1, "target": 2, "data": {"q": 0.2}}]}'),
        ("n.json", '{"nodes": ["a", "b", "c"], "edges": [["a", "b"], '
         '{"from": "b", "to": "c", "p": 0.8}]}'),
        ("n.csv", "Links\np;a;b;c\na;;0,9\nb;;;80%\nc"),
        ("n.txt", "q a b c\na 0 0.1 0\nb 0.1 0 0.2\nc 0 0.2 0"),
        ("n.edges", "# Columns: node1, node2, p\na b 0.9\nb c 0.8"),
        ("n.edges", "a\tb # the first\nb\tc\t0.2\t# 2"),
        ("n.edges", "a b\t# the first\nb c 0.2\t#second"),
        ("n.gml", 'graph [ node [ id 0 label "a" x NaN ] node [ id 1 label "b" q NaN ] node [ id 2 '
         'label "c" ] edge [ source 0 target 1 w -Inf ] edge [ source 1 target 2 q 0.2 ] ]'),
    ],
)  # fmt: skip
def test_as_people_write_them(write, name, text):
    assert links_of(load(write(name, text), q=0.1)) == PATH


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("n.edges", "north\tsouth\nnorth\tTower #1\nsouth\tTower #2", 0.271),
        ("n.edges", "north\t#1\n#1\tsouth", 0.19),
        ("n.edges", "north\tBay #A\t0.1\nsouth\tBay #B\t0.1\nnorth\tsouth", 0.271),
        ("n.edges", "1 a\n2 b\n3 c\n#\n1 2\n2 3", 0.19),
        ("n.edges", "1 2\n1 0\n2 0", 0.028),
        ("n.csv", "0,1,1\n1,0,1\n1,1,0", 0.028),
        ("n.csv", ",1,0\n1,,1\n0,1,", 0.19),
        ("n.csv", ",C,B,A\na,0,1,0\nb,1,0,1\nc,0,1,0", 0.19),
        ("n.csv", "Links\n\n0,1,0,\n1,0,1,\n0,1,0,", 0.19),
        ("n.csv", "a,b,c\n0,1,0\n1,0,1\n0,1,0", 0.19),
        ("n.csv", "u,v,q,km\n1,2,.1,5\n2,3,.1,5\n3,4,.1,5\n4,5,.1,5", 1 - 0.9**4),
        ("n.adjlist", "a: b c\nb: a c\nc: a b", 0.028),
        ("n.ncol", "a b 0.7\nb c 0.9", 0.19),
        ("n.edges", "# u v weight\na b 0.7\nb c 0.9", 0.19),
        ("n.col", "c a path\np edge 3 2\ne 1 2\ne 2 3", 0.19),
        ("n.graphml", '<graphml><key id="n" for="node" attr.name="node_q"/><graph><node id="a">'
         '<data key="n">0.2</data></node><node id="b"/><edge source="a" target="b"/></graph>'
         "</graphml>", 0.28),
    ],
)  # fmt: skip
def test_what_could_pass_for_something_else(write, unreliability, name, text, expected):
    assert unreliability(load(write(name, text), q=0.1)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("n.edges", "north Tower #1\nsouth Tower #2", "'#1' is read as a comment (2 such"),
        ("n.edges", "a b 0.4\nb c 0.3", "`u v weight`"),
        ("n.edges", "a b 0.99\nb c 0.99", "less likely to work"),
        ("n.txt", "% asym unweighted\n1 2", "calls the graph directed"),
        ("n.json", '[{"from": 1, "to": 2, "q": 0.1, "more": {"mttr": 8}}]', "'more'"),
        ("n.sif", "a b\nb c", "its format is not known"),
        ("n.csv", "0,2,0\n2,0,1\n0,1,0", "only show where there is a link"),
        ("n.csv", "# rates in FIT\nu,v,rate\na,b,1e-3", "is in a comment"),
        ("n.dot", "graph { a -- b [q=0.1, label=0.9] }", "no use is made of 'label'"),
        ("n.dot", "graph { q=0.5; a -- b }", "whole graph's 'q'"),
        ("n.json", '[{"from": 1, "to": 2, "q": 0.1, "enabled": false}]', "'enabled'"),
    ],
)
def test_notices(write, name, text, words):
    assert words in " ".join(load(write(name, text), q=0.1).notices)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("t.ftp", "top + a g\ng * b c", "CAFTA"),
        ("t.txt", "top + a\nENDTREE", "CAFTA"),
        ("t.txt", "DEMO, CCS =\nCCS OR A B\n^EOS", "SAPHIRE"),
        ("case9.txt", "function mpc = case9\nmpc.baseMVA = 100;", "MATPOWER"),
        ("n.net", "*Vertices 2\n1 a\n2 b\n*Edges\n1 2", "Pajek"),
        ("n.txt", "p max 2 1\nn 1 s\nn 2 t\na 1 2 1", "DIMACS"),
        ("n.yaml", "a: b", "YAML"),
    ],
)
def test_formats_that_are_not_read_are_named(write, refusal, name, text, words):
    cause = refusal(write(name, text), q=0.1).cause
    assert words in cause
    assert "not" in cause


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("n.dot", "digraph {\na -> b }", "directed"),
        ("n.dot", "graph {\na -> b }", "not valid DOT"),
        ("n.dot", 'graph {\na -- "b }', "never closed"),
        ("n.dot", "graph { a -- b }\ngraph { c -- d }", "one graph"),
        ("n.dot", "graph {\n" + "{" * 200, "limit of 100"),
        ("n.json", '\n{"directed": true, "links": []}', "directed"),
        ("n.json", '{"nodes": [1, 2], "links": [\n{"source": 1, "target": 3}]}', "unknown node"),
        ("n.json", '{"links": [\n{"source": 1, "target": 2, "q": 0.1, "q": 0.2}]}', "twice"),
        ("n.json", '{"links": [\n{"source": 1, "target": 2},]}', "not valid JSON"),
        ("n.json", '{"multigraph": false, "links": [[1, 2],\n{"from": 2, "to": 1}]}', "repeated"),
        ("n.csv", ",a,b,c\na,0,1,0\nb,0,0,1\nc,1,0,0", "not symmetric"),
        ("n.csv", ",a,b,c\na,0,0.5,0\nb,0.5,0,1\nc,0,1,0", "in the corner"),
        ("n.edges", "a b 0.1\nb c 12", "`u v weight`"),
        ("n.edges", "\na b {'weight': 0.5}", "not read as probabilities: 'weight'"),
        ("n.edges", "\na b {'q': print(1)}", "must be a number"),
        ("n.gexf", '<gexf>\n<graph defaultedgetype="directed"><edges><edge/></edges></graph>'
         "</gexf>", "directed"),
        ("n.gexf", '<gexf><graph><nodes>\n<node id="a" start="1"/></nodes></graph></gexf>', "time"),
        ("n.s6", "\n:~~~~~~~~", "limit of 100,000"),
        ("n.mtx", "%%MatrixMarket matrix coordinate real general\n999999 999999 0", "limit"),
        ("n.col", "c\np edge 999999999 0", "limit"),
    ],
)  # fmt: skip
def test_a_mistake_has_its_line_and_cause(write, refusal, name, text, words):
    error = refusal(write(name, text))
    assert words in error.cause
    assert error.line == 2


def test_limits_on_what_a_small_file_can_stand_for(write, refusal, monkeypatch):
    for name in ("FILE_BYTES", "EXPANDED_NAMES"):
        monkeypatch.setattr(limits, name, 2000)
    monkeypatch.setattr(limits, "CELLS", 8)
    assert "unpacked" in refusal(write("n.edges.gz", gzip.compress(b"a b\n" * 501))).cause
    side = "{" + " ".join(map(str, range(50))) + "}"
    assert "limit of 2,000" in refusal(write("n.dot", f"graph {{ {side} -- {side} }}")).cause
    assert "limit of 8" in refusal(write("n.csv", "0,1,1\n1,0,1\n1,1,0")).cause
