"""Nodes and their names must be told apart, on any network."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import wmf
from wmf.network.assembly import assemble
from wmf.output.plots.labels import Lettering
from wmf.output.plots.layout import lay_out
from wmf.output.plots.style import text_width
from wmf.spec.interference import KHop
from wmf.spec.network import NetworkSpec


def network_of(graph, positions=()):
    nodes = [{"id": f"router-{node}", **dict(positions).get(node, {})} for node in graph]
    links = [{"source": f"router-{a}", "target": f"router-{b}"} for a, b in graph.edges]
    return assemble(NetworkSpec(nodes=nodes, links=links), KHop(k=1), [])


def town(lon=10.0):
    """A square of 5 by 5 routers: at this latitude a degree of longitude is half as long as one of latitude."""
    return {n: {"lat": 60 + n // 5 * 1e-3, "lon": (lon + n % 5 * 2e-3 + 180) % 360 - 180} for n in range(25)}


def check_legible(network, layout):
    assert pdist(layout.places).min() > 2 * layout.radius
    assert ((layout.places > 0) & (layout.places < layout.size)).all()
    labels = Lettering(network, layout, np.arange(len(network.links))).names(list(range(len(network.ids))))
    assert len(labels) >= min(len(network.ids), 16)
    for a, b in combinations(labels, 2):
        assert abs(a.x - b.x) > (text_width(a.text, a.size) + text_width(b.text, b.size)) / 2 or abs(a.y - b.y) > a.size


@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(2),
        nx.star_graph(30),
        nx.disjoint_union(nx.cycle_graph(5), nx.empty_graph(3)),
        nx.balanced_tree(3, 3),
        nx.random_geometric_graph(400, 0.09, seed=1),
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30)),
    ],
    ids=len,
)
def test_networks_without_positions(graph):
    network = network_of(graph)
    check_legible(network, layout := lay_out(network))
    if len(graph) >= 40:
        lengths = np.hypot(*(layout.places[network.source] - layout.places[network.target]).T)
        assert lengths.mean() < pdist(layout.places).mean() / 2


@pytest.mark.parametrize("lon", [10, 179.997])
def test_a_map_keeps_shapes_and_has_north_on_top(lon):
    layout = lay_out(network_of(nx.path_graph(25), town(lon=lon)))
    east, north = (layout.places[[4, 20]] - layout.places[0]) / layout.scale
    assert np.r_[east, north] == pytest.approx([444.8, 0, 0, 444.8], abs=0.5)


@pytest.mark.parametrize("far", [{"lat": 0, "lon": 0}, {"lat": -60.002, "lon": -169.996}])
def test_a_far_router_does_not_shrink_the_map(far):
    network = network_of(nx.path_graph(27), town() | {25: far})
    check_legible(network, layout := lay_out(network))
    assert np.flatnonzero(layout.astray).tolist() == [25, 26]
    assert np.ptp(layout.places[:25, 1]) > 0.7 * layout.size[1]
    assert "1 far away" in layout.note
    assert "1 with no position" in layout.note


def test_crowded_positions_give_way_to_links_unless_asked_for():
    network = network_of(nx.path_graph(12), {node: {"x": node // 4, "y": 0} for node in range(12)})
    assert lay_out(network).scale is None
    check_legible(network, layout := lay_out(network, "positions"))
    assert layout.scale
    with pytest.raises(wmf.InputError, match="no node has a position"):
        lay_out(network_of(nx.path_graph(3)), "positions")
