"""Max-min routing of very many demands under limits on links, without an LP.

Each row gets a price that grows exponentially with its congestion. In turn, each demand moves to its shortest path
if that lowers the sum of the prices. Among thousands, one demand is so small that keeping it whole costs next to
nothing. The same prices give an upper bound, so the method knows how close it is.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from wmf.backend.duals import Duals, Generated
from wmf.backend.packing import is_packing, limit_rows, own_limits, routes_freely, traffic_of
from wmf.backend.pricing.routes import LinkPrices, Router
from wmf.interference.kernels import kernel
from wmf.lp.clock import Deadline
from wmf.lp.linear import Family, LinearModel
from wmf.lp.paths import Arcs, shortest_tree
from wmf.lp.traffic import Flow, Traffic, fastest_airtime, link_loads
from wmf.model.valid_rows import roughly

_CLOSE_ENOUGH = 0.004
_NEGLIGIBLE = 1e-4
_SHARPNESS = 5
"""At first; it rises to ten times the number of passes. The price of a row falls by a factor of e for each
1 / sharpness that it is less congested than the worst."""

Paths = tuple[np.ndarray, np.ndarray]
"""Where each demand's links start, and the links."""


@dataclass(frozen=True)
class Balanced:
    traffic: Traffic
    """It satisfies every row that was found."""
    bound: float
    duals: Duals
    """The prices behind that estimate."""
    limits: sparse.csr_array
    """All rows over the modes, each scaled to a limit of 1."""


def suits_balancing(linear: LinearModel) -> bool:
    return linear.has_one_level and routes_freely(linear) and is_packing(linear)


def balance(linear: LinearModel, families: Sequence[Family], passes: int, deadline: Deadline) -> Balanced:
    state, prices = _State(linear, families), np.empty(0)
    for number, sharpness in enumerate(np.geomspace(_SHARPNESS, 10 * passes, passes)):
        found = state.find_rows(deadline) if number % 3 == 0 else 0
        if deadline.passed:
            break
        # Prices swing within a pass. Their running mean gives a much better bound than the last of them.
        prices = 0.7 * np.pad(prices, (0, len(state.congestion) - len(prices))) + 0.3 * state.sweep(sharpness, deadline)
        if number % 3 == 2 or deadline.left == 0:
            state.note_bound(prices)
        if not found and number % 3 == 0 and state.bound * state.congestion.max() < 1 + _CLOSE_ENOUGH:
            break
    state.find_rows(deadline)
    traffic = traffic_of(linear, state.flows(), linear.demand_factor).scaled(1 / state.congestion.max())
    state.note_bound(state.prices(100.0))
    bound = state.bound * linear.objective_weights[linear.demand_column[0]]
    return Balanced(traffic, bound, state.duals(bound), state.limits)


