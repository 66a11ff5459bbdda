"""Traffic to start from, other than the LP's own."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy import sparse

from wmf.backend.packing import traffic_of
from wmf.backend.plan import Plan
from wmf.backend.pricing.routes import Router
from wmf.lp.linear import LinearModel
from wmf.lp.traffic import Path, Traffic, carrying, flow_along
from wmf.model.commodities import separate
from wmf.schedulers.queues import longest_queue_first
from wmf.schedulers.timed_slots import TimedSlots


def along_fastest_routes(linear: LinearModel) -> Traffic:
    """Each demand's rate on its route of least airtime, scaled to fit the links. Requirements are not heeded."""
    router, rates = Router(linear), np.array([demand.rate for demand in linear.instance.demands])
    units = (rates / linear.demand_factor)[router.first_demand]
    traffic = traffic_of(linear, [router.flow_of(route, units[route.commodity]) for route in router.fastest()], rates)
    return traffic.scaled(1 / (traffic.time.max() or 1))


def switched_on(traffic: Traffic, timed: TimedSlots) -> Traffic:
    """With each integer variable raised as far as its rows need in these slots, where it is the only one in the row."""
    if not (linear := traffic.linear).integer.any():
        return traffic
    columns = (traffic := Plan.squeezed(traffic, timed).traffic).columns.copy()
    terms = sparse.coo_array(linear.own[:-1, linear.integer])
    terms.eliminate_zeros()
    limit = np.where(terms.data < 0, linear.row_upper[terms.row], linear.row_lower[terms.row])
    needed = np.ceil((limit - traffic.row_values()[terms.row]) / terms.data)
    is_alone = np.bincount(terms.row)[terms.row] == 1
    np.maximum.at(columns, np.flatnonzero(linear.integer)[terms.col[is_alone]], needed[is_alone])
    return replace(traffic, columns=columns).valued()


def quick_slots(traffic: Traffic) -> TimedSlots:
    return longest_queue_first(traffic.linear.instance.interference, traffic.airtime, resolution=100)


def on_drawn_paths(traffic: Traffic, linear: LinearModel, seed: int) -> Traffic:
    """Randomised rounding: each demand moves onto one of its paths, drawn in proportion to their flow."""
    random, throughput = np.random.default_rng(seed), traffic.throughput
    paths: dict[int, list[Path]] = defaultdict(list)
    for path in traffic.paths():
        if len(path.links) <= (linear.instance.demands[path.demand].max_hops or len(path.links)):
            paths[path.demand].append(path)
    flows = []
    for demand, own in sorted(paths.items()):
        rates = np.array([path.rate for path in own])
        drawn = own[random.choice(len(own), p=rates / rates.sum())]
        # A path from another solver may pass one end of an anycast demand on its way to another.
        ends = [linear.instance.network.node_number[end] for end in linear.instance.demands[demand].ends]
        hops = 1 + int(np.isin(linear.instance.network.target[drawn.links], ends).argmax())
        path = Path(demand, drawn.links[:hops], throughput[demand])
        flows.append(flow_along(separate(linear.instance, demand)[0], [path]))
    return carrying(traffic.linear, traffic.columns, flows)


def thinned(traffic: Traffic, links: int) -> Traffic:
    """With each demand's throughput moved onto its widest paths, as many as fit into about this many links."""
    instance, throughput = traffic.linear.instance, traffic.throughput
    if np.count_nonzero(traffic.airtime) <= links or traffic.linear.has_one_level or instance.multicast:
        return traffic
    kept: dict[int, list[Path]] = defaultdict(list)
    used: set[int] = set()
    for path in sorted(traffic.paths(), key=lambda path: -path.rate / throughput[path.demand]):
        if not kept[path.demand] or len(used) < links:
            kept[path.demand].append(path)
            used.update(path.links)
    flows = [
        flow_along(separate(instance, demand)[0], paths).scaled(throughput[demand] / sum(path.rate for path in paths))
        for demand, paths in kept.items()
    ]
    return carrying(traffic.linear, traffic.columns, flows)
