"""A NetJSON NetworkGraph. Its `cost` is a routing metric, and never a capacity."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from typing import Any

from wmf.errors import InputError
from wmf.files import limits
from wmf.files.attributes import record
from wmf.files.columns import LINK_FACTS, NODE_FACTS, QUALITY, TYPE, WIRED
from wmf.files.naming import Naming
from wmf.network.readers.draft import Draft, tracking
from wmf.network.readers.maps import entries, forget_stray_positions, name, part, position, stated_facts
from wmf.network.survey import Survey
from wmf.spec.network import NetworkSpec
from wmf.spec.validation import unchecked_copy

_DEAD = 2**22
"""The cost that olsrd gives a broken link."""
_ONE_TRANSMISSION = 1024
"""In olsrd's own units. Some exports divide all costs by it, that of a broken link too."""


def read(data: dict[str, Any], spec: NetworkSpec, naming: Naming) -> Survey:
    draft, owners = Draft(spec, naming), dict[str, set[str]]()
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
            for address in addresses if isinstance(addresses := entry.get("local_addresses"), list) else ():
                owners.setdefault(str(address).strip(), set()).add(name(entry, "id"))
        counts_transmissions = bool(re.fullmatch(r"etx([_-]\w+)?", str(data.get("metric")).strip().lower()))
        is_olsr = str(data.get("protocol")).strip().lower() in ("olsr", "olsrd", "olsrv1", "olsr1")
        costs = [_cost(entry) for entry in entries(data, "links", limits.LINKS, place)]
        is_scaled = is_olsr and any(0 < cost < _ONE_TRANSMISSION for cost in costs)
        for entry, cost in zip(entries(data, "links", limits.LINKS, place), costs, strict=True):
            if (counts_transmissions or is_olsr) and cost * (_ONE_TRANSMISSION if is_scaled else 1) >= _DEAD:
                draft.tally.note("left out", "link* that the routing daemon marks as dead")
                continue
            own = entry | part(entry, "properties")
            facts = record(own, (TYPE, WIRED), {}, naming) | stated_facts(own, LINK_FACTS, draft)
            if counts_transmissions and "quality" not in naming.stated:
                facts["quality"] = _usable_quality(entry, draft, spec)
            draft.add_link(_end(entry, "source", draft, owners), _end(entry, "target", draft, owners), facts, own)
    forget_stray_positions(draft)
    survey = draft.survey()
    survey.format = "NetJSON NetworkGraph"
    return survey


def _end(entry: dict[str, Any], key: str, draft: Draft, owners: dict[str, set[str]]) -> str:
    """A link may name a node by the address of any of its interfaces."""
    if (end := name(entry, key)) in draft.nodes or end not in owners:
        return end
    if len(owners[end]) > 1:
        raise InputError(
            f"several nodes have {end[:60]!r} among their local_addresses", "Name one by its id.", field=key
        )
    draft.tally.note("found", "end* of links by a node's local_addresses")
    return min(owners[end])


def _cost(entry: dict[str, Any]) -> float:
    """0 where it is unknown."""
    if any(str(entry.get(key)).lower() in ("infinite", "infinity", "inf") for key in ("cost", "cost_text")):
        return math.inf
    with suppress(InputError):
        return QUALITY.value(entry.get("cost")) or 0.0
    return 0.0


def _add_node(draft: Draft, entry: dict[str, Any]) -> None:
    node, properties = name(entry, "id"), part(entry, "properties")
    fields: dict[str, Any] = position(part(entry, "location") or part(properties, "location") or properties, draft)
    if properties.get("gateway", properties.get("is_gateway")) in (True, "true", "1"):
        fields["gateway"] = True
    fields |= stated_facts(entry | properties, NODE_FACTS, draft)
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
