"""A stated setting is honoured, refused or named in a warning; and the cures that errors offer work."""

import networkx as nx
import pandas as pd
import pytest
from support.input_samples import SAMPLES, capacities, feature, read, resolve, write

import wmf
from wmf.spec.network import NetworkSpec
from wmf.spec.validation import validated

ONE_HOP = {"type": "k_hop", "k": 1}


def problem(network, demands=None):
    fields = {"network": network, "interference": ONE_HOP, "demands": demands or {"pattern": "all_to_all"}}
    return validated(wmf.Problem, fields)


@pytest.mark.parametrize(
    ("crs", "step", "metres"),
    [("EPSG:4326", 0.001, 111.195), ("urn:ogc:def:crs:EPSG::32632", 70, 70), ("EPSG:3857", 111.3195, 111.195)],
)
def test_a_declared_system_in_every_format(tmp_path, crs, step, metres):
    graph = nx.Graph([("a", "b")], crs=crs)
    nx.set_node_attributes(graph, {"a": {"x": 0.0, "y": 0.0}, "b": {"x": float(step), "y": 0.0}})
    features = [feature("Point", [0, 0], id="a"), feature("Point", [step, 0], id="b")]
    features.append(feature("LineString", [[0, 0], [step, 0]]))
    geojson = {"type": "FeatureCollection", "crs": {"properties": {"name": crs}}, "features": features}
    contents = "\n".join(nx.generate_graphml(graph)), nx.node_link_data(graph, edges="edges"), geojson
    for network in *(read(tmp_path, content)[0] for content in contents), resolve(problem(graph)).network:
        assert network.length == pytest.approx(metres, rel=1e-5)


def test_metres_are_no_degrees(tmp_path):
    with pytest.raises(wmf.InputError, match=r"network\.coordinates: .* longitude 500"):
        read(tmp_path, "id,x,y\na,500,0\nb,501,0\n", range=5, coordinates="degrees")
    assert not read(tmp_path, "id,x,y\na,0.5,0\nb,30.5,0\n", range=40)[1]


def test_columns_in_python():
    links = pd.DataFrame({"one": ["a"], "two": ["b"], "mbit": [54], "capacity": [3]})
    columns = {"source": "one", "target": "two", "capacity": "mbit"}
    graph = nx.Graph([("a", "b", {"mbit": 54, "capacity": 3})])
    for network in {"links": links, "columns": columns}, {"nodes": graph, "columns": {"capacity": "mbit"}}:
        assert set(resolve(problem(network).replace({"network.radios": 2})).network.capacity) == {54}
    with pytest.raises(wmf.InputError, match=r"network\.columns\.capacity.*'mbit'"):
        problem({"nodes": graph, "columns": {"capacity": "mbits"}})


def test_columns_keep_their_units_and_reach_into_maps(tmp_path):
    table = "n,east (km),north (km)\na,0,0\nb,0.3,0.4\n"
    assert read(tmp_path, table, range=600, columns={"id": "n", "x": "east", "y": "north"})[0].length[0] == 500
    assert capacities(read(tmp_path, SAMPLES["netjson"], columns={"capacity": "cost"})[0])["Café", "b"] == 2
    d3 = {"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": "a", "target": "b"}]}
    assert read(tmp_path, d3, columns={"id": "name"})[0].ids == ["a", "b"]


def test_list_ids_are_those_of_the_graph_itself(tmp_path):
    graph = nx.grid_2d_graph(2, 2)
    graph.add_edge((0, 0), ("roof", 1))
    assert read(tmp_path, nx.node_link_data(graph, edges="edges"))[0].ids == list(map(str, graph))


def test_a_stated_direction_overrules_the_source(tmp_path):
    assert read(tmp_path, SAMPLES["graphml"], directed=True)[0].links == [("Café", "b"), ("b", "c")]
    both = resolve(problem({"nodes": nx.DiGraph(["ab", "ba", "bc"]), "directed": False}))
    assert len(both.network.links) == 4
    with pytest.raises(wmf.InputError, match="the graph is undirected"):
        problem({"nodes": nx.path_graph(2), "directed": True})


def test_a_dump_states_no_direction_of_its_own():
    assert NetworkSpec(**NetworkSpec(file="trace.k7").model_dump()).stated_direction is None


@pytest.mark.parametrize("setting", [{"cables": 5}, {"tx_power": 1}, {"min_delivery": 0.9}, {"decimal": "comma"}])
def test_a_setting_that_plays_no_part_is_named(tmp_path, setting):
    assert f"network.{next(iter(setting))} plays no part" in read(tmp_path, SAMPLES["meshviewer"], **setting)[1][0]


def test_an_empty_key_is_no_silent_all(tmp_path, caplog):
    spec = """\
network: {generate: {type: chain, nodes: 2}, links: }
interference: {type: k_hop, k: 1}
demands: {pattern: all_to_all}
blocks: [{type: linear, max: 1, terms: [{of: load, links: }]}]
"""
    assert "network.links is empty" in resolve(wmf.load(write(tmp_path, spec))).warnings[0]
    assert "blocks[0].terms[0].links is empty" in caplog.text


def test_warnings_are_told_when_the_run_fails(tmp_path, caplog):
    with pytest.raises(wmf.InputError, match="unreachable"):
        resolve(problem({"file": write(tmp_path, "source,target,type\na,b,wifi\nb,c,vpn\n")}))
    assert "1 vpn" in caplog.text


@pytest.mark.parametrize(
    ("demands", "offered"),
    [
        ({"pattern": "to_sink", "sink": "a"}, {"largest", "skip"}),
        ({"pattern": "to_sink", "sink": "d"}, {"skip"}),
        ([{"source": "a", "target": "d"}], set()),
    ],
)
def test_a_cure_is_offered_just_where_it_works(tmp_path, demands, offered):
    broken = problem({"file": write(tmp_path, "source,target\na,b\nb,c\nd,e\n")}, demands)
    with pytest.raises(wmf.InputError) as error:
        wmf.build(broken)
    for word, field in ("largest", "network.component"), ("skip", "unreachable"):
        assert (word in error.value.cure) == (word in offered)
        if word in offered:
            wmf.build(broken.replace({field: word}))
        else:
            with pytest.raises(wmf.InputError):
                wmf.build(broken.replace({field: word}))


@pytest.mark.parametrize(
    ("demands", "listed", "foreign"),
    [
        ([{"source": 0, "target": 1, "zzz": 1}], "any_of", "seed"),
        ({"pattern": "gateways", "zzz": 1}, "gateways", "sink"),
    ],
)
def test_an_unknown_key_gets_the_keys_of_its_place(demands, listed, foreign):
    with pytest.raises(wmf.InputError) as error:
        problem(nx.path_graph(2), demands)
    assert listed in error.value.cure and foreign not in error.value.cure
