"""Link quality and users' own attributes, from every kind of input."""

import json
import pickle

import networkx as nx
import numpy as np
import pytest
from support.input_samples import SAMPLES, capacities, feature, radio_link, read, resolve, router, write

import wmf
from wmf.network.assembly import assemble
from wmf.spec.interference import KHop
from wmf.spec.network import NetworkSpec

OWN = {"rent": 2.5, "floor": 3, "solar": True, "owner": "Zoë", "code": "007"}
CELLS = "2.5,3,TRUE,Zoë,007"
ENDS = {"source": "a", "target": "b"}


def built(**fields):
    return assemble(NetworkSpec(**fields), KHop(k=1), [])


def typed(values):
    return [(type(value), value) for value in values]


def pair_graph(**more):
    graph = nx.Graph()
    graph.add_node("a", **OWN, **more)
    graph.add_edge("a", "b", **OWN, **more)
    return graph


FILES = {
    "graphml": "\n".join(nx.generate_graphml(pair_graph())),
    "node-link": nx.node_link_data(pair_graph(shape=[1, 2])),
    "meshviewer": {"nodes": [router("a", **OWN), router("b")], "links": [radio_link("a", "b") | OWN]},
    "netjson": {
        "type": "NetworkGraph",
        "nodes": [{"id": "a", "properties": OWN}, {"id": "b"}],
        "links": [ENDS | {"properties": OWN}],
    },
    "geojson": {
        "type": "FeatureCollection",
        "features": [
            feature("Point", [8, 50], id="a", **OWN),
            feature("Point", [8, 51], id="b"),
            feature("LineString", [[8, 50], [8, 51]], **OWN),
        ],
    },
}


@pytest.mark.parametrize("way", [*FILES, "tables", "networkx", "inline"])
def test_attributes_arrive_from_every_input(tmp_path, way):
    if way == "tables":
        links = write(tmp_path, f"from,to,{','.join(OWN)}\na,b,{CELLS}\n", "links")
        network, _ = read(tmp_path, f"id,{','.join(OWN)}\na,{CELLS}\nb,n/a,,,-,\n", links_file=links)
    elif way == "networkx":
        network = built(nodes=pair_graph(shape=[1, 2], unknown=np.nan))
    elif way == "inline":
        network = built(nodes=[{"id": "a", "attributes": OWN}, {"id": "b"}], links=[ENDS | {"attributes": OWN}])
    else:
        network, _ = read(tmp_path, FILES[way])
    network = pickle.loads(pickle.dumps(network))
    assert network.node_attribute_names == network.link_attribute_names == sorted(OWN)
    for name, value in OWN.items():
        assert typed(network.node_attribute(name)) == typed([value, None])
        assert typed(network.link_attribute(name)) == typed([value, value])


def test_a_written_network_keeps_only_what_was_asked_for():
    network = built(nodes=pair_graph())
    assert "attributes" not in network.written_out().model_dump_json(exclude_none=True)
    assert network.node_attribute("rent") is network.node_attribute("rent")
    assert network.link_attribute("floor") == [3, 3]
    assert network.link_attribute("absent") == [None, None]
    written = network.written_out()
    assert [node.attributes for node in written.nodes] == [{"rent": 2.5}, None]
    assert [link.attributes for link in written.links] == [{"floor": 3}] * 2
    again = NetworkSpec(**json.loads(written.model_dump_json()))
    assert (again, hash(again)) == (written, hash(written))


def test_amend_merges_and_attributes_follow_the_nodes_that_stay(tmp_path):
    links = write(tmp_path, "from,to,cost\nc,b,4\nb,c,5\n", "links")
    amend = [{"id": "c", "attributes": {"rent": 9}}, {"id": "c", "attributes": {"new": 1}}]
    options = {"links_file": links, "amend": amend, "component": "largest", "directed": True}
    network, _ = read(tmp_path, "id,rent,floor\na,1,4\nb,2,5\nc,3,6\n", **options)
    assert [network.node_attribute(name) for name in ("rent", "floor", "new")] == [[2, 9], [5, 6], [None, 1]]
    assert dict(zip(network.links, network.link_attribute("cost"), strict=True)) == {("c", "b"): 4, ("b", "c"): 5}