class _State:
    """A path for each demand, and the congestion when each sends its rate."""

    def __init__(self, linear: LinearModel, families: Sequence[Family]):
        self.linear, self.families, self.router = linear, families, Router(linear)
        interference = linear.instance.interference
        self.per_load = sparse.csr_array((interference.of_link / interference.modes.capacity).T)
        self.barred = np.where(interference.best_capacity > 0, 0, np.inf)
        self.found: list[Generated] = []
        self.bound, self._bounding = np.inf, np.empty(0)
        nowhere = np.empty(0, dtype=np.int64)
        self.paths = [(np.zeros(len(c.leaves) + 1, dtype=np.int64), nowhere) for c in self.router.commodities]
        self._set_limits(own_limits(linear), np.zeros(len(self.barred)))
        with np.errstate(divide="ignore"):
            for k in range(len(self.paths)):
                self._reroute(k, 1 / interference.best_capacity, 0.0)

    def flows(self) -> list[Flow]:
        flows = []
        for commodity, (start, links) in zip(self.router.commodities, self.paths, strict=True):
            load = np.bincount(links, np.repeat(self.linear.demand_factor[commodity.demands], np.diff(start)))
            flows.append(Flow(commodity, np.flatnonzero(load), load[load > 0]))
        return flows

    def find_rows(self, deadline: Deadline) -> int:
        """Add the rows that are more congested than any known so far."""
        load, count = link_loads(self.flows(), len(self.barred)), len(self.congestion)
        airtime = fastest_airtime(self.linear, load)
        for family in self.families:
            worst = self.congestion.max(initial=0) or 1e-9 * airtime.max()
            if (rows := roughly(family.rows).violated(airtime / worst / (1 + 1e-6))).names:
                self.found.append(Generated(family, rows))
                self._set_limits(sparse.vstack([self.limits, rows.matrix / rows.limit[:, None]], format="csr"), load)
            if len(self.congestion) and deadline.passed:
                break
        return len(self.congestion) - count

    def prices(self, sharpness: float) -> np.ndarray:
        # All traffic may have fled to links whose rows are not known yet.
        worst = max(self.congestion.max(), 1e-100)
        price = np.exp(np.maximum(sharpness * (self.congestion / worst - 1), -30))
        return price / price.sum()

    def note_bound(self, prices: np.ndarray) -> None:
        """All rows together allow a certain cost, and a unit of the level costs at least its shortest paths."""
        # Most rows have next to no price. Without them the bound is the same, and its certificate far smaller.
        order, prices = np.argsort(prices), prices.copy()
        prices[order[np.cumsum(prices[order]) < _NEGLIGIBLE * prices.sum()]] = 0
        costs = self.router.cheapest(LinkPrices(self.by_link @ prices + self.barred), np.zeros(len(self.paths)))[1]
        if (bound := prices.sum() / max(costs.sum(), 1e-300)) < self.bound:
            self.bound, self._bounding = bound, prices

    def duals(self, value: float) -> Duals:
        """The prices behind the bound, scaled so that they add up to this value."""
        prices = np.pad(self._bounding, (0, len(self.congestion) - len(self._bounding))) * value / self._bounding.sum()
        rows, limits = limit_rows(self.linear)
        of_own, of_found = np.split(prices, [len(rows)])
        found_limits = np.concatenate([np.empty(0), *(batch.limit for _, batch in self.found)])
        duals = Duals.of_valid_rows(self.linear, self.found, of_found / found_limits)
        duals.rows[rows] = of_own / limits
        return duals

    def sweep(self, sharpness: float, deadline: Deadline) -> np.ndarray:
        """Give each demand a turn; return the mean prices."""
        total = np.zeros(len(self.congestion))
        for k in range(len(self.paths)):
            total += (prices := self.prices(sharpness))
            self._reroute(k, self.router.lengths(self.by_link @ prices + self.barred), sharpness)
            if deadline.passed:
                break
        return total / total.sum()

    def _reroute(self, k: int, length: np.ndarray, sharpness: float) -> None:
        commodity, table = self.router.commodities[k], self.by_link
        arcs, amounts = self.router.arcs[commodity.inward], self.linear.demand_factor[commodity.demands]
        tree = shortest_tree(arcs, length, np.array(commodity.roots))
        rows = table.indptr, table.indices, table.data
        self.paths[k] = move_demands(
            arcs, tree, length, commodity.leaves, amounts, self.paths[k], rows, self.congestion, sharpness
        )

    def _set_limits(self, limits: sparse.csr_array, load: np.ndarray) -> None:
        self.limits, self.by_link = limits, sparse.csr_array((limits @ self.per_load).T)
        self.by_link.indptr, self.by_link.indices = (
            self.by_link.indptr.astype(np.int64),
            self.by_link.indices.astype(np.int64),
        )
        self.congestion = load @ self.by_link


@kernel
def move_demands(
    arcs: Arcs,
    tree: tuple[np.ndarray, np.ndarray],
    length: np.ndarray,
    leaves: np.ndarray,
    amounts: np.ndarray,
    paths: Paths,
    rows: tuple[np.ndarray, np.ndarray, np.ndarray],
    congestion: np.ndarray,
    sharpness: float,
) -> Paths:
    """Move each demand onto the tree if it has no path yet, or if that lowers the prices. Updates `congestion`."""
    (distance, parent), (start, links), (row_start, row, coefficient) = tree, paths, rows
    worst = 1e-300
    for value in congestion:
        worst = max(worst, value)
    change, trail = np.zeros(len(congestion)), np.empty(len(parent), np.int64)
    new_start, new_links = np.zeros_like(start), [0][:0]
    for d, node in enumerate(leaves):
        path, cost, steps = links[start[d] : start[d + 1]], 0.0, 0
        for link in path:
            cost += length[link]
        if len(path) == 0 or distance[node] < cost * (1 - 1e-9):
            while parent[node] >= 0:
                trail[steps], node = parent[node], arcs.tail[parent[node]]
                steps += 1
            for hops, amount in ((path, -amounts[d]), (trail[:steps], amounts[d])):
                for link in hops:
                    for at in range(row_start[link], row_start[link + 1]):
                        change[row[at]] += amount * coefficient[at]
            rise = 0.0
            for r in range(len(change)):
                if abs(change[r]) > 1e-12 * worst:
                    before = sharpness * (congestion[r] / worst - 1)
                    rise += np.exp(before + sharpness * change[r] / worst) - np.exp(before)
            if len(path) == 0 or rise <= 0:
                path = trail[:steps]
                for r in range(len(change)):
                    congestion[r] += change[r]
            change[:] = 0
        for link in path:
            new_links.append(link)
        new_start[d + 1] = len(new_links)
    return new_start, np.array(new_links)
