"""Column generation: prices from the master, a search for slots and routes that beat them, again and again."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wmf.interference.kernels.local_search import Worth
from wmf.lp.clock import Deadline
from wmf.lp.highs import Outcome
from wmf.lp.program import SHORTFALL
from wmf.lp.routing import GAIN
from wmf.schedule.exact_pricing import heaviest_slot
from wmf.schedule.master import Master
from wmf.schedule.pricing import Pricer
from wmf.schedule.scout import Scout

CLOSE_ENOUGH = 2e-7
"""A value this close to a bound, relatively, has met it."""

# Many short climbs beat few long ones: the master gains more from many fair slots than from a few very good ones.
_MOST_CLIMBS, _MOVES, _HOSTS = 128, 20, 24
_ROUNDS_BETWEEN_BOUNDS = 10
_MOST_EFFORT, _MOST_PATIENCE = 64, 10**6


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
        self.scout = Scout(master, self.pricer)
        self.bound = np.inf
        """On the master as it stands, over all slots and routes."""
        self.cut: Cut | None = None
        self._patience = 1
        self.priced_out = False
        """Whether the last run ended by proving that the master's own prices are optimal."""

    def run(self, deadline: Deadline, target: float = np.inf, *, until_feasible: bool = False) -> Outcome:
        """Improve the master until its value meets `target` or is proved optimal."""
        master, effort, values = self.master, 1, list[float]()
        self.bound, self.cut, self.priced_out = np.inf, None, False
        while (outcome := master.solve(deadline)) is Outcome.OPTIMAL:
            if master.add_broken_rows() and not deadline.passed:
                continue
            self.on_round()
            bound = min(target, self.bound)
            if not master.repairing and (until_feasible or meets(master.value, bound)):
                return Outcome.OPTIMAL
            if deadline.passed:
                return Outcome.CUT_SHORT
            master.prune()
            worth, values = master.worth(), [] if master.repairing else [*values, master.value]
            if len(values) == _ROUNDS_BETWEEN_BOUNDS:
                # When the value creeps, the gap is mostly the bound's, and the searches have to try harder.
                if values[-1] - values[0] < 0.05 * (bound - values[-1]):
                    effort += effort < 8
                    self._tighten(worth, bound, deadline)
                values = []
            if self._explore(worth, effort):
                continue
            if (verdict := self._settle(worth, deadline)) is Outcome.CUT_SHORT:
                effort = min(2 * effort, _MOST_EFFORT)
            elif verdict is not None:
                self.priced_out = True
                return verdict
        return outcome

    def _explore(self, worth: Worth, effort: int) -> int:
        """Add the slots and routes that quick searches find; return how many."""
        master, pricer = self.master, self.pricer
        in_use = [master.slots.items[place] for place in np.flatnonzero(master.shares())]
        climbs = min(_MOST_CLIMBS, 16 + int(np.count_nonzero(worth.weight)) // 2)
        found = pricer.search(worth, in_use, climbs, _MOVES * effort)
        slots = [slot for slot in found if master.interference.worth_of(slot, worth) > master.rent + GAIN]
        hosts = slots[: _HOSTS // 4] + [in_use[place] for place in pricer.random.permutation(len(in_use))[:_HOSTS]]
        return self.scout.reroute(worth, hosts, insist=not slots) + master.add_slots(slots)

    def _tighten(self, worth: Worth, bound: float, deadline: Deadline) -> None:
        """Ruling out slots that are far too good is much cheaper than exact pricing. Aim at a third of the gap."""
        master = self.master
        if not np.isfinite(bound) or master.gainful_routes(master.link_prices(0.0))[1] > 0:
            return
        margin = (bound - master.value) / master.unit[-1] / 3
        # Once such a proof has succeeded, the next is likely within reach, and worth insisting on.
        for _ in range(4 if np.isfinite(self.bound) else 1):
            patience = self._patience
            if self._price_exactly(worth, margin, 0.0, deadline)[1] < 2 * margin or deadline.passed:
                return
            self._patience = min(3 * patience, _MOST_PATIENCE)

    def _settle(self, worth: Worth, deadline: Deadline) -> Outcome | None:
        """Price exactly. None: a column was added. Cut short: nothing was found, and nothing proved."""
        master = self.master
        routes, gain = master.gainful_routes(master.link_prices(0.0))
        if master.add_routes(routes):
            return None
        added, excess = self._price_exactly(worth, GAIN, gain, deadline)
        if master.repairing and master.lp.value + gain + excess < -SHORTFALL - GAIN:
            return Outcome.INFEASIBLE
        if added:
            return None
        if excess > 10 * GAIN:
            return Outcome.CUT_SHORT
        if master.repairing:
            return Outcome.INFEASIBLE
        self.bound = master.value
        return Outcome.OPTIMAL

    def _price_exactly(self, worth: Worth, margin: float, route_gain: float, deadline: Deadline) -> tuple[int, float]:
        """Look for a slot worth `margin` more than its time. How many were added, and the most that any can be."""
        master, rent = self.master, self.master.rent
        slot, limit = heaviest_slot(master.interference, worth, rent + margin, self._patience, deadline)
        if slot is None and limit > rent + margin + 10 * GAIN:
            self._patience = min(3 * self._patience, _MOST_PATIENCE)
        excess = max(0.0, limit - rent)
        if np.isfinite(limit):
            self.cut = Cut(worth.weight, master.lp.dual(master.rows), limit)
        if not master.repairing:
            # All slots together take one unit of time, so they can add no more than the best one's excess.
            self.bound = min(self.bound, (master.lp.value + route_gain + excess) * master.unit[-1])
        return master.add_slots([slot] if slot else []), excess
