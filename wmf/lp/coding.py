"""Multicast with network coding, for generated routes."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from wmf.lp.highs import Entries, Highs, joined
from wmf.lp.routes import Route, Router


class Coding:
    """A multicast demand has a commodity for each target: its *branches*. Their routes load no link themselves.

    That is left to *carriers*: routes of one hop, of a further commodity. Each link that some branch uses gets a row
    for every branch, which holds the branch's flow there below the carrier's.
    """

    def __init__(self, router: Router, lp: Highs, unit: np.ndarray):
        self.lp, self.unit, links = lp, unit, len(router.linear.instance.network.source)
        self.branches = {len(router.commodities) + number: own for number, own in enumerate(router.branches)}
        """By the commodity of their carriers."""
        self.carrier_of = {k: carrier for carrier, own in self.branches.items() for k in own}
        self._rows = {k: np.full(links, -1) for k in self.carrier_of}

    def carriers(self, routes: Iterable[Route]) -> list[Route]:
        """Those that these routes need."""
        coded = (route for route in routes if route.commodity in self.carrier_of)
        hops = dict.fromkeys((self.carrier_of[r.commodity], link) for r in coded for link in r.links.tolist())
        return [Route(carrier, np.array([link]), np.ones(1)) for carrier, link in hops]

    def branch_prices(self, prices: np.ndarray) -> dict[int, np.ndarray]:
        """What each branch pays on each link. Where there are no rows yet, the branches share the link's price."""
        return {
            k: np.where(self._rows[k] < 0, prices / len(own), self.lp.dual(self._rows[k]).clip(min=0) / self.unit[k])
            for own in self.branches.values()
            for k in own
        }

    def carrier_gains(self, prices: np.ndarray) -> dict[int, np.ndarray]:
        """What a unit of each carrier would add, link by link."""
        return {
            carrier: sum(self.lp.dual(self._rows[k]) / self.unit[k] for k in own) - prices
            for carrier, own in self.branches.items()
        }

    def entries(self, routes: list[Route]) -> Entries:
        """The routes' coefficients in these rows, which are added as far as they are missing."""
        for carrier, own in self.branches.items():
            hops = [route.links for route in routes if self.carrier_of.get(route.commodity) == carrier]
            links = np.unique(np.concatenate([np.empty(0, dtype=np.int64), *hops]))
            for k in own:
                missing = links[self._rows[k][links] < 0]
                self._rows[k][missing] = self.lp.add_rows(len(missing), -np.inf, 0)
        parts = []
        for place, (commodity, links, loads) in enumerate(routes):
            sign, own = (1, [commodity]) if commodity in self.carrier_of else (-1, self.branches.get(commodity, []))
            parts += [(np.full(len(links), place), self._rows[k][links], sign * loads) for k in own]
        return joined(*parts)
