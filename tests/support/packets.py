"""Small problems of whole packets."""

import wmf
from support.paths import CASES

PACKET_CASES = CASES / "packets"


def problem(links, demands, *blocks, qualities=None, **fields):
    """Nodes are letters: 'ab' is a radio link, and 'a=b' a cable. A demand 'ac' has one packet."""
    nodes = [{"id": v} for v in sorted(set(links) - set(" ="))]
    listed = [
        {"source": it[0], "target": it[-1], "wired": "=" in it, "quality": (qualities or {}).get(it)}
        for it in links.split()
    ]
    demands = [demand(it) if isinstance(it, str) else it for it in demands]
    rest = {"interference": {"type": "k_hop", "k": 1}, "blocks": ["shortest_frame", *blocks]} | fields
    return wmf.Problem(network={"nodes": nodes, "links": listed}, demands=demands, **rest)


def demand(ends, packets=1, **terms):
    return {"source": ends[0], "target": ends[1], "packets": packets, **terms}
