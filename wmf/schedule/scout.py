"""Finding routes over links that the master does not know yet."""

from __future__ import annotations

import numpy as np

from wmf.interference.kernels.local_search import Worth
from wmf.interference.modes import Slot
from wmf.lp.routes import Route
from wmf.schedule.master import Master
from wmf.schedule.pricing import Pricer

_FADING = 0.93
_LOOKS = 4
_OPTIMISM = 0.85, 0.5, 0.3


class Scout:
    """A closed link has no price. At 0 every route would flee to closed links, round after round. So each is charged a
    toll: what a good slot would lose by taking it in. A route that pays off even then comes with those very slots.

    Tolls are costly to work out. Old ones are kept and fade, until a route is tempted and the link gets a fresh look.
    """

    def __init__(self, master: Master, pricer: Pricer):
        self.master, self.pricer, self.link = master, pricer, master.interference.modes.link
        self._toll: np.ndarray | None = None
        """By mode, as a share of the price of time."""

    def reroute(self, worth: Worth, hosts: list[Slot], insist: bool) -> int:
        """Add gainful routes, with slots for their new links; return how many columns that makes."""
        master, closed = self.master, ~self.master.is_open[self.link]
        if not master.may_reroute:
            return 0
        if not hosts or not closed.any() or master.rent <= 0:
            return master.add_routes(master.gainful_routes(master.link_prices(np.inf if hosts else 0.0))[0])
        if self._toll is None:
            self._toll = self.pricer.entry_costs(worth, hosts[-2:], np.arange(len(self.link)))[0] / master.rent / 2
        self._toll = np.where(closed, self._toll * _FADING, worth.weight / master.rent)
        host = np.full(len(self.link), -1)
        for optimism in _OPTIMISM if insist else _OPTIMISM[:1]:
            if routes := self._routes(worth, hosts, host, optimism):
                opening = self._closed_modes(routes)
                slots = [self.pricer.hosting(worth, hosts[host[mode]], mode) for mode in opening]
                return master.add_routes(routes) + master.add_slots(slots)
        return 0

    def _routes(self, worth: Worth, hosts: list[Slot], host: np.ndarray, optimism: float) -> list[Route]:
        """Routes that pay off at fresh tolls. `host` notes which of the hosts each fresh toll comes from."""
        master, toll = self.master, self._toll
        assert toll is not None
        for _ in range(_LOOKS):
            routes = master.gainful_routes(master.link_prices(optimism * master.rent * toll))[0]
            stale = self._closed_modes(routes)
            if not len(stale := stale[host[stale] < 0]):
                return routes
            cost, host[stale] = self.pricer.entry_costs(worth, hosts, stale)
            toll[stale] = cost / master.rent
        return master.gainful_routes(master.link_prices(np.where(host < 0, np.inf, optimism * master.rent * toll)))[0]

    def _closed_modes(self, routes: list[Route]) -> np.ndarray:
        wanted = np.zeros(len(self.master.is_open), dtype=bool)
        for route in routes:
            wanted[route.links] = True
        return np.flatnonzero((wanted & ~self.master.is_open)[self.link])
