"""`graphml`: the network as a directed graph, with what the schedule puts on each node and link."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import networkx as nx

from wmf.output.exports.facts import link_facts, node_facts, stated
from wmf.output.inert_text import spelled_out
from wmf.result import Result


def write(result: Result, path: Path) -> None:
    graph, links = nx.DiGraph(objective=result.objective, frame=result.frame), link_facts(result)
    if unit := result.problem.network.unit:
        graph.graph["unit"] = spelled_out(unit)
    graph.add_nodes_from((spelled_out(node), _inert(facts)) for node, facts in node_facts(result, links).items())
    for facts in map(_inert, map(stated, links)):
        graph.add_edges_from([(facts.pop("source"), facts.pop("target"), facts)])
    # Given a name, networkx would choose a compression by its suffix.
    with path.open("wb") as file:
        nx.write_graphml_xml(graph, file)


def _inert(facts: dict[str, Any]) -> dict[str, Any]:
    """XML has no way to hold most control characters, not even as references."""
    return {spelled_out(name): spelled_out(value) if isinstance(value, str) else value for name, value in facts.items()}
