"""Traffic to start from, other than the LP's own."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from wmf.lp.linear import LinearModel
from wmf.lp.packing import traffic_of
from wmf.lp.paths import Arcs, shortest_tree, tree_flow
from wmf.lp.traffic import Flow, Path, Traffic, fastest_airtime, link_loads
from wmf.model.commodities import Commodity, pooled, separate


def along_shortest_paths(linear: LinearModel) -> Traffic:
    """Each demand's rate on its path of least airtime, scaled to fit the links. Requirements are not heeded."""
    instance = linear.instance
    rates = np.array([demand.rate for demand in instance.demands])
    multicast = [part for d, demand in enumerate(instance.demands) if demand.targets for part in separate(instance, d)]
    flows = _shortest_flows(linear, pooled(instance) + multicast, rates)
    traffic = traffic_of(linear, flows, rates)
    return traffic.scaled(1 / traffic.airtime.max())


def on_drawn_paths(traffic: Traffic, seed: int) -> Traffic:
    """Randomised rounding: each demand moves onto one of its paths, drawn in proportion to their flow.

    A demand that the LP leaves without flow gets its shortest path, in case the schedule has room for it.
    """
    linear, random, throughput = traffic.linear, np.random.default_rng(seed), traffic.throughput
    paths: dict[int, list[Path]] = defaultdict(list)
    for path in traffic.paths():
        paths[path.demand].append(path)
    flows = []
    for demand in range(len(throughput)):
        (commodity,) = separate(linear.instance, demand)
        if rates := [path.rate for path in paths[demand]]:
            links = np.array(paths[demand][random.choice(len(rates), p=np.divide(rates, sum(rates)))].links)
        else:
            links = _shortest_flows(linear, [commodity], np.ones(len(throughput)))[0].links
        flows.append(Flow(commodity, links, np.full(len(links), throughput[demand])))
    load = link_loads(flows, len(linear.instance.network.source))
    return replace(traffic, flows=flows, airtime=fastest_airtime(linear, load))


def _shortest_flows(linear: LinearModel, commodities: list[Commodity], amounts: np.ndarray) -> list[Flow]:
    arcs = {inward: Arcs.of(linear.instance.network, inward) for inward in (False, True)}
    with np.errstate(divide="ignore"):
        length = 1 / linear.instance.interference.best_capacity
    flows = []
    for commodity in commodities:
        _, parent = shortest_tree(arcs[commodity.inward], length, np.array(commodity.roots))
        flows.append(
            Flow(commodity, *tree_flow(arcs[commodity.inward], parent, commodity.leaves, amounts[commodity.demands]))
        )
    return flows
