"""How traffic answers prices: on paths that are nearly the cheapest, so that the answer changes smoothly."""

from __future__ import annotations

import numpy as np

from wmf.interference.kernels import kernel
from wmf.lp.paths import Arcs, shortest_tree
from wmf.lp.traffic import Traffic
from wmf.model.commodities import separate

_LEAST_LENGTH = 1e-9
"""As a share of the longest. Each hop must lead further from the root."""
_ELASTICITY, _MOST_CHANGE = 0.3, 1.5
_LEAST_THROUGHPUT = 1e-3
"""As a share of the mean, so that a demand can come back once its paths are cheap."""


class SoftRoutes:
    """The demands keep a plan's throughputs. Where the objective is a sum, the cheap ones gain on the dear ones.

    This only steers the search for an inequality, so it may ignore the model's other rows.
    """

    def __init__(self, planned: Traffic):
        linear, instance = planned.linear, planned.linear.instance
        interference, self._planned = instance.interference, planned.throughput
        self._capacity, nodes = interference.modes.capacity, len(instance.network.nodes)
        ends = interference.sender, interference.receiver
        self._arcs = {False: Arcs.between(*ends, nodes), True: Arcs.between(*ends[::-1], nodes)}
        self._commodities = [*instance.groups, *(it for d in instance.multicast for it in separate(instance, d))]
        self._parts = np.array([len(demand.targets or [demand.target]) for demand in instance.demands])
        self._hop = 1 / (planned.airtime @ self._capacity / interference.channels)
        """The length of a usual hop, at weights of which a slot holds 1."""

        worth = linear.objective_weights[linear.demand_column] / linear.demand_factor
        self._worth = np.zeros(len(worth)) if linear.concurrent else worth.clip(min=0)
        ranges = linear.conditioning.lagrangian.propagation.root
        self._most = ranges.upper[: len(worth)]
        self._least = ranges.lower[: len(worth)].clip(min=_LEAST_THROUGHPUT * self._planned.mean())
        self._throughput = self._planned.copy()

    def airtime(self, weight: np.ndarray, softness: float) -> np.ndarray:
        """By mode. A path gets e times less for each `softness` hops that it is dearer."""
        length, load, cost = self._lengths(weight), np.zeros(len(weight)), np.zeros(len(self._parts))
        for commodity in self._commodities:
            arcs, demands = self._arcs[commodity.inward], commodity.demands
            distance = shortest_tree(arcs, length, np.array(commodity.roots))[0]
            cost[demands] += distance[commodity.leaves] / self._parts[demands]
            wanted = np.bincount(commodity.leaves, (self._throughput / self._parts)[demands], len(distance))
            order = np.argsort(distance, kind="stable")[: np.count_nonzero(distance < np.inf)]
            load += _spread(arcs, length, distance, order, wanted, softness * self._hop)
        self._favour_the_cheap(cost)
        return load / self._capacity

    def least_weight(self, weight: np.ndarray) -> float:
        """That any routing of the plan's throughputs collects."""
        length, total = self._lengths(weight), 0.0
        for commodity in self._commodities:
            distance = shortest_tree(self._arcs[commodity.inward], length, np.array(commodity.roots))[0]
            sent = (self._planned / self._parts)[commodity.demands]
            total += distance[commodity.leaves[sent > 0]] @ sent[sent > 0]
        return total

    def _lengths(self, weight: np.ndarray) -> np.ndarray:
        length = weight / self._capacity
        return length.clip(min=_LEAST_LENGTH * max(length.max(), self._hop))

    def _favour_the_cheap(self, cost: np.ndarray) -> None:
        elastic = (self._worth > 0) & (cost < np.inf)
        if not (total := self._worth[elastic] @ self._planned[elastic]):
            return
        worth, cost = self._worth[elastic], cost[elastic]
        sent = self._throughput[elastic].clip(min=self._least[elastic])
        advantage = worth / cost * (sent @ cost) / (sent @ worth)
        sent *= advantage.clip(1 / _MOST_CHANGE, _MOST_CHANGE) ** _ELASTICITY
        self._throughput[elastic] = (sent * total / (sent @ worth)).clip(max=self._most[elastic])


@kernel
def _spread(
    arcs: Arcs, length: np.ndarray, distance: np.ndarray, order: np.ndarray, wanted: np.ndarray, softness: float
) -> np.ndarray:
    """The loads by Dial's algorithm. Forwards, add up the appeal of the paths to each node; backwards, share by it."""
    appeal, load = np.zeros(len(distance)), np.zeros(len(length))
    for node in order:
        appeal[node] += distance[node] == 0
        for at in range(arcs.start[node], arcs.start[node + 1]):
            arc = arcs.link[at]
            rise = distance[arcs.head[arc]] - distance[node]
            if rise > 0:
                load[arc] = appeal[node] * np.exp((rise - length[arc]) / softness)
                appeal[arcs.head[arc]] += load[arc]
    for place in range(len(order) - 1, -1, -1):
        node = order[place]
        for at in range(arcs.start[node], arcs.start[node + 1]):
            arc = arcs.link[at]
            load[arc] *= wanted[arcs.head[arc]] / appeal[arcs.head[arc]]
            wanted[node] += load[arc]
    return load
