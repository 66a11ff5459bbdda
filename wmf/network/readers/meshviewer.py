"""The meshviewer.json of Freifunk and other batman-adv communities."""

from __future__ import annotations

from collections import Counter
from typing import Any

from wmf.errors import listing
from wmf.files import limits
from wmf.files.columns import QUALITY
from wmf.files.numbers import flag
from wmf.network.readers.draft import Draft, tracking
from wmf.network.readers.maps import entries, forget_stray_positions, name, part, position
from wmf.network.survey import Absence, Survey

_OFFLINE = Absence("the map shows it offline", "Name another node, or use a map on which it is online.")


def read(data: dict[str, Any]) -> Survey:
    draft, other_types = Draft(directed=False), Counter[str]()
    draft.node_attributes.read = "node_id", "is_online", "is_gateway"
    draft.link_attributes.read = "source", "target", "source_tq", "target_tq", "type"
    with tracking() as place:
        for entry in entries(data, "nodes", limits.NODES, place):
            _add_node(draft, entry)
        draft.left_out = {node: absence for node, absence in draft.left_out.items() if node not in draft.nodes}
        draft.tally.note("left out", "offline node*", len(draft.left_out))
        for entry in entries(data, "links", limits.LINKS, place):
            if (kind := str(entry.get("type") or "untyped").strip().lower()) == "wifi":
                _add_link(draft, entry)
            else:
                other_types[ascii(kind[:20])[1:-1]] += 1

    kinds = listing(f"{count} {kind}" for kind, count in other_types.items())
    draft.tally.note("left out", f"link* other than wifi ({kinds})", other_types.total())
    # batman-adv finds a quality only if packets pass both ways, so a lone 0 is an end that has not reported.
    draft.tally.note("kept", "link* with quality 0 in one direction", list(draft.quality.values()).count(0))
    forget_stray_positions(draft)
    survey = draft.survey()
    survey.why_no_links = "the map has no wifi link between online nodes" + (f" (it has {kinds})" if kinds else "")
    return survey


def _add_node(draft: Draft, entry: dict[str, Any]) -> None:
    node = name(entry, "node_id")
    if entry.get("is_online") is not None and not flag(entry["is_online"]):
        draft.left_out[node] = _OFFLINE
    elif node in draft.nodes:
        draft.tally.note("merged", "repeated node*")
    else:
        draft.add_node(
            {"id": node, "gateway": flag(entry.get("is_gateway")), **position(part(entry, "location"), draft)}
        )
        draft.node_attributes.add(node, entry)


def _add_link(draft: Draft, entry: dict[str, Any]) -> None:
    quality = QUALITY.value(entry.get("source_tq")), QUALITY.value(entry.get("target_tq"))
    if quality == (0, 0):
        draft.tally.note("left out", "link* with quality 0 both ways")
    else:
        pair = name(entry, "source"), name(entry, "target")
        draft.add_link(*pair, {}, quality)
        draft.link_attributes.add(pair, entry)
