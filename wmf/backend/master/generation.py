"""Column generation: prices from the master, a search for slots and routes that beat them, again and again."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from wmf.backend.duals import Duals
from wmf.backend.incumbent import meets
from wmf.backend.master.evaluation import Aim, Evaluation
from wmf.backend.master.master import Master
from wmf.backend.master.program import GAIN, SHORTFALL
from wmf.backend.pricing.exact import heaviest_slot
from wmf.backend.pricing.new_links import DualEstimates
from wmf.backend.pricing.slots import SlotPricer
from wmf.backend.restriction import Restriction
from wmf.interference.kernels.local_search import SlotPrices
from wmf.lp.clock import Deadline
from wmf.lp.interface import Outcome
from wmf.schedulers.timed_slots import incidence

# Many short climbs beat few long ones: the master gains more from many fair slots than from a few very good ones.
_MOST_CLIMBS, _MOVES, _HOSTS = 128, 20, 24
_ROUNDS_BETWEEN_BOUNDS = 10
_MOST_EFFORT, _MOST_PATIENCE = 64, 10**6
_TAIL_ROUNDS, _TAIL_GAIN = 3, 0.003


class Round(NamedTuple):
    """Where column generation stands. The master holds the solution."""

    value: float
    """Minus infinity in phase 1, and while rows on demand are broken."""
    bound: float
    """Over all slots and routes, under the master's restriction. Minus infinity if there is no solution."""
    duals: Duals | None
    """The prices behind that claim."""
    stalls: int
    """How often the quick searches have found nothing so far. Exact pricing comes next each time."""
    failures: int
    """How often exact pricing has neither found a slot nor proved that there is none."""


_START = Round(-np.inf, np.inf, None, 0, 0)


