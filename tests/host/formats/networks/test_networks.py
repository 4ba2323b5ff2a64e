import random

import networkx
import pytest

from isoweight.formats import load
from isoweight.formats.networks import cuts

LINKS = [("a", "b", 0.1), ("b", "c", 1e-05), ("c", "a", 0.3), ("a", "b", 0.4)]


def graphml(body, keys='<key id="d" for="all" attr.name="q"/>', kind="undirected"):
    nodes = '<node id="a"/><node id="b"/>'
    return f'<graphml>{keys}<graph edgedefault="{kind}">{nodes}\n{body}</graph></graphml>'


def gml(body):
    return f'graph [ node [ id 0 label "a" ] node [ id 1 label "b" ]\n{body} ]'


def arrows(source="none", target="none"):
    drawing = f'<PolyLineEdge><Arrows source="{source}" target="{target}"/></PolyLineEdge>'
    return f'<data key="d">{drawing}</data>'


def yed_gml(body):
    return 'Creator "yFiles" ' + gml(f"directed 1 {body}")


def expected():
    ab, bc, ca = 0.1 * 0.4, 1e-5, 0.3
    return ab * bc + bc * ca + ca * ab - 2 * ab * bc * ca


@pytest.mark.parametrize(
    ("name", "writer"),
    [
        ("n.graphml", networkx.write_graphml),
        ("n.gml", networkx.write_gml),
        ("n.edgelist", networkx.write_edgelist),
        ("n.txt", lambda graph, path: networkx.write_edgelist(graph, path, data=["q"])),
        ("n.csv", lambda g, path: networkx.write_edgelist(g, path, delimiter=",", data=["q"])),
    ],
)
def test_what_networkx_writes(tmp_path, unreliability, name, writer):
    graph = networkx.MultiGraph()
    graph.add_weighted_edges_from(LINKS, weight="q")
    writer(graph, tmp_path / name)
    system = load(tmp_path / name)
    assert unreliability(system) == pytest.approx(expected(), rel=1e-12, abs=0)
    assert system.survives == 1
    assert "parallel" in system.notices[-1]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("n.edges", '# ring\n"a 1" b 0.1 # west\nb c 1e-5\n\nc "a 1" 0,3\nb "a 1"'),
        ("n.edges", "a 1\tb\t0.1\nb\tc\t1e-5\nc\ta 1\t0.3\nb\ta 1"),
        ("n.edges", "# u v p\na b 0.9\nb c 0.99999\nc a 0.7\nb a"),
        ("n.edges", "from to p\na b 0.9\nb c 0.99999\nc a 0.7\nb a"),
        ("n.txt", "a, b, 0.1\nb, c, 1e-5\nc, a, 0.3\nb, a"),
        ("n.csv", "Links\n\nQ;Target;Source\n0,1;a;b\n1E-05;b;c\n30%;c;a\n;b;a\n;;"),
        ("n.csv", "Звідки;Куди;q\nа;б;0,1\nб;в;0,00001\nв;а;0,3\nб;а;"),
        ("n.csv", "a;b;0,1\nb;c;0,00001\nc;a;0,3\nb;a"),
        ("n.csv", "Site A,Site B,Availability\na,b,0.9\nb,c,99.999%\nc,a,0.7\nb,a"),
        ("n.csv", "Source,Target,Type,Id,q\n0,1,Undirected,0,.1\n1,2,,1,1e-5\n2,0,,2,.3\n1,0,,3"),
    ],
)
def test_lists_as_people_write_them(write, unreliability, name, text):
    assert unreliability(load(write(name, text), q=0.4)) == pytest.approx(
        expected(), rel=1e-12, abs=0
    )


def test_nodes_called_like_a_header_are_nodes(write):
    assert len(load(write("n.edges", "u v\nv w\nw u"), q=0.1).components) == 3


