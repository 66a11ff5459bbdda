"""Node-link JSON, as networkx and D3 write it: lists of nodes and of links, with their attributes."""

from __future__ import annotations

import re
from typing import Any

from wmf.files import limits
from wmf.files.columns import ID, SOURCE, TARGET
from wmf.files.naming import Naming
from wmf.files.numbers import flag
from wmf.files.reference_systems import declared_in
from wmf.network.readers.draft import Draft, tracking
from wmf.network.readers.maps import entries, name, part
from wmf.network.survey import Survey
from wmf.spec.network import NetworkSpec


def read(data: dict[str, Any], spec: NetworkSpec, naming: Naming) -> Survey:
    draft, links = Draft(spec, naming, flag(data.get("directed"))), "edges" if "edges" in data else "links"
    with tracking() as place:
        for entry in entries(data, "nodes", limits.NODES, place):
            named_by = naming.key(ID, entry)
            draft.add_graph_node(_id(entry, named_by), {key: entry[key] for key in entry if key != named_by})
        for entry in entries(data, links, limits.LINKS, place):
            a, b = naming.key(SOURCE, entry), naming.key(TARGET, entry)
            draft.add_graph_edge(_id(entry, a), _id(entry, b), {key: entry[key] for key in entry if key not in (a, b)})
    survey = draft.survey(has_links=bool(data.get(links)))
    survey.format, survey.crs = "node-link graph", declared_in(part(data, "graph")) or declared_in(data)
    return survey


def _id(entry: dict[str, Any], key: str) -> str:
    """networkx writes the node (0, 1) as a list. It gets the id that it has when the graph itself is given."""
    return _as_tuple(value) if isinstance(value := entry.get(key), list) and value else name(entry, key)


def _as_tuple(value: object) -> str:
    if isinstance(value, list):
        return f"({', '.join(map(_as_tuple, value))}{',' if len(value) == 1 else ''})"
    # Numbers come here as they are spelled.
    return value if isinstance(value, str) and re.fullmatch(r"-?\d[\d.e+-]*", value) else repr(value)
