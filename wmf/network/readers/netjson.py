"""A NetJSON NetworkGraph. Its `cost` is a routing metric, and never a capacity."""

from __future__ import annotations

from typing import Any

from wmf.errors import InputError
from wmf.files import limits
from wmf.files.columns import QUALITY
from wmf.network.readers.draft import Draft, tracking
from wmf.network.readers.maps import entries, forget_stray_positions, name, part, position
from wmf.network.survey import Survey
from wmf.spec.network import NetworkSpec
from wmf.spec.validation import unchecked_copy


def read(data: dict[str, Any], spec: NetworkSpec) -> Survey:
    draft = Draft(spec.directed)
    draft.node_attributes.read, draft.link_attributes.read = ("id", "gateway", "is_gateway"), ("source", "target")
    with tracking() as place:
        if data.get("type") == "NetworkCollection":
            members = entries(data, "collection", limits.NODES, place)
            graphs = [member for member in members if member.get("type") == "NetworkGraph"]
            if len(graphs) != 1:
                place.field = "collection"
                raise InputError(f"it holds {len(graphs)} graphs", "Save one NetworkGraph as a file of its own.")
            data = graphs[0]
        for entry in entries(data, "nodes", limits.NODES, place):
            _add_node(draft, entry)
        counts_transmissions = str(data.get("metric")).lower() == "etx"
        for entry in entries(data, "links", limits.LINKS, place):
            pair = name(entry, "source"), name(entry, "target")
            draft.add_link(*pair, {}, (_usable_quality(entry, draft, spec) if counts_transmissions else None,))
            draft.link_attributes.add(pair, entry | part(entry, "properties"))
    forget_stray_positions(draft)
    return draft.survey()


def _add_node(draft: Draft, entry: dict[str, Any]) -> None:
    node, properties = name(entry, "id"), part(entry, "properties")
    fields: dict[str, Any] = position(part(entry, "location") or part(properties, "location") or properties, draft)
    if properties.get("gateway", properties.get("is_gateway")) in (True, "true", "1"):
        fields["gateway"] = True
    draft.node_attributes.add(node, entry | properties)
    if known := draft.nodes.get(node):
        draft.tally.note("merged", "repeated node*")
        # The first position stands; a repeat only fills in what was missing.
        added = {key: value for key, value in fields.items() if key == "gateway" or not known.located}
        draft.nodes[node] = unchecked_copy(known, **added)
    else:
        draft.add_node({"id": node, **fields})


def _usable_quality(entry: dict[str, Any], draft: Draft, spec: NetworkSpec) -> float | None:
    """A cost that is no ETX stops the reading only where capacities depend on it."""
    try:
        return _quality(entry)
    except InputError:
        if spec.scale_by_quality:
            raise
        draft.tally.note("ignored", "unusable ETX cost*")
        return None


def _quality(entry: dict[str, Any]) -> float | None:
    """ETX is the expected number of transmissions to a packet, so one over it is the share that succeed."""
    if (cost := QUALITY.value(entry.get("cost"))) is None:
        return None
    if cost < 1:
        raise InputError(f"an ETX of {cost:g} is below 1", "Correct it, or remove scale_by_quality.", field="cost")
    return 1 / cost
