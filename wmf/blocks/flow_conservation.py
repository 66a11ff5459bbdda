from __future__ import annotations

from collections import defaultdict
from typing import Any, ClassVar

import pyomo.environ as pyo

from wmf.blocks.base import Block, Role
from wmf.model.commodities import Commodity, pooled, separate
from wmf.model.quantities import Link, Model, composition_of
from wmf.model.route_rules import RouteRules

_MOST_SEPARATE_FLOWS = 200_000


class FlowConservation(Block):
    r"""Traffic may take any paths, and is neither made nor lost on the way.

    For each demand $d$ from $s$ to $t$, and each node $v$ but the source:

    $$\sum_{e \in \mathrm{in}(v)} f_d(e) - \sum_{e \in \mathrm{out}(v)} f_d(e) = T_d \cdot [v = t]$$

    $$\mathrm{load}(e) = \sum_d f_d(e)$$

    A multicast demand has one such flow to each target, and $f_d(e)$ is at least each of them. That assumes network
    coding. In a large model, demands with one source or one destination pool their flows, which changes no optimum.

    Under `max_hops` $= H$, the flow holds layers $g_1, \dots, g_H$ that deliver the same. Layer $h$ is the traffic on
    its $h$-th hop, so only $g_1$ leaves the source, and at each other node:

    $$\sum_{e \in \mathrm{out}(v)} g_{h + 1}(e) \le \sum_{e \in \mathrm{in}(v)} g_h(e)$$

    Source: Asgeirsson, Halldorsson and Mitra, Eq. 5; for multicast, Kuperman, Sun, Jones and Narula-Tam, section IV-A.
    """

    role: ClassVar[Role] = "routing"

    def _route_rules(self, model: Model) -> RouteRules:
        """The routes that the rows of `build` allow. The backend generates those, and never reads the rows."""
        return RouteRules()

    def build(self, block: pyo.Block, model: Model) -> None:
        composition = composition_of(model)
        ids = composition.instance.network.ids
        streams, carried = _flows(block, model)
        block.conservation = pyo.Constraint(pyo.Any)
        for name, (commodity, flow) in streams.items():
            composition.streams.append((commodity, list(flow.values())))
            delivered = defaultdict(list)
            for demand, leaf in zip(commodity.demands.tolist(), commodity.leaves.tolist(), strict=True):
                delivered[leaf].append(model.throughput[demand])
            for v, node in enumerate(ids):
                if commodity.roots == (v,) or not model.links_at(node):
                    continue
                gained = sum(flow[e] for e in model.links_to(node)) - sum(flow[e] for e in model.links_from(node))
                kept = -gained if commodity.inward else gained
                block.conservation[name, node] = kept <= 0 if v in commodity.roots else kept == sum(delivered[v])
            if commodity.max_hops is not None and commodity.max_hops < len(ids) - 1:
                _limit_hops(block, model, name, commodity, flow)

        @block.Constraint(model.links)
        def total(_: pyo.Block, a: str, b: str) -> Any:
            return model.load[a, b] == sum(flow[a, b] for flow in carried)


Flow = dict[Link, Any]


def _flows(block: pyo.Block, model: Model) -> tuple[dict[str, tuple[Commodity, Flow]], list[Flow]]:
    """The flows that are conserved, by name, and those that add up to the links' load."""
    instance = composition_of(model).instance
    links, ids = instance.network.links, instance.network.ids
    streams: dict[str, tuple[Commodity, Flow]] = {}
    block.branch = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
    block.coding = pyo.Constraint(pyo.Any)

    def new_flow(name: str) -> Flow:
        return {link: block.branch[name, *link] for link in links}

    pooling = model.component("flow") is None and len(instance.demands) * len(links) > _MOST_SEPARATE_FLOWS
    for commodity in pooled(instance) if pooling else ():
        name = f"{'to' if commodity.inward else 'from'} {' '.join(ids[root] for root in commodity.roots)}"
        streams[name] = commodity, new_flow(name)
    carried = [flow for _, flow in streams.values()]

    for d, demand in enumerate(instance.demands):
        if pooling and not demand.targets:
            continue
        carried.append(new_flow(str(d)) if pooling else {link: model.flow[d, *link] for link in links})
        for end, commodity in zip(demand.ends, separate(instance, d), strict=False):
            name = f"{d} to {end}" if demand.targets else str(d)
            streams[name] = commodity, new_flow(name) if demand.targets else carried[-1]
            for link in links if demand.targets else ():
                block.coding[name, *link] = streams[name][1][link] <= carried[-1][link]
    return streams, carried


def _limit_hops(block: pyo.Block, model: Model, name: str, commodity: Commodity, flow: Flow) -> None:
    """Layers count hops from the commodity's roots, which for an inward one are the destinations."""
    if block.component("layer") is None:
        block.layer = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
        block.within_flow, block.next_hop, block.same_delivery = (pyo.Constraint(pyo.Any) for _ in range(3))
    ids = composition_of(model).instance.network.ids
    roots = {ids[root] for root in commodity.roots}
    arriving, leaving = (model.links_from, model.links_to) if commodity.inward else (model.links_to, model.links_from)
    layers = [{e: block.layer[name, h, *e] for e in model.links} for h in range(1, (commodity.max_hops or 0) + 1)]
    beside = {e: flow[e] - sum(g[e] for g in layers) for e in model.links}

    for e in model.links:
        block.within_flow[name, *e] = beside[e] >= 0
    for v in filter(model.links_at, ids):
        block.same_delivery[name, v] = sum(beside[e] for e in arriving(v)) == sum(beside[e] for e in leaving(v))
        for h, g in enumerate(layers):
            if leaving(v) and (h > 0 or v not in roots):
                arrived = sum(layers[h - 1][e] for e in arriving(v)) if h > 0 else 0
                block.next_hop[name, h + 1, v] = sum(g[e] for e in leaving(v)) <= arrived
