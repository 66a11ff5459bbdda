"""The routes that make up a given traffic, so that a program can start from it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from wmf.backend.pricing.routes import Kind, Route, Router, coded_link
from wmf.lp.traffic import Path, Traffic
from wmf.network.graph import Network


def routes_of(traffic: Traffic, router: Router) -> Iterator[Route]:
    """The traffic may come from another formulation. Paths that break a hop limit are left out."""
    linear, network = router.linear, router.linear.instance.network
    commodity_of = {
        (demand, None if commodity.inward else leaf): k
        for k, commodity in enumerate(router.commodities)
        for demand, leaf in zip(commodity.demands.tolist(), commodity.leaves.tolist(), strict=True)
    }
    paths: dict[int, list[Path]] = defaultdict(list)
    for path in traffic.paths():
        k = commodity_of.get((path.demand, None), commodity_of.get((path.demand, network.target[path.links[-1]])))
        if k is not None and len(path.links) <= (router.commodities[k].max_hops or len(path.links)):
            paths[k].append(path)

    for k, own in paths.items():
        if len(router.commodities[k].demands) == 1:
            amount = linear.demand_factor[own[0].demand]
            yield from (router.along(k, [path._replace(rate=amount)]) for path in own)
            continue
        delivered: dict[int, float] = defaultdict(float)
        for path in own:
            delivered[path.demand] += path.rate
        if len(delivered) == len(router.commodities[k].demands):
            factor = {demand: linear.demand_factor[demand] / total for demand, total in delivered.items()}
            yield router.along(k, [Path(demand, links, rate * factor[demand]) for demand, links, rate in own])

    owner = {demand: k for (demand, _), k in reversed(commodity_of.items())}
    for demand, spare in traffic.filler().items() if linear.rewards_traffic else ():
        if demand in traffic.coded:
            yield from (coded_link(owner[demand], link) for link in np.flatnonzero(spare).tolist())
        else:
            yield from (Route(owner[demand], ring, np.ones(len(ring)), Kind.CYCLE) for ring in _cycles(spare, network))


def _cycles(circulation: np.ndarray, network: Network) -> Iterator[np.ndarray]:
    """Follow the flow until a node repeats, take that cycle out, and begin again."""
    left = {link: circulation[link] for link in np.flatnonzero(circulation).tolist()}
    leaving = defaultdict(list)
    for link in left:
        leaving[network.source[link]].append(link)
    while left:
        trail, seen_at = [link := next(iter(left))], {network.source[link]: 0}
        while (node := network.target[trail[-1]]) not in seen_at and (
            onward := [e for e in leaving[node] if e in left]
        ):
            seen_at[node] = len(trail)
            trail.append(max(onward, key=left.__getitem__))
        # A trail that ends nowhere ran into rounding noise, which is dropped.
        cycle = trail[seen_at[node] :] if node in seen_at else trail[-1:]
        if node in seen_at:
            yield np.array(cycle)
        least = min(left[link] for link in cycle)
        for link in cycle:
            left[link] -= least
            if left[link] <= 1e-9 * least:
                del left[link]
