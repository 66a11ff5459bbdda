"""What a generator or a file says about a network, before the spec's defaults and filters apply."""

from __future__ import annotations

from dataclasses import dataclass, field

from wmf.spec.network import Gain, Link, Node


@dataclass
class Survey:
    nodes: list[Node]
    links: list[Link] | None = None
    """None where the source says nothing of links."""
    directed: bool = False
    gains: list[Gain] | None = None
    quality: dict[tuple[str, str], float] = field(default_factory=dict)
    """The share of packets that arrive, by (source, target), where the source reports it."""
    omissions: list[str] = field(default_factory=list)
    """What was left out or merged, each as a phrase with a count: "left out 3 offline nodes"."""
