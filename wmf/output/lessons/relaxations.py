"""Relaxations by the names that the literature gives them."""

from __future__ import annotations

from wmf.teach.comparison import Entry

NAMES = {
    "no_interference": "no interference",
    "cliques": "clique constraints",
    "edge_neighbourhoods": "edge neighbourhoods",
    "node_ordering": "node ordering",
    "inward_capacity": "oriented conflict graph",
    "symmetric_affectance": "affectance",
    "power_control_affectance": "affectance, power control",
    "bucket_constraints": "affectance by buckets",
    "mimo_antenna_caps": "affectance, antenna caps",
}


def relaxation_of(entry: Entry) -> str:
    """A user's block, or one that the spec names, goes by that name."""
    return " + ".join(NAMES.get(block, block) for block in entry.relaxations)
