"""meshviewer, NetJSON and measured traces, with the flaws that real ones have."""

import gzip

import pytest
from support.input_samples import SAMPLES, capacities, radio_link, read, resolve, router, write

import wmf
from wmf.spec.interference import Sinr

FLAWED_MAP = {
    "nodes": [
        router("02000000010e", is_gateway=True),
        router("a", 50, 8),
        router("b", 50, 8),
        router("c", 50.001, 8),
        router("abroad", -33.9, 151.2),
        router("null-island", 0, 0),
        {"node_id": "bare", "is_online": True},
        router("asleep", 50, 8.001, is_online=False),
        router("island-1", 50.1, 8),
        router("island-2", 50.101, 8),
    ],
    "links": [
        radio_link("a", "02000000010e"),
        radio_link("a", "b", 0.5, 0.25),
        radio_link("b", "a", 0.75, 0.125),
        radio_link("b", "c", 0.5, 0),
        radio_link("a", "c", 0, 0),
        radio_link("c", "abroad"),
        radio_link("c", "null-island"),
        radio_link("c", "bare"),
        radio_link("c", "asleep"),
        radio_link("c", "nobody"),
        radio_link("c", "island-1", kind="vpn"),
        radio_link("c", "island-2", kind="other"),
        radio_link("island-1", "island-2"),
    ],
}


def test_every_flaw_of_a_map_is_counted_in_one_warning(tmp_path):
    network, [warning] = read(tmp_path, FLAWED_MAP, component="largest")
    assert network.ids == ["02000000010e", "a", "b", "c", "abroad", "null-island", "bare"]
    assert len(network.links) == 2 * 6
    assert set(network.capacity) == {1}
    assert set(warning.removeprefix("data: ").split("; ")) == {
        "ignored 1 unusable position",
        "left out 1 offline node",
        "merged 1 repeated link",
        "left out 1 link with quality 0 both ways",
        "left out 1 link to an offline node",
        "left out 1 link to a node that is not listed",
        "left out 2 links other than wifi (1 vpn, 1 other)",
        "to keep 1 cable, set network.cables to their capacity",
        "kept 1 link with quality 0 in one direction",
        "ignored 1 position over 1,000 km from the rest (abroad)",
        "left out 2 nodes outside the largest connected part, with 2 one-way links",
    }


def test_a_model_with_distances_keeps_the_located_routers(tmp_path):
    network, [left_out, together] = read(tmp_path, FLAWED_MAP, Sinr(alpha=3), component="largest")
    assert network.ids == ["a", "b", "c"]
    assert "left out 4 nodes without a position" in left_out
    assert "2 nodes share a position" in together
    assert network.length.min() == 1


def test_a_whole_cloud_on_another_continent_keeps_its_positions(tmp_path):
    nodes = [router(f"{place}{i}", lat + i / 1000, 8) for place, lat in [("n", 50), ("s", -30)] for i in range(3)]
    links = [radio_link(f"{place}{i}", f"{place}{i + 1}") for place in "ns" for i in range(2)]
    network, warnings = read(tmp_path, {"nodes": nodes, "links": links})
    assert network.located
    assert not warnings


def test_quality_scales_each_direction_on_request(tmp_path):
    network, [warning] = read(tmp_path, FLAWED_MAP, scale_by_quality=True, capacity=8)
    capacity = capacities(network)
    assert (capacity["a", "b"], capacity["b", "a"], capacity["b", "c"]) == (4, 6, 4)
    assert ("c", "b") not in capacity
    assert "left out 1 one-way link of quality 0" in warning


@pytest.mark.parametrize(
    ("sink", "why"),
    [("02000000010e", "no usable position"), ("asleep", "offline"), ("island-1", "outside the largest")],
)
def test_a_sink_that_was_left_out_is_told_why(tmp_path, sink, why):
    network = {"file": write(tmp_path, FLAWED_MAP), "component": "largest"}
    problem = wmf.Problem(network=network, interference=Sinr(alpha=3), demands={"pattern": "to_sink", "sink": sink})
    with pytest.raises(wmf.InputError, match=rf"demands.sink: the node '{sink}' was left out, as .*{why}"):
        resolve(problem)


def test_amending_a_router_brings_it_back(tmp_path):
    amend = [{"id": "02000000010e", "lat": 50, "lon": 8.001}]
    assert "02000000010e" in read(tmp_path, FLAWED_MAP, Sinr(alpha=3), amend=amend)[0].ids


def test_gateways_come_from_the_file(tmp_path):
    network = {"file": write(tmp_path, SAMPLES["meshviewer"])}
    problem = wmf.Problem(network=network, interference={"type": "k_hop", "k": 1}, demands={"pattern": "gateways"})
    assert [str(demand) for demand in resolve(problem).demands] == ["b -> Café", "c -> Café"]


