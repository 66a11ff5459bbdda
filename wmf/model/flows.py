"""The variables for the flow of each commodity on each link."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import pyomo.environ as pyo

from wmf.model.commodities import Commodity, pooled, separate

if TYPE_CHECKING:
    from wmf.model.quantities import Composition

ByLink = dict[tuple[str, str], Any]

_MOST_SEPARATE_FLOWS = 200_000


@dataclass(frozen=True, eq=False)
class CommodityFlow:
    """The traffic of one demand to one target or, in a large model, of all demands that share an end."""

    name: str
    roots: frozenset[str]
    inward: bool
    """Whether it runs towards the roots. Otherwise it starts there."""
    leaves: dict[str, list[int]]
    """The demands that have their other end at each node."""
    on: ByLink
    """Its variable on each link."""
    coded: ByLink | None
    """Under multicast, the demand's own flow, which serves all of its targets at once."""
    layers: list[ByLink]
    """Under `max_hops`, variables for its first hop from the roots, for its second, and so on."""


class Stream(NamedTuple):
    """The same for reading a solution: its variables in the order of the links."""

    commodity: Commodity
    flow: list[Any]
    coded: list[Any] | None
    layers: list[list[Any]]


def commodity_flows(block: pyo.Block, composition: Composition) -> list[CommodityFlow]:
    instance, model = composition.instance, block.model()
    links, ids, flows = instance.network.links, instance.network.ids, []
    block.branch = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
    # A user's routing block states its constraints beside those of the block that stands for its routes.
    is_the_routing = any(part.component is block and part.role == "routing" for part in composition.parts)

    def new_flow(name: str) -> ByLink:
        return {link: block.branch[name, *link] for link in links}

    def add(name: str, commodity: Commodity, on: ByLink, coded: ByLink | None = None) -> None:
        leaves = defaultdict(list)
        for demand, leaf in zip(commodity.demands.tolist(), commodity.leaves.tolist(), strict=True):
            leaves[ids[leaf]].append(demand)
        hops = commodity.max_hops if commodity.max_hops is not None and commodity.max_hops < len(ids) - 1 else 0
        if hops and block.component("layer") is None:
            block.layer = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
        layers = [{link: block.layer[name, h, *link] for link in links} for h in range(1, hops + 1)]
        roots = frozenset(ids[root] for root in commodity.roots)
        flows.append(CommodityFlow(name, roots, commodity.inward, dict(leaves), on, coded, layers))
        if is_the_routing:
            in_order = list(on.values()), list(coded.values()) if coded else None, [list(g.values()) for g in layers]
            composition.streams.append(Stream(commodity, *in_order))

    is_large = len(instance.demands) * len(links) > _MOST_SEPARATE_FLOWS
    pooling = is_the_routing and is_large and model.component("flow") is None
    for commodity in pooled(instance) if pooling else ():
        name = f"{'to' if commodity.inward else 'from'} {' '.join(ids[root] for root in commodity.roots)}"
        name += f" in {commodity.max_hops} hops" if commodity.max_hops else ""
        add(name, commodity, new_flow(name))
    flow = None if pooling else model.flow
    for d, demand in enumerate(instance.demands):
        if pooling and not demand.targets:
            continue
        own = new_flow(str(d)) if flow is None else {link: flow[d, *link] for link in links}
        for end, commodity in zip(demand.ends, separate(instance, d), strict=False):
            if demand.targets:
                add(f"{d} to {end}", commodity, new_flow(f"{d} to {end}"), coded=own)
            else:
                add(str(d), commodity, own)
    return flows
