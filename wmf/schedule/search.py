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
from wmf.lp.routing import GAIN
from wmf.lp.stages import Solved, is_too_large, solve_in_stages
from wmf.lp.traffic import Traffic
from wmf.schedule.bounds import Outer
from wmf.schedule.greedy.pressure import tightest_first
from wmf.schedule.greedy.queues import longest_queue_first
from wmf.schedule.master import Master
from wmf.schedule.plan import Plan, Turns, time_shares
from wmf.schedule.refinement import Refinement, meets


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
        """Whether the problem is so large that plans come from scaling alone."""
        self._on_round, self._counts = on_round, not linear.integer.any()

    def bound_by_valid_rows(self, deadline: Deadline, solved: Solved | None = None) -> Traffic | None:
        """Lower the bound, to -inf if no schedule can exist; return the traffic that those rows allow.

        `solved` is the work on an LP of valid rows alone, if there was any.
        """
        solved = solved or solve_in_stages(self.outer.program, deadline)
        self.outer.program, self.balanced = solved.program, solved.balanced
        self.bound = -np.inf if solved.outcome is Outcome.INFEASIBLE else min(self.bound, solved.program.bound)
        return solved.traffic

    def start_from(self, traffic: Traffic, turns: Turns | None = None) -> None:
        """Hand a scheduler's slots, and the routes that they were made for, to the master."""
        turns = longest_queue_first(self.master.interference, traffic.airtime, 100) if turns is None else turns
        self._offer(traffic, turns)
        if not self.without_lp:
            self.master.adopt(traffic)
            self.master.add_slots(slot for slot, _ in turns)

    def start_from_balanced(self, balanced: Balanced, deadline: Deadline) -> None:
        """Schedule traffic that fills many valid rows at once, and try harder if that falls short of them."""
        limits, airtime = balanced.limits, balanced.traffic.airtime
        # Each link is rounded up to whole slots. This many keep that below a quarter of a percent of any row.
        queue = np.ceil(airtime * 200 * max(10, (limits @ (airtime > 0)).max()))
        turns = None
        for moves in (30, 200, 1000) if self.without_lp else (100,):
            if turns is None or not (self.value > 0.995 * balanced.traffic.value or deadline.passed):
                turns = tightest_first(self.refinement.pricer, queue, limits, moves, deadline)
                self.start_from(balanced.traffic, turns)

    def keep_shares(self, turns: Turns, deadline: Deadline) -> bool:
        """Take the scheduler's slots in its own proportions, as the papers do, and solve only the flows again.

        False if the requirements cannot be met that way.
        """
        master, (slots, shares) = self.master, time_shares(turns)
        if self.linear.integer.any() or not slots:
            return False
        if not self.without_lp:
            master.lp.set_bounds(master.slots.columns[master.slots.places(slots)], 0, shares)
            master.optimise(deadline)
            if master.has_solution:
                self._take(master.plan())
            if self.plan is None or self.value <= 0:
                master.lp.set_bounds(master.slots.columns, 0, np.inf)
                return False
        self.shares_are_fixed = True
        return True

    def run(self, deadline: Deadline, refine: bool) -> Outcome:
        """Without `refine`, slots are generated only as far as the requirements need them."""
        if self.bound == -np.inf:
            return Outcome.INFEASIBLE
        if self.without_lp:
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
        """The program whose prices are optimal for the whole problem, if any is."""
        met_outer = meets(self.value, self.outer.program.bound) and not self.linear.integer.any()
        return self.outer.program if met_outer and not self.refinement.priced_out else self.master

    def level_up(self, rerun: Callable[[], Outcome]) -> None:
        """For a lexicographic objective: hold the demands that cannot grow, raise the rest, and so on."""
        master, levelling = self.master, self.linear.levelling
        assert levelling is not None
        rows, columns = master.rows[levelling], master.columns[self.linear.demand_column]
        free = np.ones(len(rows), dtype=bool)
        while free.any():
            outcome = rerun()
            if master.repairing or outcome is Outcome.INFEASIBLE:
                break
            self.plan = master.plan()
            if outcome is Outcome.CUT_SHORT:
                break
            binding = free & (master.lp.dual(rows) > GAIN)
            binding = binding if binding.any() else free
            master.lp.set_bounds(columns[binding], master.lp.primal(columns[binding]), np.inf)
            for row in rows[binding]:
                master.lp.set_row_bounds(row, -np.inf, np.inf)
            free = free & ~binding
        for row in rows:
            master.lp.set_row_bounds(row, -np.inf, 0)
        master.lp.set_bounds(columns, 0, np.inf)

    def stop_counting(self) -> None:
        """From here on the master's values belong to another question, and leave `value` and `plan` alone."""
        self._counts = False

    def _offer(self, traffic: Traffic, turns: Turns) -> None:
        """Where only limits on links stand in the way, scaling makes a plan at once."""
        if is_packing(self.linear) and not self.master.confined and self.linear.levelling is None:
            plan = Plan.squeezed(traffic_of(self.linear, traffic.flows, traffic.throughput), turns)
            excess = (own_limits(self.linear) @ plan.traffic.airtime).max(initial=1.0)
            self._take(replace(plan, traffic=plan.traffic.scaled(1 / excess)))

    def _take(self, plan: Plan) -> None:
        if self.plan is None or plan.traffic.value > self.plan.traffic.value:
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
            if proposal is Outcome.INFEASIBLE and best is None:
                return Outcome.INFEASIBLE
            self.bound = min(self.bound, outer.program.bound)
        if best is not None and self.plan is not None:
            master.lp.set_bounds(columns, best, best)
            master.add_slots(self.plan.slots)
            self._counts = False
            self.refinement.run(deadline, self.value) if refine else master.solve(deadline)
        return outcome