def test_a_map_without_wifi_says_what_it_has(tmp_path):
    tunnels = {"nodes": [router("a", 50, 8), router("b", 50.001, 8)], "links": [radio_link("a", "b", kind="vpn")]}
    with pytest.raises(wmf.InputError, match=r"no wifi link.*1 vpn.*network\.range"):
        read(tmp_path, tunnels)
    assert read(tmp_path, tunnels, range=112)[0].links == [("a", "b"), ("b", "a")]


def test_netjson_with_its_flaws(tmp_path):
    graph = {
        "type": "NetworkGraph",
        "nodes": [
            {"id": 1, "location": {"lat": 41, "lng": 12}},
            {"id": "2"},
            {"id": 2, "properties": {"location": {"lat": "41.001", "lng": "12"}}},
        ],
        "links": [{"source": "1", "target": 2, "cost": 4096}, {"source": 2, "target": 1}, {"source": 1, "target": 9}],
    }
    for content in graph, {"type": "NetworkCollection", "collection": [graph]}:
        network, warnings = read(tmp_path, content)
        assert capacities(network) == {("1", "2"): 1, ("2", "1"): 1}
        assert network.length == pytest.approx(111.195, rel=1e-4)  # a thousandth of a degree of latitude
        assert warnings == [
            "data: merged 1 repeated node; merged 1 repeated link; left out 1 link to a node that is not listed"
        ]


def test_only_an_etx_cost_gives_a_quality(tmp_path):
    assert capacities(read(tmp_path, SAMPLES["netjson"], scale_by_quality=True)[0])["b", "Café"] == 0.5
    with pytest.raises(wmf.InputError, match="reports no link quality"):
        read(tmp_path, SAMPLES["netjson"].replace("ETX", "hop"), scale_by_quality=True)


TRACE = """\
{"location": "lab", "node_count": 4, "channels": [11, 12]}
datetime,src,dst,channel,mean_rssi,pdr,tx_count
2020-01-01T10:00:00.0,0,10,11,-60,0.3,100
2020-01-01 10:05:00,0,10,,-80,0.7,100
2020-01-01 10:05:00,10,0,12,-90,0.25,100
2020-01-01 10:05:00,2,0,12,-50,1,100
2020-01-01 10:06:00,2,0,12,0,0,100
2020-01-01 10:06:00,2,10,12,,0,100
2020-01-01 10:07:00,,,12,-95,1,100
"""


def gains(network):
    return {(gain.source, gain.target): gain.gain for gain in network.gains}


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_trace_is_averaged_in_decibels(tmp_path, pack):
    network, [warning] = read(tmp_path, pack(TRACE.encode()))
    assert network.ids == ["0", "2", "10"]
    assert gains(network) == pytest.approx({("0", "10"): 1e-7, ("10", "0"): 1e-9, ("2", "0"): 1e-5}, abs=0)
    assert network.links == [("0", "10"), ("2", "0")]
    for phrase in "1 pair heard one way only", "1 pair with no signal", "1 node in no row", "1 row without two":
        assert phrase in warning


def test_transmit_power_comes_from_the_spec_before_the_header(tmp_path):
    trace = TRACE.replace('"location"', '"txpower": -10, "location"')
    assert gains(read(tmp_path, trace)[0])["2", "0"] == pytest.approx(1e-4)
    assert gains(read(tmp_path, trace, tx_power="10 dBm")[0])["2", "0"] == pytest.approx(1e-6)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Path loss (dB)", "70"),
        ("RSSI [dBm]", "-70"),
        ("rssi", "\N{MINUS SIGN}70 dBm"),
        ("gain_db", "-70"),
        ("gain", "1e-7"),
        ("rssi,tx_power_dbm", "-50,20"),
    ],
)
def test_one_gain_in_each_way_of_stating_it(tmp_path, header, cells):
    network, _ = read(tmp_path, f"tx,rx,{header}\na,b,{cells}\n")
    assert gains(network) == pytest.approx({("a", "b"): 1e-7}, abs=0)


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("rssi", "70", "more arrives than was sent"),
        ("loss", "-70", "more arrives than was sent"),
        ("loss", "0.05", "as if of packets"),
        ("loss (%)", "5", "unit '%' does not fit"),
        ("rssi,tx_power", "-50,20", "unit is not stated"),
        ("rssi,pdr", "-50,95", "percentages"),
        ("rssi", "", "no signal"),
    ],
)
def test_a_doubtful_signal_is_refused(tmp_path, header, cells, cause):
    with pytest.raises(wmf.InputError, match=cause):
        read(tmp_path, f"source,target,{header}\na,b,{cells}\n")
