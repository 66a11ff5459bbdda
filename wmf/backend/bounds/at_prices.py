"""The Lagrangian bound at prices that came from no LP."""

from __future__ import annotations

import numpy as np

from wmf.backend.pricing.exact import SlotRelaxation
from wmf.backend.pricing.routes import LinkPrices, Router
from wmf.backend.search import Search
from wmf.lp.clock import Deadline
from wmf.lp.paths import shortest_tree


class BoundAtPrices:
    """A schedule's airtime is worth at most the best slot, and its traffic costs at least its shortest paths."""

    stage = "bound"

    def applies(self, search: Search) -> bool:
        return search.airtime_prices is not None and not search.incumbent.is_proved

    def run(self, search: Search, deadline: Deadline) -> None:
        assert search.airtime_prices is not None
        linear, router = search.linear, Router(search.linear)
        interference, weight = linear.instance.interference, search.airtime_prices / search.airtime_prices.max()
        price = np.full(len(interference.best_capacity), np.inf)
        price[interference.modes.link] = weight / interference.modes.capacity
        cost = router.cheapest(LinkPrices(price), np.zeros(len(router.commodities)))[1]
        if linear.concurrent:
            level, rates, _ = linear.concurrent
            value_per_cost = linear.objective_weights[level] / (
                cost @ (rates / linear.demand_factor)[router.first_demand]
            )
        else:
            value_per_cost = (linear.objective_weights[router.level] / cost).max()
        weight = _least_prices(router, price)[interference.modes.link] * interference.modes.capacity
        slot_value = SlotRelaxation(interference, weight).limit(0, deadline)
        search.incumbent.offer_bound((1 + 1e-7) * slot_value * value_per_cost)


def _least_prices(router: Router, price: np.ndarray) -> np.ndarray:
    """The lowest prices under which no path from any root to its farthest leaf is shorter than under these."""
    least = np.zeros(len(price))
    for whole, *_ in router.groups:
        arcs = router.arcs[whole.inward]
        distance = shortest_tree(arcs, price, np.array(whole.roots))[0]
        distance = distance.clip(max=distance[whole.leaves].max())
        least = np.maximum(least, distance[arcs.head] - distance[arcs.tail])
    return least
