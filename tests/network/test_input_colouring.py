"""DIMACS graphs: the fair rate is 1 over the fractional chromatic number."""

from itertools import combinations, product

import networkx as nx
import pytest
from support.input_samples import read, write
from support.paths import ROOT

import wmf

SPECS = ROOT / "benchmarks" / "specs" / "colouring"


def queens(side):
    pairs = combinations(product(range(side), repeat=2), 2)
    return nx.Graph(((a, b), (c, d)) for (a, b), (c, d) in pairs if a == c or b == d or abs(a - c) == abs(b - d))


# A cycle of 2k + 1 has 2 + 1/k, Kneser's K(n, k) has n/k, and Mycielski's step takes x to x + 1/x.
# Five queens in a row form a clique, and (row + 2 column) mod 5 colours the board.
GRAPHS = {
    "cycle-7": (nx.cycle_graph(7), 7 / 3),
    "kneser-5-2": (nx.kneser_graph(5, 2), 5 / 2),
    "kneser-7-3": (nx.kneser_graph(7, 3), 7 / 3),
    "mycielski-11": (nx.mycielski_graph(4), 29 / 10),
    "mycielski-23": (nx.mycielski_graph(5), 29 / 10 + 10 / 29),
    "queens-5": (queens(5), 5),
}


def dimacs(graph):
    number = {vertex: place for place, vertex in enumerate(sorted(graph), start=1)}
    edges = sorted(sorted((number[a], number[b])) for a, b in graph.edges)
    return f"p edge {len(graph)} {len(edges)}\n" + "".join(f"e {a} {b}\n" for a, b in edges)


@pytest.mark.parametrize("name", GRAPHS)
def test_known_fractional_chromatic_numbers(name):
    graph, colours = GRAPHS[name]
    assert (SPECS / f"{name}.col").read_text().endswith(dimacs(graph))
    result = wmf.solve(wmf.load(SPECS / f"{name}.yaml"))
    assert (result.fractional, result.bound) == pytest.approx((1 / colours, 1 / colours), rel=1e-5)


def test_weights_and_edges_listed_both_ways(tmp_path):
    file = write(tmp_path, "c two rivals\nc\np col 3 2\nn 1 3\ne 1 2\ne 2 1\n")
    changes = {"network.file": file, "interference.conflicts": file, "demands.file": file}
    assert wmf.solve(wmf.load(SPECS / "cycle-7.yaml", changes)).objective == pytest.approx(1 / 4)


@pytest.mark.parametrize(
    ("lines", "message"),
    [("e 0 1", "data:2: there is no vertex 0"), ("e 1", "two whole"), ("x 1 2", "no meaning"), ("", "announces 1")],
)
def test_a_faulty_graph_names_its_line(tmp_path, lines, message):
    file = write(tmp_path, f"p edge 2 1\n{lines}\n")
    with pytest.raises(wmf.InputError, match=rf"interference\.conflicts: .*{message}"):
        wmf.load(SPECS / "cycle-7.yaml", {"interference.conflicts": file})


def test_edges_are_not_ignored_in_silence(tmp_path):
    assert "its edges play no part" in read(tmp_path, dimacs(nx.cycle_graph(3)))[1][0]
