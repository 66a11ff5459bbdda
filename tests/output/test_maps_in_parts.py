"""Clouds, cables and hostnames, in text, pictures, exports and the simulation."""

import io
import json
from functools import cache
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from support.drawn import shapes, words

import wmf
from wmf.network.assembly import assemble
from wmf.output.plots.layout import lay_out
from wmf.output.summary import summary
from wmf.result.link_use import link_use


def problem(links, demands):
    """Nodes are letters: 'ab' is a radio link, and 'a=b' a cable of capacity 0.25."""
    nodes = [{"id": v, "name": f"roof-{v}"} for v in sorted(set(links) - set(" ="))]
    listed = [
        {"source": it[0], "target": it[-1], **({"wired": True, "capacity": 0.25} if "=" in it else {})}
        for it in links.split()
    ]
    demands = [{"source": it[0], "target": it[1]} if isinstance(it, str) else it for it in demands]
    rest = {"interference": {"type": "k_hop", "k": 2}, "blocks": ["max_min_fairness"]}
    return wmf.Problem(network={"nodes": nodes, "links": listed}, demands=demands, **rest)


@cache
def two_clouds():
    """A cable limits the first to a quarter, and two hops limit the second to a half."""
    return wmf.solve(problem("ab b=c de ef", ["ac", "df"]))


def test_the_summary_has_each_clouds_value_and_bottleneck_under_its_names():
    lines = [" ".join(line.split()) for line in summary(two_clouds()).splitlines()]
    first = lines.index("value nodes cloud of bottleneck") + 1
    assert lines[first] == "0.25 3 roof-a roof-b -> roof-c"
    assert lines[first + 1].startswith("0.5 3 roof-d roof-")
    assert any(line.endswith("roof-a roof-b roof-c") for line in lines)


def test_so_have_the_picture_the_report_and_the_table(tmp_path):
    figure = wmf.plot(two_clouds())
    assert {"0.25", "0.5", "roof-a", "cable"} <= set(words(figure)) and len(shapes(figure, "cables")) == 2
    wmf.report(two_clouds(), tmp_path / "report.html")
    assert "roof-b -&gt; roof-c" in (tmp_path / "report.html").read_text()
    table = two_clouds().to_pandas("clouds")
    assert table.value.tolist() == pytest.approx([0.25, 0.5]) and (table.source[0], table.target[0]) == ("b", "c")


def test_namesakes_are_told_apart():
    text = summary(wmf.solve(problem("ab", ["ab"]).replace({"network.nodes.1.name": "roof-a"})))
    assert "roof-a (a) -> roof-a (b)" in text


@pytest.mark.parametrize("links", ["ab b=c", "a=b b=c"])
def test_a_cable_is_in_no_slot_and_never_waits(links, tmp_path):
    result = wmf.solve(problem(links, ["ac"]))
    assert not shapes(wmf.plot(result, kind="slot"), "waiting")
    assert not [text for text in words(wmf.plot(result, kind="timetable")) if "roof-c" in text]
    wmf.report(result, tmp_path / "report.html")
    for scheduler in "frame", "longest_queue_first", "as_listed":
        within, beyond = (wmf.simulate(result, scheduler=scheduler, share=share, slots=6000) for share in (0.7, 2))
        assert (within.throughput, beyond.throughput) == pytest.approx((0.175, 0.25), rel=0.12)


def test_exports_have_the_cables_load(tmp_path, caplog):
    result = wmf.solve(problem("a=b bc bd", [{"source": "a", "targets": ["c", "d"]}]))
    assert link_use(result)["a", "b"].load == pytest.approx(0.25)
    wmf.export(result, tmp_path / "net.graphml", format="graphml")
    graph = nx.read_graphml(tmp_path / "net.graphml")
    assert (graph["a"]["b"]["wired"], graph["b"]["c"]["wired"], graph.nodes["a"]["name"]) == (True, False, "roof-a")
    wmf.export(result, tmp_path / "schedule.xml", format="emane")
    assert "leaves out the cables that routes use: a->b" in caplog.text


def test_the_parts_of_a_large_network_do_not_overlap():
    """Twenty chains of eight, beside so many lone nodes that the whole is past the size of the exact layout."""
    nodes = [{"id": f"r{i}"} for i in range(640)]
    links = [{"source": f"r{i}", "target": f"r{i + 1}"} for i in range(160) if i % 8 < 7]
    spec = wmf.Problem(network={"nodes": nodes, "links": links}, interference={"type": "k_hop", "k": 1}, demands=links)
    places = lay_out(assemble(spec.network, spec.interference, [])).places
    boxes = [(part.min(axis=0), part.max(axis=0)) for part in (*np.split(places[:160], 20), places[160:])]
    assert all((a[1] < b[0]).any() or (b[1] < a[0]).any() for a, b in combinations(boxes[:-1], 2))
    assert not any(((low <= places[160:]) & (places[160:] <= high)).all(axis=1).any() for low, high in boxes[:-1])


@pytest.mark.parametrize(
    ("east", "lines"),
    [
        (-179, [[[179, 10], [180, 11]], [[-180, 11], [-179, 12]]]),
        (-180, [[179, 10], [180, 12]]),
        (178, [[179, 10], [178, 12]]),
    ],
)
def test_a_link_across_the_antimeridian_is_cut(east, lines):
    places = {
        "network.nodes.0": {"id": "a", "lat": 10, "lon": 179},
        "network.nodes.1": {"id": "b", "lat": 12, "lon": east},
    }
    wmf.export(wmf.solve(problem("ab", ["ab"]).replace(places)), file := io.StringIO(), format="geojson")
    assert json.loads(file.getvalue())["features"][2]["geometry"]["coordinates"] == lines


@pytest.mark.parametrize(("rate", "heading"), [(200, "in shares of rate"), (1, "in Mbit/s")])
def test_a_share_is_not_called_a_rate(rate, heading):
    changes = {"network.unit": "Mbit/s", "network.capacity": 50, "demands.0.rate": rate}
    result = wmf.solve(problem("ab", ["ab"]).replace(changes))
    assert result.objective == 50 / rate and summary(result).splitlines()[0].endswith(heading)
    assert rate == 1 or "Demands, in Mbit/s\n  roof-a -> roof-b  50" in summary(result)
