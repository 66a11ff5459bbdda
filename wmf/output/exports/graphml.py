"""`graphml`: the network as a directed graph, with what the schedule puts on each node and link."""

from __future__ import annotations

from pathlib import Path

import networkx as nx

from wmf.output.exports.facts import link_facts, node_facts, stated
from wmf.output.inert_text import spelled_out
from wmf.result import Result


def write(result: Result, path: Path) -> None:
    graph, links = nx.DiGraph(objective=result.objective, frame=result.frame), link_facts(result)
    if unit := result.problem.network.unit:
        graph.graph["unit"] = spelled_out(unit)
    # XML has no way to hold most control characters, not even as references.
    for node, facts in node_facts(result, links).items():
        name = {"name": spelled_out(facts["name"])} if "name" in facts else {}
        graph.add_node(spelled_out(node), **facts | name)
    for facts in map(stated, links):
        ends = spelled_out(facts.pop("source")), spelled_out(facts.pop("target"))
        graph.add_edge(*ends, **facts)
    # Given a name, networkx would choose a compression by its suffix.
    with path.open("wb") as file:
        nx.write_graphml_xml(graph, file)
