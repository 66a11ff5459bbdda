"""The links and the demands of a DIMACS graph. Its edges are read by `interference.conflicts`."""

from __future__ import annotations

from wmf.files.dimacs import parse_dimacs
from wmf.network.graph import Network
from wmf.network.survey import Survey
from wmf.spec.demands import Demand
from wmf.spec.network import Link, NetworkSpec, Node

FORMAT = "DIMACS graph"


def read(text: str, spec: NetworkSpec) -> Survey:
    graph = parse_dimacs(text)
    nodes = [Node(id=end) for link in graph.links for end in link]
    links = [Link(source=a, target=b) for a, b in graph.links]
    return Survey(nodes, links, directed=spec.stated_direction is not False, omissions=graph.notes, format=FORMAT)


def demands(text: str, network: Network) -> list[Demand]:
    graph = parse_dimacs(text)
    network.require_nodes((end for link in graph.links for end in link), "")
    return [Demand(source=a, target=b, rate=rate) for (a, b), rate in zip(graph.links, graph.weights, strict=True)]