class ColumnGeneration:
    def __init__(self, master: Master, pricer: SlotPricer):
        self.master, self.pricer, self._estimates = master, pricer, DualEstimates(master, pricer)
        self._now, self._patience = _START, 1

    def rounds(self, deadline: Deadline, ceiling: float = np.inf, patience: int = 1) -> Iterator[Round]:
        """Report after each step, until the optimum is proved or time is up. The caller stops when it has enough.

        `ceiling` is a bound that is known already, and `patience` the work that exact pricing may do at first.
        """
        master, effort, values = self.master, 1, list[float]()
        self._now, self._patience = _START, patience
        self._supply_open_links()
        while (outcome := master.solve(deadline)) is Outcome.OPTIMAL:
            broken = master.add_broken_rows()
            yield self._note(value=-np.inf if broken or master.in_phase_1 else master.value)
            if deadline.passed:
                return
            if broken:
                continue
            master.prune()
            prices, values = master.slot_prices(), [] if master.in_phase_1 else [*values, master.value]
            if len(values) == _ROUNDS_BETWEEN_BOUNDS:
                # When the value rises slowly, the gap is mostly the bound's, and the searches have to try harder.
                if values[-1] - values[0] < 0.05 * ((bound := min(ceiling, self._now.bound)) - values[-1]):
                    effort += effort < 8
                    self._tighten(prices, bound, deadline)
                values = []
            if self._price_quickly(prices, effort):
                continue
            yield self._note(stalls=self._now.stalls + 1)
            if (verdict := self._settle(prices, deadline)) is Outcome.CUT_SHORT:
                effort = min(2 * effort, _MOST_EFFORT)
                self._note(failures=self._now.failures + 1)
            elif verdict is not None:
                outcome = verdict
                break
        if outcome is not Outcome.CUT_SHORT:
            yield self._note(bound=master.value if outcome is Outcome.OPTIMAL else -np.inf)

    def evaluate(self, restriction: Restriction, deadline: Deadline, aim: Aim) -> Evaluation:
        master, progress, now = self.master, list[float](), _START
        master.restrict(restriction)
        for count, now in enumerate(self.rounds(deadline, patience=3 ** min(max(0, aim.effort - 1), 12))):
            if meets(aim.cutoff, now.bound):
                return Evaluation(None, now.bound, now.duals)
            progress.append(master.lp.value)
            if aim.effort:
                gives_up = now.failures or count > 12 * 2**aim.effort
            else:
                needed = 0.0 if master.in_phase_1 else aim.cutoff / master.unit[-1]
                gives_up = now.stalls or _has_tailed_off(progress, needed)
            if gives_up or now.value >= aim.enough:
                break
        return Evaluation(master.traffic() if master.has_solution else None, now.bound, now.duals)

    def _note(self, **changes: Any) -> Round:
        self._now = self._now._replace(**changes)
        return self._now

    def _supply_open_links(self) -> None:
        """Give each open link a slot. Otherwise max-min fairness stays at 0, and its duals name one link a round."""
        master, modes = self.master, self.master.interference.modes
        needs_slots = master.is_open & ~master.interference.network.wired
        lacking = needs_slots.copy()
        lacking[modes.link[incidence(master.slots.items, len(modes)).indices]] = False
        company, slots = np.flatnonzero(needs_slots[modes.link]), []
        while len(first := np.flatnonzero(lacking[modes.link])):
            slots.append(master.interference.pack(np.r_[first, self.pricer.random.permutation(company)]))
            lacking[modes.link[slots[-1].modes]] = False
        master.add_slots(slots)

    def _price_quickly(self, prices: SlotPrices, effort: int) -> int:
        """Add the slots and routes that local search and shortest paths find; return how many."""
        master, pricer = self.master, self.pricer
        in_use = [master.slots.items[place] for place in np.flatnonzero(master.shares())]
        climbs = min(_MOST_CLIMBS, 16 + int(np.count_nonzero(prices.weight)) // 2)
        found = pricer.search(prices, in_use, climbs, _MOVES * effort)
        slots = [slot for slot in found if master.interference.slot_value(slot, prices) > master.time_price + GAIN]
        hosts = slots[: _HOSTS // 4] + [in_use[place] for place in pricer.random.permutation(len(in_use))[:_HOSTS]]
        return self._estimates.add_routes(prices, hosts, insist=not slots) + master.add_slots(slots)

    def _tighten(self, prices: SlotPrices, bound: float, deadline: Deadline) -> None:
        """Ruling out slots that are far too good is much cheaper than exact pricing. Aim at a third of the gap."""
        master = self.master
        if not np.isfinite(bound) or master.gainful_routes(master.route_prices(0.0))[0]:
            return
        margin = (bound - master.value) / master.unit[-1] / 3
        # Once such a proof has succeeded, the next is likely within reach, and worth insisting on.
        for _ in range(4 if np.isfinite(self._now.bound) else 1):
            patience = self._patience
            if self._price_exactly(prices, margin, deadline)[1] < 2 * margin or deadline.passed:
                return
            self._patience = min(3 * patience, _MOST_PATIENCE)

    def _settle(self, prices: SlotPrices, deadline: Deadline) -> Outcome | None:
        """Price exactly. None: a column was added. Cut short: nothing was found, and nothing proved."""
        master = self.master
        if master.add_routes(master.gainful_routes(master.route_prices(0.0))[0]):
            return None
        added, excess = self._price_exactly(prices, GAIN, deadline)
        if master.in_phase_1 and master.lp.value + excess < -SHORTFALL - GAIN:
            return Outcome.INFEASIBLE
        if added:
            return None
        if excess > 10 * GAIN * max(1.0, master.time_price):
            return Outcome.CUT_SHORT
        return Outcome.INFEASIBLE if master.in_phase_1 else Outcome.OPTIMAL

    def _price_exactly(self, prices: SlotPrices, margin: float, deadline: Deadline) -> tuple[int, float]:
        """Look for a slot whose value exceeds the dual of the time row by `margin`. No route may be gainful.

        Returns how many slots were added, and the most that any slot's value can exceed it by.
        """
        master, floor = self.master, self.master.time_price + margin
        slot, limit, order = heaviest_slot(
            master.interference, prices, floor, self._patience, deadline, master.formulation.new_lp
        )
        tolerance = 10 * GAIN * max(1.0, master.time_price)
        # Once some proof has succeeded, finishing a search is worth more than the slots that it finds on the way.
        if limit > floor + tolerance and (slot is None or (limit == np.inf and np.isfinite(self._now.bound))):
            self._patience = min(3 * self._patience, _MOST_PATIENCE)
        excess = max(0.0, limit - master.time_price)
        # All slots together take one unit of time, so they can add no more than the best one's excess.
        bound = (master.lp.value + excess) * master.unit[-1]
        if np.isfinite(limit) and (master.in_phase_1 or bound <= self._now.bound):
            duals = master.duals().searched(limit, order, master.unit[-1])
            self._note(duals=duals, bound=self._now.bound if master.in_phase_1 else bound)
        return master.add_slots([slot] if slot else []), excess


def _has_tailed_off(values: list[float], needed: float) -> bool:
    """Whether the last rounds have gained next to nothing, or far too little to reach the value that is needed."""
    recent = values[-_TAIL_ROUNDS - 1 :]
    gain = max(recent) - min(recent)
    return (
        len(recent) > _TAIL_ROUNDS
        and recent[-1] != 0
        and gain < max(_TAIL_GAIN * abs(recent[-1]), (needed - recent[-1]) / 2)
    )
