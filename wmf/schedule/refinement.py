"""Column generation: prices from the master, a search for slots and routes that beat them, again and again."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wmf.interference.kernels.local_search import Worth
from wmf.interference.modes import Slot
from wmf.lp.clock import Deadline
from wmf.lp.highs import Outcome
from wmf.lp.program import GAIN, SHORTFALL
from wmf.schedule.exact_pricing import heaviest_slot
from wmf.schedule.master import Master
from wmf.schedule.pricing import Pricer

import os


def P(name, default):
    return type(default)(os.environ.get(name, default))


CLOSE_ENOUGH = 2e-7
"""A value this close to a bound, relatively, has met it."""

_CLIMBS, _MOVES, _HOSTS = P("CLIMBS", 24), P("MOVES", 60), P("HOSTS", 12)
_OPTIMISM = P("OPT", 1.0), 0.6, 0.3
_SPARE_COLUMNS = P("SPARE", 1.0)


class Cut(NamedTuple):
    """What exact pricing has proved: at these prices no slot is worth more than the limit."""

    weight: np.ndarray
    row_prices: np.ndarray
    limit: float


def meets(value: float, bound: float) -> bool:
    return bool(np.isfinite(bound) and value >= bound - CLOSE_ENOUGH * abs(bound))


class Refinement:
    def __init__(self, master: Master, seed: int, on_round: Callable[[], None]):
        self.master, self.pricer, self.on_round = master, Pricer(master.interference, seed), on_round
        self.bound = np.inf
        """On the master as it stands, over all slots and routes."""
        self.cut: Cut | None = None
        self.priced_out = False
        """Whether the last run ended by proving that the master's own prices are optimal."""

    def run(self, deadline: Deadline, target: float = np.inf, *, until_feasible: bool = False) -> Outcome:
        """Improve the master until its value meets `target` or is proved optimal."""
        master, effort = self.master, 1
        self.bound, self.cut, self.priced_out = np.inf, None, False
        while (outcome := master.solve(deadline)) is Outcome.OPTIMAL:
            if not master.add_broken_rows():
                self.on_round()
                if not master.repairing and (until_feasible or meets(master.value, min(target, self.bound))):
                    return Outcome.OPTIMAL
                if deadline.passed:
                    return Outcome.CUT_SHORT
                master.prune(_SPARE_COLUMNS)
                worth = master.worth()
                if self._explore(worth, effort):
                    effort = max(1, effort - 1)
                elif (verdict := self._settle(worth, effort, deadline)) is Outcome.CUT_SHORT:
                    effort = min(2 * effort, 64)
                elif verdict is not None:
                    self.priced_out = True
                    return verdict
        return outcome

    def _explore(self, worth: Worth, effort: int) -> int:
        """Add the slots and routes that quick searches find; return how many."""
        master, pricer = self.master, self.pricer
        in_use = [master.slots.items[place] for place in np.flatnonzero(master.shares())]
        found = pricer.search(worth, in_use, _CLIMBS, _MOVES * effort)
        slots = [slot for slot in found if master.interference.worth_of(slot, worth) > master.rent + GAIN]
        hosts = [in_use[place] for place in pricer.random.permutation(len(in_use))[: _HOSTS * effort]]
        return self._reroute(worth, slots + hosts, insist=not slots) + master.add_slots(slots)

    def _reroute(self, worth: Worth, hosts: list[Slot], insist: bool) -> int:
        """A closed link has no price yet. It is charged what a good slot would lose by taking it in."""
        master, link = self.master, self.master.interference.modes.link
        if not master.may_reroute:
            return 0
        closed = np.flatnonzero(~master.is_open[link])
        cost, host = np.zeros(len(link)), np.zeros(len(link), dtype=np.int64)
        if hosts and len(closed):
            cost[closed], host[closed] = self.pricer.entry_costs(worth, hosts, closed)
        for optimism in _OPTIMISM if insist else _OPTIMISM[:1]:
            if routes := master.routes.unseen(master.gainful_routes(master.link_prices(optimism * cost))[0]):
                opening = closed[np.isin(link[closed], np.concatenate([route.links for route in routes]))]
                slots = [self.pricer.hosting(worth, hosts[host[mode]], mode) for mode in opening] if hosts else []
                return master.add_routes(routes) + master.add_slots(slots)
        return 0

    def _settle(self, worth: Worth, effort: int, deadline: Deadline) -> Outcome | None:
        """Price exactly. None: a column was added. Cut short: nothing was found, and nothing proved."""
        master = self.master
        routes, gain = master.gainful_routes(master.link_prices(0.0))
        if master.add_routes(routes):
            return None
        rent, value = master.rent, master.lp.value
        slot, limit = heaviest_slot(master.interference, worth, rent + GAIN, effort, deadline)
        # All slots together take one unit of time, so they can add no more than the best one's excess.
        best_case = value + gain + max(0.0, limit - rent)
        if np.isfinite(limit):
            self.cut = Cut(worth.weight, master.lp.dual(master.rows), limit)
        if master.repairing and best_case < -SHORTFALL:
            return Outcome.INFEASIBLE
        if not master.repairing:
            self.bound = min(self.bound, best_case * master.unit[-1])
        if slot is not None and master.add_slots([slot]):
            return None
        if limit > rent + 10 * GAIN:
            return Outcome.CUT_SHORT
        if not master.repairing:
            self.bound = master.value
        return Outcome.INFEASIBLE if master.repairing else Outcome.OPTIMAL
