"""Making frames with the master's help, so that the flows adapt to the rounding and every requirement holds."""

from __future__ import annotations

import numpy as np

from wmf.backend.frames.rounding import SAFELY_KEPT
from wmf.backend.integers.whole import WholeSolution
from wmf.backend.master.levelling import levels
from wmf.backend.plan import Frame, Plan
from wmf.backend.search import Search
from wmf.lp.clock import Deadline
from wmf.lp.interface import Outcome, SolverError
from wmf.schedulers.timed_slots import incidence

_NODES_FOR_NEW_INTEGERS = 100
_OVERTIME = 5e-7
"""Of a mode's time: half of what the verifier allows. An LP's tolerance is more than that of one slot in 10,000."""
_MARGIN = 2e-9
"""Twice an LP's tolerance. Held this far below their shares, slots have room for what the solver adds."""


class Framing:
    def __init__(self, search: Search, plan: Plan):
        self.search, self.master, self.plan = search, search.master, plan
        self.target = plan.traffic.value - (1 - SAFELY_KEPT) * abs(plan.traffic.value)
        """The value that an automatic frame keeps."""
        search.return_to(plan)

    def on_counts(self, counts: np.ndarray, size: int, deadline: Deadline) -> Frame | None:
        """The frame with these counts of the master's slots, if it can meet the requirements."""
        self.master.set_phase_1(False)
        for margin in 0, _MARGIN:
            self.master.hold_shares((counts / size - margin).clip(min=0))
            if (plan := self._best_plan(deadline)) is None:
                break
            if frame := self._frame(plan, counts, size):
                return frame
        return None

    def with_new_integers(self, counts: np.ndarray, size: int, deadline: Deadline, grace: Deadline) -> Frame | None:
        """The same, where the plan's own whole values may not fit these counts."""
        self.master.hold_shares(counts / size)
        whole = WholeSolution(self.master, self.search.choices.paths_of(self.plan.traffic))
        whole.search(_NODES_FOR_NEW_INTEGERS, deadline.share(0.5), grace.share(0.8))
        return self._frame(self.master.plan(), counts, size) if whole.restore(grace) else None

    def dive(self, size: int, target: float, deadline: Deadline) -> Frame | None:
        """Round the shares down, then round up those nearest to a whole slot, solving again after each step."""
        master = self.master
        shares, counts = np.zeros(len(master.slots)), np.zeros(len(master.slots), dtype=np.int64)
        shares[master.slots.places(self.plan.slots)] = self.plan.shares
        counts[(shares > 0) & (shares * size < 1e-6)] = 1  # The solver cannot see what these slots carry.
        master.set_phase_1(False)
        while True:
            counts = np.maximum(counts, np.floor(shares * size + 1e-6).astype(np.int64))
            beyond, free = shares * size - counts, size - counts.sum()
            if free <= 0 or beyond.max(initial=0) < 1e-6:
                frame = self.on_counts(counts, size, deadline) if free >= 0 else None
                return frame if frame and frame.value >= target else None
            steps = min(1 + free // 4, np.count_nonzero(beyond >= 1e-6))
            counts[np.argsort(-beyond, kind="stable")[:steps]] += 1
            # A slot that pays for power may not be forced to run, or it would use up the budget for nothing.
            if master.linear.pays_for_power:
                continue
            master.require_shares(counts / size)
            if not self._solves(deadline) or master.value < target:
                return None
            shares = master.shares()

    def counts_of(self, frame: Frame) -> np.ndarray:
        """For each of the master's slots, to which those of the frame are added."""
        self.master.add_slots(frame.plan.slots)
        places = self.master.slots.places(frame.plan.slots)
        return np.bincount(places, frame.counts, len(self.master.slots)).astype(np.int64)

    def hold_levels(self, share: float) -> None:
        """Under a lexicographic objective every demand keeps its part, not only the least served."""
        if self.search.linear.levelling is not None:
            columns = self.search.linear.demand_column
            floors = share * self.plan.traffic.throughput / self.master.unit[columns]
            self.master.lp.set_bounds(self.master.columns[columns], floors, np.inf)

    def polished(self, frame: Frame, deadline: Deadline) -> Frame:
        """The best flows on the frame, and among those the ones that need least airtime."""
        master, counts = self.master, self.counts_of(frame)
        master.adopt(frame.plan.traffic)
        master.hold_shares(counts / frame.size)
        master.evaluate(self.search.choices.fixed_at(frame.plan.traffic), deadline)
        if not master.has_solution:
            return frame
        plan = master.plan()
        *_, plan = plan, *levels(master, plan.traffic.value, lambda: master.optimise(deadline))
        if master.linear.rewards_traffic:
            plan = self._without_waste(plan, deadline)
        is_no_worse = plan.traffic.value >= frame.value - 1e-7 * abs(frame.value)
        return (self._frame(plan, counts, frame.size) if is_no_worse else None) or frame

    def _best_plan(self, deadline: Deadline) -> Plan | None:
        """On the columns that the master has, within all rows."""
        while self._solves(deadline):
            if not self.master.add_broken_rows():
                return self.master.plan()
        return None

    def _solves(self, deadline: Deadline) -> bool:
        """Whole counts often leave the LP on the edge of feasibility. Where the solver fails, so does the attempt."""
        try:
            return self.master.lp.solve(deadline) is Outcome.OPTIMAL
        except SolverError:
            return False

    def _frame(self, plan: Plan, counts: np.ndarray, size: int) -> Frame | None:
        """None if the plan takes time that these counts do not give it, which the solver's tolerance allows."""
        if (self.master.slots.columns_of(plan.slots) < 0).any():
            return None
        own, holds = counts[self.master.slots.places(plan.slots)], incidence(plan.slots, len(plan.traffic.time))
        overtime = (plan.shares - own / size).clip(min=0) @ holds
        fits = own.all() and (overtime <= _OVERTIME * (plan.shares @ holds)).all()
        return Frame(plan, own, size) if fits else None

    def _without_waste(self, plan: Plan, deadline: Deadline) -> Plan:
        """Where cycles are columns, traffic may run in them for no reason."""
        master, linear = self.master, self.search.linear
        held = np.r_[linear.demand_column if linear.levelling is not None else [], linear.objective_column].astype(int)
        values, routes = plan.traffic.columns[held] / master.unit[held], master.routing.pool
        airtime = master.routing.loads(routes.items) @ np.nan_to_num(master.routing.router.airtime_per_load, posinf=0)
        master.lp.set_costs(master.goal, 0)
        master.lp.set_costs(routes.columns, -airtime)
        for slack in 0, 1e-9:
            master.lp.set_bounds(master.columns[held], values - slack * abs(values), np.inf)
            if leaner := self._best_plan(deadline):
                return leaner
        return plan
