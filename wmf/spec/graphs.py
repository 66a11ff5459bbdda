"""A networkx graph as the `network` part of a spec."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

from wmf.errors import InputError
from wmf.files import limits
from wmf.files.attributes import link_record, node_record
from wmf.files.columns import checked_share, link_fields, node_fields
from wmf.spec.attributes import scalars_among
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


def listed_node(node: str, record: dict[str, Any], own: Mapping[str, object]) -> dict[str, Any]:
    """The node as a spec lists it. `own` is what its source holds besides the `record`."""
    return {"id": node, **node_fields(record), **_attributes(own)}


def listed_link(a: str, b: str, record: dict[str, Any], own: Mapping[str, object]) -> dict[str, Any]:
    quality = {"quality": checked_share(record["quality"], "quality")} if "quality" in record else {}
    return {"source": a, "target": b, **link_fields(record), **quality, **_attributes(own)}


def _attributes(own: Mapping[str, object]) -> dict[str, Any]:
    return {"attributes": scalars} if own and (scalars := scalars_among(own)) else {}


def _is_graph(value: object) -> bool:
    # Whoever holds a graph has imported networkx already; nobody else need wait for it.
    networkx = sys.modules.get("networkx")
    return networkx is not None and isinstance(value, networkx.Graph)


def _nodes(graph: Any) -> list[dict[str, Any]]:
    limits.NODES.check(len(graph))
    nodes = []
    for node, attributes in graph.nodes(data=True):
        try:
            own: dict[str, Any] = {}
            nodes.append(listed_node(id_text(node), node_record(attributes, own), own))
        except InputError as error:
            raise InputError(error.fault, error.cure, field=f"nodes[{node!r}].{error.field}") from None
    return nodes


def _links(graph: Any) -> list[dict[str, Any]]:
    limits.LINKS.check(graph.number_of_edges())
    links = []
    for a, b, attributes in graph.edges(data=True):
        try:
            own: dict[str, Any] = {}
            links.append(listed_link(id_text(a), id_text(b), link_record(attributes, own), own))
        except InputError as error:
            raise InputError(error.fault, error.cure, field=f"edges[{a!r}, {b!r}].{error.field}") from None
    return links
