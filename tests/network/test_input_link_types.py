"""Cables, tunnels and qualities mean the same in every format."""

import networkx as nx
import pandas as pd
import pytest
from support.input_samples import capacities, feature, radio_link, read, resolve, router, write

import wmf

NODES = ["server", "a", "b", "c", "d"]
ROWS = [
    ("a", "server", "vpn", 1, 1),
    ("a", "b", "wifi", 0.5, 0.25),
    ("b", "c", "wifi", 0.5, 0.5),
    ("c", "b", "other", 1, 1),
    ("c", "d", "wifi", 1, 1),
    ("a", "d", "wifi", 0, 0),
]
LINKS = [radio_link(a, b, forth, back, kind) for a, b, kind, forth, back in ROWS]
MARKED = [{"id": node, "gateway": node == "server"} for node in NODES]


def graph():
    made = nx.MultiDiGraph()
    made.add_nodes_from((node["id"], {"gateway": node["gateway"]}) for node in MARKED)
    made.add_edges_from(
        (a, b, {"type": kind, "source_tq": forth, "target_tq": back}) for a, b, kind, forth, back in ROWS
    )
    return made


def files(folder, content):
    return {"file": write(folder, content)}


SOURCES = {
    "meshviewer": lambda at: files(at, {"nodes": [router(n, is_gateway=n == "server") for n in NODES], "links": LINKS}),
    "node-link": lambda at: files(at, {"nodes": MARKED, "links": LINKS}),
    "graphml": lambda at: files(at, "\n".join(nx.generate_graphml(graph()))) | {"directed": False},
    "geojson": lambda at: files(
        at,
        {
            "type": "FeatureCollection",
            "features": [feature("Point", [8, 50 + i / 1e3], **node) for i, node in enumerate(MARKED)]
            + [feature(None, None, **link) for link in LINKS],
        },
    ),
    "table": lambda at: {"nodes": MARKED, "links_file": write(at, pd.DataFrame(LINKS).to_csv(index=False))},
    "networkx": lambda _: {"nodes": graph(), "directed": False},
    "pandas": lambda _: {"nodes": pd.DataFrame(MARKED), "links": pd.DataFrame(LINKS)},
}


def resolved(network, demands=None):
    demands = demands or {"pattern": "gateways"}
    return resolve(wmf.Problem(network=network, interference={"type": "k_hop", "k": 1}, demands=demands))


@pytest.mark.parametrize("source", SOURCES)
def test_one_network_in_every_format(tmp_path, source):
    instance = resolved(SOURCES[source](tmp_path) | {"cables": 100, "capacity": 8, "scale_by_quality": True})
    network = instance.network
    radio = {("a", "b"): 4, ("b", "a"): 2, ("c", "d"): 8, ("d", "c"): 8}
    assert capacities(network) == radio | {("b", "c"): 100, ("c", "b"): 100}
    assert network.wired.tolist() == [False] * 4 + [True] * 2
    assert [(demand.source, set(demand.ends) - {"server"}) for demand in instance.demands] == [
        (v, {"a"}) for v in "bcd"
    ]
    assert network.link_attribute("type")[-1] == (None if source == "meshviewer" else "other")


@pytest.mark.parametrize("source", SOURCES)
def test_cables_need_a_capacity(tmp_path, source, caplog):
    instance = resolved(SOURCES[source](tmp_path))
    assert len(instance.network.links) == 6 and not instance.network.wired.any()
    assert "to keep 1 cable, set network.cables" in caplog.text + " ".join(instance.warnings)


def test_types_in_netjson(tmp_path):
    kinds = {"b": "wireless", "c": "ethernet", "d": "VPN"}
    links = [{"source": "a", "target": node, "properties": {"type": kind}} for node, kind in kinds.items()]
    content = {"type": "NetworkGraph", "nodes": [{"id": node} for node in "abcd"], "links": links}
    assert list(capacities(read(tmp_path, content, cables=9)[0]).values()) == [1, 1, 9, 9]