@pytest.mark.parametrize("seed", range(40))
def test_random_networks_against_networkx(write, cases, monkeypatch, seed):
    rng = random.Random(seed)
    nodes = [f"n{i}" for i in range(rng.randint(2, 5))]
    links = {f"l{i}": (rng.choice(nodes), rng.choice(nodes)) for i in range(7)}
    links["l7"] = ("n0", "n1")
    nodes = sorted({end for ends in links.values() for end in ends})
    terminals = rng.sample(nodes, rng.randint(2, len(nodes))) if seed % 4 else None
    failing = rng.sample(nodes, seed % 3)
    rows = "".join(f"{u},{v},{name}\n" for name, (u, v) in links.items())
    path = write("n.csv", f"source,target,name\n{rows}")
    table = write("t.csv", "name,q\nl0,0.1\n" + "".join(f"{node},0.1\n" for node in failing))
    system = load(path, q=0.1, terminals=terminals, probabilities=table)
    fatal = []
    for failed, down in cases(system):
        graph = networkx.MultiGraph([ends for name, ends in links.items() if name not in failed])
        graph.add_nodes_from(nodes)
        graph.remove_nodes_from(failed)
        parts = networkx.connected_components(graph)
        assert down != any(part.issuperset(terminals or nodes) for part in parts)
        fatal += [len(failed)] if down else []
    assert system.survives == (min(fatal) - 1 if min(fatal) else None)
    monkeypatch.setattr(cuts, "_FLOW_BUDGET", 0)
    bound = load(path, q=0.1, terminals=terminals, probabilities=table).survives
    assert bound is None if system.survives is None else bound <= system.survives


def test_a_cut_can_be_smaller_than_any_degree(write):
    graph = networkx.barbell_graph(5, 0)
    graph.add_edge(0, 9)
    path = write("n.edges", "\n".join(networkx.generate_edgelist(graph)))
    assert load(path, q=0.1).survives == 1
    assert load(path, q=0.1, terminals=[1, 2]).survives == 3


def test_failing_nodes(write, unreliability):
    path = write("n.edges", "s m 0\nm t 0\nm x 0")
    assert unreliability(load(path, node_q=0.5, terminals="s,t")) == 1 - 0.5**3
    assert unreliability(load(path, node_q=0.5)) == 1 - 0.5**4


def test_a_table_names_links_either_way_round(write, figures):
    table = write("t.csv", "name,q\nb-a,0.2\na-b#2,0.3\ne7,0.4")
    edges = '<edge source="a" target="b"/>' * 2 + '<edge id="e7" source="a" target="b"/>'
    system = load(write("n.graphml", graphml(edges)), probabilities=table)
    assert figures(system) == {"b-a": 0.2, "a-b#2": 0.3, "e7": 0.4}


def test_graphml_defaults_and_shared_ids(write, figures):
    keys = '<key id="d" for="edge" attr.name="p"><default>0.999999999999</default></key>'
    edge = '<edge id="0" source="a" target="b">{}</edge>'
    text = graphml(edge.format("") + edge.format('<data key="d">0.5</data>'), keys)
    assert figures(load(write("n.graphml", text))) == {"a-b": 1e-12, "a-b#2": 0.5}


def test_yed_graphml_goes_by_its_arrowheads_and_opens_its_groups(write, figures):
    label = '<data key="d"><NodeLabel/><NodeLabel>Pump\nhouse</NodeLabel></data>'
    inner = f'<graph edgedefault="directed"><node id="g::c">{label}</node></graph>'
    body = f'<node id="g">{inner}</node><edge source="a" target="b">{arrows()}</edge>'
    body += f'<edge source="b" target="g::c">{arrows("standard", "standard")}</edge>'
    system = load(write("n.graphml", graphml(body, '<key id="d"/>', "directed")), q=0.1)
    assert figures(system) == {"a-b": 0.1, "b-Pump house": 0.1}
    assert system.survives == 0


def test_yed_gml_likewise(write):
    body = 'node [ id 2 isGroup 1 ] edge [ source 0 target 1 graphics [ fill "#000000" ] ]'
    assert load(write("n.gml", yed_gml(body)), q=0.1).survives == 0


def test_a_repeated_label_leaves_the_others_in_use(write, figures):
    body = 'node [ id 2 label "None" ] node [ id 3 label "None" ]'
    body += "".join(f" edge [ source {i} target {i + 1} ]" for i in range(3))
    system = load(write("n.gml", gml(body)), q=0.1, terminals="a,3")
    assert list(figures(system)) == ["a-b", "b-2", "2-3"]


