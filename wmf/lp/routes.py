"""Routes as columns: the cheapest ones at given link prices."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wmf.lp.linear import LinearModel
from wmf.lp.paths import Arcs, shortest_tree, tree_flow
from wmf.model.commodities import Commodity, pooled, separate

_BUNDLES = 100
_ROUTES_WANTED = 32


class Route(NamedTuple):
    """A way to serve one unit of a commodity: a path, a tree, or a mix of them."""

    commodity: int
    links: np.ndarray
    loads: np.ndarray


class Router:
    """Each demand is a commodity, unless all move with one level; then those with one root are routed together."""

    def __init__(self, linear: LinearModel):
        self.linear, network = linear, linear.instance.network
        self.arcs = {inward: Arcs.of(network, inward) for inward in (False, True)}
        groups, demands = pooled(linear.instance), len(linear.demand_column)
        one_level = len(np.unique(linear.demand_column)) < demands
        self.commodities: list[Commodity] = []
        self._groups: list[tuple[Commodity, np.ndarray, int]] = []
        for group in groups:
            size = len(group.demands)
            pieces = np.array_split(np.arange(size), max(1, _BUNDLES * size // demands) if one_level else size)
            self._groups.append((group, np.array([piece[0] for piece in pieces]), len(self.commodities)))
            self.commodities += map(group.part, pieces)
        self.branches: list[list[int]] = []
        """For each multicast demand, its commodities: one to a target."""
        for own in (separate(linear.instance, demand) for demand in linear.instance.multicast):
            self.branches.append([len(self.commodities) + number for number in range(len(own))])
            self._groups += [(branch, np.zeros(1, int), k) for branch, k in zip(own, self.branches[-1], strict=True)]
            self.commodities += own
        self.level = linear.demand_column[[commodity.demands[0] for commodity in self.commodities]]
        """The column that says how many units of each commodity flow."""

        interference, number = linear.instance.interference, network.node_number
        room = np.bincount(interference.sender, interference.modes.capacity * interference.parallel, len(number))
        most = room[[number[demand.source] for demand in linear.instance.demands]] / linear.demand_factor
        self.most = np.array([most[commodity.demands].min() for commodity in self.commodities])
        """No commodity can have more units than this."""

    def lengths(self, price: np.ndarray) -> np.ndarray:
        """Prices, with ties broken in favour of fewer and faster hops."""
        capacity = self.linear.instance.interference.best_capacity
        with np.errstate(divide="ignore"):
            hop = capacity[capacity > 0].min() / capacity
        return price + hop * 1e-11 * (price[np.isfinite(price)].max(initial=0) or 1e-100)

    def cheapest(
        self,
        price: np.ndarray,
        worth: np.ndarray,
        detours: bool = True,
        most: int = 2000,
        own_prices: dict[int, np.ndarray] | None = None,
    ) -> tuple[list[Route], np.ndarray]:
        """Routes that cost less than a unit of their commodity is `worth`, and each commodity's least cost."""
        common, costs = self.lengths(price), np.empty(len(self.commodities))
        trees = []
        for group, starts, first in self._groups:
            length = self.lengths(own_prices[first]) if own_prices and first in own_prices else common
            distance, parent = shortest_tree(self.arcs[group.inward], length, np.array(group.roots))
            amounts = self.linear.demand_factor[group.demands]
            costs[first : first + len(starts)] = np.add.reduceat(distance[group.leaves] * amounts, starts)
            trees += [(length, distance, parent)] * len(starts)
        gainful = np.flatnonzero(costs < worth)
        gainful = gainful[np.argsort(costs[gainful] - worth[gainful], kind="stable")][:most]
        routes = []
        for k in gainful.tolist():
            commodity, (length, distance, parent) = self.commodities[k], trees[k]
            amounts = self.linear.demand_factor[commodity.demands]
            routes.append(Route(k, *tree_flow(self.arcs[commodity.inward], parent, commodity.leaves, amounts)))
            if detours and len(commodity.leaves) == 1 and (extra := _ROUTES_WANTED // len(gainful) - 1) > 0:
                others = self._detours(commodity, length, distance, parent, worth[k] / amounts[0], routes[-1].links)
                routes += [
                    Route(k, path, np.full(len(path), amounts[0]))
                    for _, path in zip(range(extra), others, strict=False)
                ]
        return routes, costs

    def _detours(
        self,
        commodity: Commodity,
        length: np.ndarray,
        distance: np.ndarray,
        parent: np.ndarray,
        worth: float,
        shortest: np.ndarray,
    ) -> Iterator[np.ndarray]:
        """With few commodities, one path each makes slow rounds. These are the best paths through other nodes."""
        out, back, one = self.arcs[commodity.inward], self.arcs[not commodity.inward], np.ones(1)
        onward, next_link = shortest_tree(back, length, commodity.leaves)
        cost, visited = distance + onward, np.zeros(len(distance), dtype=bool)
        visited[out.head[shortest]] = visited[list(commodity.roots)] = True
        for via in np.argsort(cost, kind="stable")[: np.count_nonzero(cost < worth), None]:
            if not visited[via[0]]:
                path = np.concatenate([tree_flow(out, parent, via, one)[0], tree_flow(back, next_link, via, one)[0]])
                stops = out.head[path].tolist()
                visited[stops] = True
                if len({*stops, *commodity.roots}) == len(stops) + len(commodity.roots):
                    yield path
