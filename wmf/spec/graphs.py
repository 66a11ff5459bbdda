"""A networkx graph as the `network` part of a spec."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

from wmf.errors import InputError
from wmf.files import limits
from wmf.files.attributes import link_record, node_record
from wmf.files.columns import link_fields, node_fields
from wmf.spec.ids import id_text


def with_graph_written_out(value: object) -> object:
    """A graph, or a mapping that has one as its `nodes`, with nodes and links listed. Anything else is unchanged."""
    if _is_graph(value):
        value = {"nodes": value}
    if not isinstance(value, Mapping) or not _is_graph(graph := value.get("nodes")):
        return value
    written = {**value, "nodes": _nodes(graph)}
    if all(value.get(key) is None for key in ("range", "links", "links_file", "gains")):
        written |= {"links": _links(graph), "directed": graph.is_directed()}  # type: ignore[union-attr]
    return written


def _is_graph(value: object) -> bool:
    # Whoever holds a graph has imported networkx already; nobody else need wait for it.
    networkx = sys.modules.get("networkx")
    return networkx is not None and isinstance(value, networkx.Graph)


def _nodes(graph: Any) -> list[dict[str, Any]]:
    limits.NODES.check(len(graph))
    nodes = []
    for node, attributes in graph.nodes(data=True):
        try:
            nodes.append({"id": id_text(node), **node_fields(node_record(attributes, {}))})
        except InputError as error:
            raise InputError(error.fault, error.cure, field=f"nodes[{node!r}].{error.field}") from None
    return nodes


def _links(graph: Any) -> list[dict[str, Any]]:
    limits.LINKS.check(graph.number_of_edges())
    links = []
    for a, b, attributes in graph.edges(data=True):
        try:
            links.append({"source": id_text(a), "target": id_text(b), **link_fields(link_record(attributes, {}))})
        except InputError as error:
            raise InputError(error.fault, error.cure, field=f"edges[{a!r}, {b!r}].{error.field}") from None
    return links
