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
    multicast = [part for d in instance.multicast for part in separate(instance, d)]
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
    return _carrying(traffic, flows)


def thinned(traffic: Traffic, links: int) -> Traffic:
    """With each demand's throughput moved onto its widest paths, as many as fit into about this many links."""
    linear, throughput = traffic.linear, traffic.throughput
    pooled_or_coded = len(traffic.flows) != np.count_nonzero(throughput) or linear.instance.multicast
    if np.count_nonzero(traffic.airtime) <= links or pooled_or_coded:
        return traffic
    kept: dict[int, list[Path]] = defaultdict(list)
    used: set[int] = set()
    for path in sorted(traffic.paths(), key=lambda path: -path.rate / throughput[path.demand]):
        if not kept[path.demand] or len(used) < links:
            kept[path.demand].append(path)
            used.update(path.links)
    flows = []
    for demand, paths in kept.items():
        hops = np.concatenate([path.links for path in paths])
        load = np.bincount(hops, np.repeat([path.rate for path in paths], [len(path.links) for path in paths]))
        load *= throughput[demand] / sum(path.rate for path in paths)
        flows.append(Flow(separate(linear.instance, demand)[0], np.flatnonzero(load), load[load > 0]))
    return _carrying(traffic, flows)


def _carrying(traffic: Traffic, flows: list[Flow]) -> Traffic:
    load = link_loads(flows, len(traffic.linear.instance.network.source))
    return replace(traffic, flows=flows, airtime=fastest_airtime(traffic.linear, load))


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