def test_a_cable_with_a_capacity_or_a_flag_is_kept(tmp_path):
    table = "from,to,medium,wired,capacity\na,b,fibre,,1000\nb,c,,yes,\nc,d,pigeon,,5\n"
    network, [warning] = read(tmp_path, table)
    assert list(zip(network.capacity[::2], network.wired[::2], strict=True)) == [(5, False), (1000, True), (1, True)]
    assert "took 1 link of unknown type for radio (1 pigeon)" in warning


def test_a_range_keeps_the_cables(tmp_path):
    nodes = [router(node, 50 + i / 1e3, 8) for i, node in enumerate("abcd")]
    links = [radio_link("a", "b", kind="other"), radio_link("a", "d", kind="other"), radio_link("a", "c")]
    network, _ = read(tmp_path, {"nodes": nodes, "links": links}, range=120, cables=50)
    assert ["".join(link) for link in network.links] == ["bc", "cb", "cd", "dc", "ab", "ba", "ad", "da"]
    assert network.capacity.tolist() == [1] * 4 + [50] * 4 and network.wired.tolist() == [False] * 4 + [True] * 4


def test_a_listed_gateway_that_was_left_out(tmp_path):
    nodes = [router("a"), router("b"), router("asleep", is_online=False)]
    network = files(tmp_path, {"nodes": nodes, "links": [radio_link("a", "b")]})
    instance = resolved(network, {"pattern": "gateways", "gateways": ["asleep", "a"]})
    assert list(map(str, instance.demands)) == ["b -> a"]
    assert "'asleep', as the map shows it offline" in instance.warnings[-1]
    for gateways, fault in (["asleep"], "offline"), (["a", "typo"], "no node 'typo'"):
        with pytest.raises(wmf.InputError, match=fault):
            resolved(network, {"pattern": "gateways", "gateways": gateways})


def test_a_gateway_with_radio_links_is_itself_the_uplink(tmp_path):
    nodes = [router("a", is_gateway=True), router("b"), router("c")]
    links = [radio_link("a", "b"), radio_link("b", "c"), radio_link("c", "a", kind="vpn")]
    instance = resolved(files(tmp_path, {"nodes": nodes, "links": links}))
    assert list(map(str, instance.demands)) == ["b -> a", "c -> a"]
    assert "did not follow the tunnels" in instance.warnings[-1]


@pytest.mark.parametrize(
    "content",
    [
        {"nodes": [router("02000000010e", hostname="roof"), router("b", hostname="x")], "links": []},
        {"type": "NetworkGraph", "nodes": [{"id": "192.0.2.1", "label": "roof"}, {"id": "b", "label": "x"}]},
        {"nodes": [{"id": "02:00:00:00:01:0e", "name": "roof"}, {"id": "b", "name": "x"}]},
        "id,hostname\n2001:db8::1,roof\nb,x\n",
    ],
)
def test_an_address_gets_its_hostname(tmp_path, content):
    first = content.split()[1].split(",")[0] if isinstance(content, str) else next(iter(content["nodes"][0].values()))
    network, _ = read(tmp_path, content, links=[{"source": first, "target": "b"}])
    assert [node.name for node in network.nodes] == ["roof", None]


def test_olsr_names_a_node_by_any_of_its_addresses(tmp_path):
    nodes = [{"id": "10.0.0.1", "local_addresses": ["10.0.1.1"]}, {"id": "10.0.0.2"}]
    links = [{"source": "10.0.1.1", "target": "10.0.0.2", "cost": 4}]
    content = {"type": "NetworkGraph", "metric": "etx_ffeth", "nodes": nodes, "links": links}
    assert capacities(read(tmp_path, content, scale_by_quality=True)[0])["10.0.0.1", "10.0.0.2"] == 0.25


@pytest.mark.parametrize(("good", "bad", "links"), [(1.5, 4096, 2), (1024, 4096, 4), (1024, "INFINITE", 2)])
def test_the_cost_of_a_dead_link_follows_the_scale(tmp_path, good, bad, links):
    listed = [{"source": "a", "target": "b", "cost": good}, {"source": "b", "target": "c", "cost": bad}]
    content = {"protocol": "OLSR", "metric": "ETX", "nodes": [{"id": node} for node in "abc"], "links": listed}
    assert len(read(tmp_path, content)[0].links) == links
