"""Node-link JSON, as networkx and D3 write it: lists of nodes and of links, with their attributes."""

from __future__ import annotations

from typing import Any

from wmf.files import limits
from wmf.files.numbers import flag
from wmf.network.readers.draft import Draft, tracking
from wmf.network.readers.maps import entries, name
from wmf.network.survey import Survey
from wmf.spec.network import NetworkSpec


def read(data: dict[str, Any], spec: NetworkSpec) -> Survey:
    draft, links = Draft(flag(data.get("directed", spec.directed))), "edges" if "edges" in data else "links"
    with tracking() as place:
        for entry in entries(data, "nodes", limits.NODES, place):
            draft.add_graph_node(name(entry, "id"), {key: entry[key] for key in entry if key != "id"})
        for entry in entries(data, links, limits.LINKS, place):
            attributes = {key: entry[key] for key in entry if key not in ("source", "target")}
            draft.add_graph_edge(name(entry, "source"), name(entry, "target"), attributes)
    return draft.survey(has_links=bool(data.get(links)))
