"""What tables, graphs and maps say about each node and link of a result."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from wmf.result import Result
from wmf.result.link_use import LinkUse, link_use


@dataclass(slots=True)
class LinkFacts:
    source: str
    target: str
    capacity: float | None
    """None where the scheduler picks among rates."""
    slots: int
    airtime: float
    load: float
    energy: float | None
    """None outside `sinr`."""
    quality: float | None
    wired: bool | None
    """None in a network without cables."""


def link_facts(result: Result) -> list[LinkFacts]:
    """Every one-way link, used or not, in the network's order."""
    network, interference = result.problem.network, result.problem.interference
    has_rates, uses, links = bool(getattr(interference, "rates", None)), link_use(result), []
    has_cables = any(link.wired for link in network.links or ())
    for link in network.links or ():
        use = uses.get((link.source, link.target), LinkUse())
        capacity = None if has_rates and not link.wired else link.capacity or network.capacity
        energy = use.energy if interference.type == "sinr" else None
        links.append(
            LinkFacts(
                link.source,
                link.target,
                capacity,
                use.slots,
                use.airtime,
                use.load,
                energy,
                link.quality,
                link.wired if has_cables else None,
            )
        )
    return links


def node_facts(result: Result, links: list[LinkFacts]) -> dict[str, dict[str, Any]]:
    """By id: what the spec says of a node, and the airtime of its links."""
    airtime: dict[str, float] = defaultdict(float)
    for link in links:
        airtime[link.source] += link.airtime
        airtime[link.target] += link.airtime
    return {
        node.id: node.model_dump(exclude={"id", "attributes"}, exclude_none=True) | {"airtime": airtime[node.id]}
        for node in result.problem.network.nodes or ()
    }


def stated(link: LinkFacts) -> dict[str, Any]:
    """The facts that the link has, by name."""
    return {name: value for name in LinkFacts.__match_args__ if (value := getattr(link, name)) is not None}
