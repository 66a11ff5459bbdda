"""The search for the best time sharing of one linear model, and for the proof."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from wmf.lp.clock import Deadline
from wmf.lp.highs import Outcome
from wmf.lp.linear import LinearModel
from wmf.lp.program import GAIN, Program
from wmf.lp.traffic import Traffic
from wmf.schedule.bounds import Outer
from wmf.schedule.greedy.queues import longest_queue_first
from wmf.schedule.master import Master
from wmf.schedule.plan import Plan, Turns
from wmf.schedule.refinement import Refinement, meets


class Search:
    """Works from both sides: the master's value rises, and the bound falls."""

    def __init__(self, linear: LinearModel, seed: int, on_round: Callable[[], None] = lambda: None):
        self.linear, self.master, self.outer = linear, Master(linear), Outer(linear)
        self.refinement = Refinement(self.master, seed, self._note_round)
        self.value, self.bound = -np.inf, np.inf
        self.plan: Plan | None = None
        self._on_round, self._counts = on_round, not linear.integer.any()

    def bound_by_valid_rows(self, deadline: Deadline) -> Traffic | None:
        """Lower the bound, to -inf if no schedule can exist; return the traffic that those rows allow."""
        program = self.outer.program
        outcome = program.optimise(deadline)
        self.bound = -np.inf if outcome is Outcome.INFEASIBLE else min(self.bound, program.bound)
        return program.traffic() if outcome is Outcome.OPTIMAL or program.value > 0 else None

    def start_from(self, traffic: Traffic, turns: Turns | None = None) -> None:
        self.master.adopt(traffic)
        turns = longest_queue_first(self.master.interference, traffic.airtime, 100) if turns is None else turns
        self.master.add_slots(slot for slot, _ in turns)

    def run(self, deadline: Deadline, refine: bool) -> Outcome:
        """Without `refine`, slots are generated only as far as the requirements need them."""
        if self.bound == -np.inf:
            return Outcome.INFEASIBLE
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
            master.lp.set_bounds(columns[binding], master.lp.primal(columns[binding]) * (1 - 1e-9), np.inf)
            for row in rows[binding]:
                master.lp.set_row_bounds(row, -np.inf, np.inf)
            free = free & ~binding
        for row in rows:
            master.lp.set_row_bounds(row, -np.inf, 0)
        master.lp.set_bounds(columns, 0, np.inf)

    def stop_counting(self) -> None:
        """From here on the master's values belong to another question, and leave `value` and `plan` alone."""
        self._counts = False

    def _note_round(self) -> None:
        if self._counts and not self.master.repairing:
            self.value = max(self.value, self.master.value)
        self._on_round()

    def _improve(self, deadline: Deadline, refine: bool) -> Outcome:
        master, before = self.master, self.value
        if not refine and master.optimise(deadline) is not Outcome.INFEASIBLE and master.has_solution:
            outcome = Outcome.OPTIMAL
        else:
            outcome = self.refinement.run(deadline, self.bound, until_feasible=not refine)
        if master.has_solution and outcome is not Outcome.INFEASIBLE and self._counts and master.value >= before:
            self.plan, self.value = master.plan(), master.value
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
