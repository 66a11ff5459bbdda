"""The search for the best time sharing of one linear model, and for the proof."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wmf.lp.balance import Balanced
from wmf.lp.clock import Deadline
from wmf.lp.highs import Outcome
from wmf.lp.linear import LinearModel
from wmf.lp.packing import is_packing, own_limits, traffic_of
from wmf.lp.program import Program
from wmf.lp.stages import Solved, is_too_large, solve_in_stages
from wmf.lp.traffic import Traffic
from wmf.schedule.bounds import Outer
from wmf.schedule.greedy.queues import longest_queue_first
from wmf.schedule.master import Master
from wmf.schedule.plan import Plan, Turns, time_shares
from wmf.schedule.refinement import Refinement, meets

# The master has a row for each link in use. Past this many, a round takes seconds and gains next to nothing.
_LINKS_OF_A_USELESS_MASTER = 1500
_LINKS_OF_A_SLOW_MASTER = 500


class Search:
    """Works from both sides: the master's value rises, and the bound falls."""

    def __init__(self, linear: LinearModel, seed: int, on_round: Callable[[], None] = lambda: None):
        self.linear, self.master, self.outer = linear, Master(linear), Outer(linear)
        self.refinement = Refinement(self.master, seed, self._note_round)
        self.value, self.bound = -np.inf, np.inf
        self.plan: Plan | None = None
        self.balanced: Balanced | None = None
        self.shares_are_fixed = False
        self.without_lp = is_too_large(self.master)
        """Whether the master would be too slow, so that plans come from `offer` alone."""
        self._on_round, self._counts = on_round, not linear.integer.any()

    @property
    def takes_offers(self) -> bool:
        """Whether only limits on links stand in the way, so that scaling turns any traffic into a solution."""
        return is_packing(self.linear) and not self.master.confined

    def size_up(self, traffic: Traffic) -> None:
        """Give up on the master if traffic like this would overwhelm it, and there is another way."""
        is_wide = int(np.count_nonzero(traffic.airtime)) > _LINKS_OF_A_USELESS_MASTER
        self.without_lp |= is_wide and self.takes_offers and self.linear.levelling is None

    def bound_by_valid_rows(
        self, deadline: Deadline, solved: Solved | None = None, patient: bool = True
    ) -> Traffic | None:
        """Lower the bound, to -inf if no schedule can exist; return the traffic that those rows allow.

        `solved` is the work on an LP of valid rows alone, if there was any.
        """
        solved = solved or solve_in_stages(self.outer.program, deadline, patient)
        self.outer.program, self.balanced = solved.program, solved.balanced
        self.bound = -np.inf if solved.outcome is Outcome.INFEASIBLE else min(self.bound, solved.program.bound)
        return solved.traffic

    def offer(self, traffic: Traffic, turns: Turns) -> None:
        """Keep this traffic, scaled to fit these slots, if that makes the best plan so far."""
        if self.takes_offers:
            plan = Plan.squeezed(traffic_of(self.linear, traffic.flows, traffic.throughput), turns)
            excess = (own_limits(self.linear) @ plan.traffic.airtime).max(initial=1.0)
            self._take(replace(plan, traffic=plan.traffic.scaled(1 / excess)))

    def start_from(self, traffic: Traffic, turns: Turns | None = None) -> None:
        """Hand a scheduler's slots, and the routes that they were made for, to the master."""
        turns = longest_queue_first(self.master.interference, traffic.airtime, 100) if turns is None else turns
        self.offer(traffic, turns)
        if not self.without_lp:
            self.master.adopt(traffic)
            self.master.add_slots(slot for slot, _ in turns)

    def secure(self, deadline: Deadline) -> None:
        """With flows on links, the master has a row for every link and may be slow. A first plan need not wait."""
        master = self.master
        if master.routing is None and len(master.is_open) > _LINKS_OF_A_SLOW_MASTER and not self.linear.integer.any():
            with master.on_supplied_links():
                if master.optimise(deadline) is Outcome.OPTIMAL:
                    self._take(master.plan())

    def keep_shares(self, turns: Turns, deadline: Deadline) -> None:
        """Take the scheduler's slots in its own proportions, as the papers do, and solve only the flows again.

        If the requirements cannot be met that way, the shares are left free.
        """
        master, (slots, shares) = self.master, time_shares(turns)
        if self.without_lp or self.linear.integer.any() or not slots:
            return
        master.lp.set_bounds(master.slots.columns[master.slots.places(slots)], 0, shares)
        master.optimise(deadline)
        if master.has_solution:
            self._take(master.plan())
        self.shares_are_fixed = self.value > 0
        if not self.shares_are_fixed:
            master.lp.set_bounds(master.slots.columns, 0, np.inf)

    def run(self, deadline: Deadline, refine: bool) -> Outcome:
        """Without `refine`, slots are generated only as far as the requirements need them."""
        if self.bound == -np.inf:
            return Outcome.INFEASIBLE
        if self.without_lp or self.shares_are_fixed:
            return Outcome.CUT_SHORT
        if self.linear.integer.any():
            return self._with_integers(deadline, refine)
        outcome = self._improve(deadline, refine)
        if not self.master.confined:
            self.bound = min(self.bound, self.refinement.bound)
        elif outcome is Outcome.INFEASIBLE:
            return Outcome.CUT_SHORT  # That proves nothing about other routes.
        return outcome

    def proving_program(self) -> Program:
        """The program whose prices are optimal for the whole problem, if any is; or else the best estimate."""
        outer = self.outer.program
        met_outer = meets(self.value, outer.bound) and not self.linear.integer.any() and not self.refinement.priced_out
        return outer if outer.has_solution and (met_outer or not self.master.has_solution) else self.master

    def stop_counting(self) -> None:
        """From here on the master's values answer other questions, and leave `value`, `bound` and `plan` alone."""
        self._counts = False

    def _take(self, plan: Plan) -> None:
        # On a tie the later plan wins: the master's has few slots, a scheduler's many.
        if self.plan is None or plan.traffic.value >= self.plan.traffic.value - 1e-9 * abs(self.value):
            self.plan, self.value = plan, max(self.value, plan.traffic.value)
            self._on_round()

    def _note_round(self) -> None:
        if self._counts and not self.master.repairing:
            self.value = max(self.value, self.master.value)
            if not self.master.confined and not self.linear.integer.any():
                self.bound = min(self.bound, self.refinement.bound)
        self._on_round()

    def _improve(self, deadline: Deadline, refine: bool) -> Outcome:
        master = self.master
        if not refine and master.optimise(deadline) is not Outcome.INFEASIBLE and master.has_solution:
            outcome = Outcome.OPTIMAL
        else:
            outcome = self.refinement.run(deadline, self.bound, until_feasible=not refine)
        if master.has_solution and outcome is not Outcome.INFEASIBLE and self._counts:
            self._take(master.plan())
        return outcome

    def _with_integers(self, deadline: Deadline, refine: bool) -> Outcome:
        """Benders' scheme. A MIP over valid rows proposes whole values; refinement finds what they are worth, and
        the prices that prove it become one more valid row."""
        master, outer, columns = self.master, self.outer, self.master.columns[self.linear.integer]
        # With the whole values left loose, refinement gives a first bound, and slots for a first guess.
        if refine and self._improve(deadline.share(0.3), refine) is Outcome.INFEASIBLE:
            return Outcome.INFEASIBLE
        self.bound = min(self.bound, self.refinement.bound)
        outer.add_cut(self.refinement.cut)
        whole = master.optimise_integer(deadline.share(0.3))[1] if master.solve(deadline) is Outcome.OPTIMAL else None

        best, tried, outcome = None, set(), Outcome.CUT_SHORT
        self._counts = True
        while True:
            if whole is not None:
                if whole.tobytes() in tried:
                    break
                tried.add(whole.tobytes())
                master.lp.set_bounds(columns, whole, whole)
                before = self.plan
                self._improve(deadline.share(0.5), refine)
                best = best if self.plan is before else whole
                outer.add_cut(self.refinement.cut)
            if best is not None and (not refine or meets(self.value, self.bound)):
                outcome = Outcome.OPTIMAL
                break
            if deadline.passed:
                break
            proposal, whole = outer.program.optimise_integer(deadline.share(0.5))
            master.has_solution = False  # What it last found is for other values, perhaps not even whole ones.
            if proposal is Outcome.INFEASIBLE and best is None:
                return Outcome.INFEASIBLE
            self.bound = min(self.bound, outer.program.bound)
        if best is not None and self.plan is not None:
            master.lp.set_bounds(columns, best, best)
            master.add_slots(self.plan.slots)
            self._counts = False
            self.refinement.run(deadline, self.value) if refine else master.solve(deadline)
        return outcome