@pytest.mark.parametrize("form", ["yaml", "json"])
def test_in_a_spec_quotes_make_text(tmp_path, form):
    own = '{"a": 1e-3, "b": 2.50, "c": true, "d": "1e3", "e": "true"}'
    text = f"""{{"network": {{"nodes": [{{"id": 1e3, "attributes": {own}}}], "range": 1}},
        "interference": {{"type": "k_hop", "k": 1}}, "demands": {{"pattern": "all_to_all"}}}}"""
    [node] = wmf.load(write(tmp_path, text if form == "json" else f"# YAML\n{text}")).network.nodes
    assert typed([node.id, *node.attributes.values()]) == typed(["1e3", 0.001, 2.5, True, "1e3", "true"])


@pytest.mark.parametrize(
    ("text", "options", "value"),
    [
        ("from;to;cost\na;b;1,500\n", {}, 1.5),
        ("from;to;cap;cost\na;b;2,5;1.500\n", {}, 1500),
        ("from;to;cost\na;b;1,500\n", {"decimal": "point"}, 1500),
        ("from;to;cap;cost\na;b;2.5;1,6\n", {}, "1,6"),
        ("from;to;cost\na;b;192.168.100.200\n", {}, "192.168.100.200"),
        ("from,to,rssi,cost\na,b,-60,1\na,b,-61,2\n", {}, 1.5),
    ],
)
def test_numbers_follow_their_table(tmp_path, text, options, value):
    assert read(tmp_path, text, **options)[0].link_attribute("cost")[0] == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('from,to,cost\na,b,"1,500"\n', "data:2: cost: '1,500' may mean 1500 or 1.5"),
        ("from,to,cost\na,b,1\nb,a,2\n", "data: cost: the link a -> b is repeated, with 1 and with 2"),
        ("from,to,cost,cost\na,b,1,2\n", "data:1: two columns are named 'cost'"),
    ],
)
def test_a_doubtful_attribute_is_refused_only_when_it_is_read(tmp_path, text, message):
    network, _ = read(tmp_path, text)
    with pytest.raises(wmf.InputError, match=message):
        network.link_attribute("cost")


@pytest.mark.parametrize("own", [{"cost": [1]}, {"cost": np.inf}, {1: 2}, "cheap"])
def test_inline_attributes_are_scalars_by_name(own):
    problem = wmf.Problem(network=pair_graph(), interference=KHop(k=1), demands=[ENDS])
    with pytest.raises(wmf.InputError, match=r"network.links\[0\].attributes"):
        resolve(problem.replace({"network.links[0].attributes": own}))


@pytest.mark.parametrize("way", ["table", "inline", "networkx"])
def test_quality_means_the_same_everywhere(tmp_path, way):
    rows = [("a", "b", {"quality": 0.25}), ("b", "c", {}), ("a", "c", {"quality": 0})]
    source = {
        "table": {"file": write(tmp_path, "from,to,quality\na,b,0.25\nb,c,\na,c,0\n")},
        "inline": {"nodes": [{"id": v} for v in "abc"], "links": [{"source": a, "target": b} | q for a, b, q in rows]},
        "networkx": {"nodes": nx.Graph(rows)},
    }[way]
    assert set(capacities(built(**source, capacity=8)).values()) == {8}
    scaled = built(**source, capacity=8, scale_by_quality=True)
    for network in scaled, assemble(scaled.written_out(), KHop(k=1), []):
        assert capacities(network) == {("a", "b"): 2, ("b", "a"): 2, ("b", "c"): 8, ("c", "b"): 8}
        np.testing.assert_equal(network.quality, [0.25, 0.25, np.nan, np.nan])


def test_etx_gives_quality_without_scaling(tmp_path):
    network, [warning] = read(tmp_path, SAMPLES["netjson"].replace('"cost": 1', '"cost": 0.5'))
    np.testing.assert_equal(network.quality, [0.5, 0.5, np.nan, np.nan])
    assert "ignored 1 unusable ETX cost" in warning