def test_gml_exponents_without_a_point(write, figures):
    text = gml('node [ id 2 label "Київ" q 2e-3 ] edge [ source 0 target 2 q 1e-3 ]')
    system = load(write("n.gml", text), terminals="0,Київ")
    assert figures(system) == {"a-Київ": 1e-3, "Київ": 2e-3}


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("n.edges", "a b 0.1\nc d 0.1", "down with no failure"),
        ("n.gml", gml("node [ id 2 ] edge [ source 0 target 1 ]"), "down with no failure"),
        ("n.edges", "a b\nb b", "to itself"),
        ("n.edges", "Kyiv b\nb KYIV", "are different nodes"),
        ("n.edges", "3 2\n1 2\n2 3", "if it counts the nodes and links"),
        ("n.csv", "u,v,q,in_service\na,b,0.1,False", "no use is made of 'in_service'"),
        ("n.edges", "a b 0.1", "`q` changes nothing"),
        ("n.csv", "u,v,weight\na,b,0.5", "not read as probabilities: 'weight'"),
    ],
)
def test_notices(write, name, text, words):
    assert words in " ".join(load(write(name, text), q=0.1).notices)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("n.edges", "a b 0.1\nb c 1.1", "from 0 to 1"),
        ("n.edges", "a b 0.1\nb c", "no failure probability"),
        ("n.edges", "a b 0.1\nb", "1 fields"),
        ("n.edges", "a b 0.1\nb c d 0.1", "4 fields"),
        ("n.edges", "a b 0.1\nb c {'q': q}", "must look like"),
        ("n.csv", "a,b,0.1\nb,c,0,1", "4 fields"),
        ("n.csv", "\nu,v,rat\na,b,0.1", "did you mean 'rate'"),
        ("n.csv", "u,v,q,name\na,b,0.1,a", "already names"),
        ("n.gml", gml("edge [ source 0 target 1 q 7 ]"), "from 0 to 1"),
        ("n.gml", gml("edge [ source 0 target 5 q 0.1 ]"), "undefined target"),
        ("n.gml", gml("edge [ source 0 target 1 probability 0.1 ]"), "could mean either"),
        ("n.gml", gml("directed 1"), "directed"),
        ("n.graphml", graphml('<edge source="a" target="bb"/>'), "did you mean 'b'"),
        ("n.graphml", graphml('<edge source="a" target="b" directed="true"/>'), "directed"),
        ("n.graphml", graphml('<node id="c"><data key="d">2</data></node>'), "from 0 to 1"),
        ("n.graphml", graphml('<node id="c"><data key="d">0.1</data><graph/></node>'), "group"),
        (
            "n.graphml",
            graphml('<node id="c"><graph/></node><edge source="a" target="c"/>'),
            "group",
        ),
        ("n.graphml", graphml(f"<edge>{arrows(target='standard')}</edge>"), "arrowhead"),
        ("n.gml", yed_gml('edge [ source 0 target 1 graphics [ targetArrow "delta" ] ]'), "arrow"),
        ("n.gml", yed_gml("node [ id 2 isGroup 1 ] edge [ source 0 target 2 ]"), "group"),
        ("n.csv", "Source,Target,Type,q\na,b,Directed,0.1", "directed"),
        ("n.edges", "\na b 0.1\nb c 0.1\nb a 0.1\nc b 0.1", "once each way"),
        ("n.csv", "\nname,q\na,0.1", "component table"),
        ("n.graphml", graphml("<hyperedge/>"), "hyperedges"),
        ("n.graphml", '\n<!DOCTYPE graphml [<!ENTITY x "y">]>' + graphml(""), "entities"),
    ],
)
def test_a_mistake_has_its_line_and_cause(write, refusal, name, text, words):
    error = refusal(write(name, text))
    assert error.line == 2
    assert words in error.cause


def test_bad_terminals(write, refusal):
    path = write("n.edges", "core edge 0.1")
    assert "did you mean 'core'" in refusal(path, terminals="cor,edge").cause
    assert "two or more" in refusal(path, terminals="core,core").cause


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("n.json", '{"nodes": [1,2]}', "format that is not read"),
        ("c.blif", ".model m\n.inputs a", "isoweight distortion"),
        ("c.toml", '[inputs]\na = {}\n[outputs]\ny = "a"', "isoweight distortion"),
    ],
)
def test_other_kinds_of_file_are_not_taken_for_networks(write, refusal, name, text, words):
    assert words in refusal(write(name, text), q=0.1).cause
