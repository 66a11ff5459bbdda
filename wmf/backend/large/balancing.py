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

from wmf.backend.duals import Duals
from wmf.backend.large.congestion import CongestedRows
from wmf.backend.packing import is_packing, routes_freely, traffic_of
from wmf.interference.kernels import kernel
from wmf.lp.clock import Deadline
from wmf.lp.linear import Family, LinearModel
from wmf.lp.paths import Arcs, shortest_tree
from wmf.lp.traffic import Flow, Traffic, link_loads

_CLOSE_ENOUGH = 0.004
_SHARPNESS = 5
"""At first; it rises to ten times the number of passes."""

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
    rows, prices = CongestedRows(linear, families), np.empty(0)
    paths = _Paths(rows)
    for number, sharpness in enumerate(np.geomspace(_SHARPNESS, 10 * passes, passes)):
        found = rows.find_rows(paths.load(), deadline) if number % 3 == 0 else 0
        if deadline.passed:
            break
        # Prices swing within a pass. Their running mean gives a much better bound than the last of them.
        prices = 0.7 * np.pad(prices, (0, len(rows.fill) - len(prices))) + 0.3 * paths.sweep(sharpness, deadline)
        if number % 3 == 2 or deadline.left == 0:
            rows.note_bound(prices)
        if not found and number % 3 == 0 and rows.bound * rows.fill.max() < 1 + _CLOSE_ENOUGH:
            break
    rows.find_rows(paths.load(), deadline)
    traffic = traffic_of(linear, paths.flows(), linear.demand_factor).scaled(1 / rows.fill.max())
    rows.note_bound(rows.prices(100.0))
    return Balanced(traffic, rows.value_at_most, rows.duals(), rows.limits)


class _Paths:
    """One for each demand. Moving them keeps the rows' fill up to date."""

    def __init__(self, rows: CongestedRows):
        self.rows, self.linear, self.router = rows, rows.linear, rows.router
        nowhere = np.empty(0, dtype=np.int64)
        self.paths = [(np.zeros(len(c.leaves) + 1, dtype=np.int64), nowhere) for c in self.router.commodities]
        for k in range(len(self.paths)):
            self._reroute(k, self.router.airtime_per_load, 0.0)

    def flows(self) -> list[Flow]:
        flows = []
        for commodity, (start, links) in zip(self.router.commodities, self.paths, strict=True):
            load = np.bincount(links, np.repeat(self.linear.demand_factor[commodity.demands], np.diff(start)))
            flows.append(Flow(commodity, np.flatnonzero(load), load[load > 0]))
        return flows

    def load(self) -> np.ndarray:
        return link_loads(self.flows(), len(self.router.airtime_per_load))

    def sweep(self, sharpness: float, deadline: Deadline) -> np.ndarray:
        """Give each demand a turn; return the mean prices."""
        total = np.zeros(len(self.rows.fill))
        for k in range(len(self.paths)):
            total += (prices := self.rows.prices(sharpness))
            self._reroute(k, self.router.lengths(self.rows.link_prices(prices)), sharpness)
            if deadline.passed:
                break
        return total / total.sum()

    def _reroute(self, k: int, length: np.ndarray, sharpness: float) -> None:
        commodity, table = self.router.commodities[k], self.rows.by_link
        arcs, amounts = self.router.arcs[commodity.inward], self.linear.demand_factor[commodity.demands]
        tree = shortest_tree(arcs, length, np.array(commodity.roots))
        rows = table.indptr, table.indices, table.data
        self.paths[k] = move_demands(
            arcs, tree, length, commodity.leaves, amounts, self.paths[k], rows, self.rows.fill, sharpness
        )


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
