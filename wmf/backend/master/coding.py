"""Multicast with network coding, for generated routes."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from wmf.backend.master.pool import Pool
from wmf.backend.pricing.routes import Kind, LinkPrices, Route, Router, coded_link
from wmf.duality.route_costs import Shares
from wmf.lp.interface import ById, Entries, Lp, joined
from wmf.lp.paths import shortest_tree
from wmf.work import count


class Coding:
    """A multicast demand has a commodity for each target: its *branches*. Their routes load no link themselves.

    That is left to the demand's coded columns, one to a link. Each link that a branch uses gets a row:

        flow of the branch  <=  coded flow of the demand
    """

    def __init__(self, router: Router, lp: Lp, pool: Pool[Route], unit: np.ndarray):
        self.router, self.lp, self.pool, self.unit = router, lp, pool, unit
        self.branches = {demand: router.apart[demand] for demand in router.linear.instance.multicast}
        self.siblings = {k: own for own in self.branches.values() for k in own}
        """For each branch, all those of its demand. The coded columns count as the first one's."""
        self._rows = {k: np.full(len(router.airtime_per_load), -1) for k in self.siblings}

    def is_branch(self, route: Route) -> bool:
        return route.commodity in self.siblings and route.kind is not Kind.CODED

    def needed_by(self, routes: Iterable[Route]) -> list[Route]:
        used = dict.fromkeys(
            (self.siblings[r.commodity][0], e) for r in filter(self.is_branch, routes) for e in r.links
        )
        return [coded_link(first, link) for first, link in used]

    def branch_prices(self, demand: int, price: np.ndarray, dual: ById) -> dict[int, np.ndarray]:
        """Shares of the demand's link prices: the rows' duals, and then what each branch in turn can use of the rest.

        Any shares give a bound. Under equal ones, each link that the LP lacks seems cheap to each branch by itself.
        """
        own, is_barred = self.branches[demand], np.isinf(price)
        shares, price = dual(np.array([self._rows[k] for k in own])).clip(min=0) / self.unit[own[0]], price.clip(min=0)
        total = shares.sum(axis=0)
        # Duals add up to more than the price only where the coded column is missing from the LP.
        shares *= np.divide(price, total, out=np.ones(len(price)), where=total > price)
        shares[:, is_barred], rest = np.inf, np.where(is_barred, 0, price - total).clip(min=0)
        for k, share in zip(own, shares, strict=True):
            taken = (self._enough(k, share + rest) - share).clip(0, rest)
            share += taken
            rest -= taken
        return dict(zip(own, shares + rest / len(own), strict=True))

    def _enough(self, branch: int, price: np.ndarray) -> np.ndarray:
        """Lower prices, at which the branch's cheapest path still costs as much."""
        count(3e-5 + 2e-8 * len(price))
        commodity = self.router.commodities[branch]
        back = self.router.arcs[not commodity.inward]
        distance = shortest_tree(back, price, commodity.leaves)[0]
        farthest = distance[np.isfinite(distance)].max()
        distance = distance.clip(max=min(distance[list(commodity.roots)].min(), farthest))
        return distance[back.head] - distance[back.tail]

    def shares(self, demand: int, prices: LinkPrices) -> Shares:
        """The branches' prices on the links on which they differ."""
        parts = np.array([prices.own[k] for k in self.branches[demand]])
        links = np.flatnonzero(np.isfinite(parts).all(axis=0) & (parts != parts[0]).any(axis=0))
        return Shares(links, parts[:, links] / parts[:, links].sum(axis=0))

    def entries(self, routes: list[Route]) -> Entries:
        """The coefficients of new columns in these rows, which are added as far as they are missing."""
        self._add_rows(list(filter(self.is_branch, routes)))
        parts = []
        for place, route in enumerate(routes):
            if route.kind is Kind.CODED:
                rows = np.array([self._rows[k][route.links[0]] for k in self.siblings[route.commodity]])
                parts.append((np.full(len(rows), place), rows, -np.ones(len(rows))))
            elif self.is_branch(route):
                parts.append((np.full(len(route.links), place), self._rows[route.commodity][route.links], route.loads))
        return joined(*parts)

    def prune(self, basic_rows: np.ndarray) -> None:
        """Delete the slack rows that no branch's column is in."""
        idle = {k: np.isin(rows, basic_rows) for k, rows in self._rows.items()}
        for route in filter(self.is_branch, self.pool.items):
            idle[route.commodity][route.links] = False
        if sum(map(np.count_nonzero, idle.values())) > 20:
            self.lp.delete_rows(np.concatenate([rows[idle[k]] for k, rows in self._rows.items()]))
            for k, rows in self._rows.items():
                rows[idle[k]] = -1

    def _add_rows(self, routes: list[Route]) -> None:
        used = dict.fromkeys((route.commodity, link) for route in routes for link in route.links.tolist())
        if not (missing := [(k, link) for k, link in used if self._rows[k][link] < 0]):
            return
        coded = self.pool.columns_of(coded_link(self.siblings[k][0], link) for k, link in missing)
        rows = self.lp.add_rows(len(missing), -np.inf, 0, (np.arange(len(missing)), coded, -np.ones(len(missing))))
        for (k, link), row in zip(missing, rows, strict=True):
            self._rows[k][link] = row
