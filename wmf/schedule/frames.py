"""Choosing the frame with the master's help, so that the flows adapt to the rounding and every requirement holds."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from wmf.lp.clock import Deadline
from wmf.lp.highs import Outcome
from wmf.lp.traffic import Traffic
from wmf.schedule.greedy.pressure import tightest_first
from wmf.schedule.levelling import levelled_up
from wmf.schedule.plan import Frame, Plan
from wmf.schedule.rounding import LONGEST_FRAME, SAFELY_KEPT, bisect, fit, fullest_fit, shortest_fit
from wmf.schedule.search import Search
from wmf.schedule.starts import thinned

_SIZES_TRIED_ONE_BY_ONE = 40
_MOST_SLOTS_FOR_A_MIP = 300


class Framer:
    def __init__(self, search: Search, plan: Plan, value_of: Callable[[Traffic], float]):
        self.search, self.master, self.plan, self.value_of = search, search.master, plan, value_of
        best = value_of(plan.traffic)
        self.target = best - (1 - SAFELY_KEPT) * abs(best)
        self.master.adopt(plan.traffic)
        self.master.add_slots(plan.slots)

    def shortest(self, deadline: Deadline, grace: Deadline) -> Frame | None:
        """A short frame that keeps 99% of the plan's value."""
        self._hold_levels(SAFELY_KEPT)
        best = self._sure_frame(deadline, grace)
        if best and self.search.shares_are_fixed:
            return best
        for size in self._natural_sizes():
            if (best is None or size <= 1.5 * best.size) and (frame := self._on_whole_needs(size, deadline)):
                best = frame
                break
        high, few = best.size if best else LONGEST_FRAME, len(self.plan.slots) <= _SIZES_TRIED_ONE_BY_ONE
        best = bisect(lambda size: self._dive(size, self.target, deadline), 0, high, deadline) or best
        # Sizes that suit the shares' denominators work where much larger ones fail, which bisection cannot see.
        for size in range(
            1, min(best.size if best else high, _SIZES_TRIED_ONE_BY_ONE * (1 if best else 25)) if few else 0
        ):
            if deadline.passed:
                break
            if frame := self._dive(size, self.target, deadline):
                return frame
        return best

    def of_size(self, size: int, deadline: Deadline) -> Frame | None:
        """The best frame found with this many slots."""
        if frame := fit(self.plan, size):
            return frame
        rounded = fullest_fit(self.plan, size)
        self.master.add_slots(rounded.plan.slots)

        def best_of(*frames: Frame | None) -> Frame | None:
            return max(filter(None, frames), key=lambda frame: self.value_of(frame.plan.traffic), default=None)

        def searched() -> Frame | None:
            return best_of(self._dive(size, -np.inf, deadline), self._by_mip(size, deadline))

        best = best_of(
            rounded if self.search.linear.scalable else None, self._on(self._counts_of(rounded), size, deadline)
        )
        if best is None or not self.search.shares_are_fixed or self.value_of(best.plan.traffic) < self.target:
            best = best_of(best, searched())
        if best is None or self.search.linear.levelling is None:
            return best
        # Of the frames that serve the least served as well, prefer one that also keeps most for the others.
        for share in 0.9999, 0.99, 0.9, 0.7, 0.5:
            self._hold_levels(share)
            if (frame := searched()) and self.value_of(frame.plan.traffic) >= self.value_of(best.plan.traffic) * (
                1 - 1e-5
            ):
                return frame
        self._hold_levels(0)
        return best

    def polished(self, frame: Frame, deadline: Deadline) -> Frame:
        """The best flows on the frame, and among those the ones that need least airtime."""
        master, before = self.master, self.value_of(frame.plan.traffic)
        master.add_slots(frame.plan.slots)
        counts = self._counts_of(frame)
        master.lp.set_bounds(master.slots.columns, 0, counts / frame.size)
        if master.optimise(deadline) is Outcome.INFEASIBLE or not master.has_solution or deadline.passed:
            return frame
        plan = levelled_up(master, master.plan(), lambda: master.optimise(deadline))
        if master.routing is None:
            plan = self._without_waste(plan, deadline)
        if self.value_of(plan.traffic) < before - 1e-7 * abs(before):
            return frame
        return Frame(plan, counts[master.slots.places(plan.slots)], frame.size)

    def _sure_frame(self, deadline: Deadline, grace: Deadline) -> Frame | None:
        """A frame that needs no luck: the exact shares if their denominator is small, or spare time to round."""
        shares = [Fraction(share).limit_denominator(10**5) for share in self.plan.shares]
        size = math.lcm(*(share.denominator for share in shares)) if len(shares) < 500 else LONGEST_FRAME
        exact = fit(self.plan, size) if size < LONGEST_FRAME else None
        roomy = next(filter(None, (shortest_fit(plan, deadline.share(0.3)) for plan in self._roomy_plans(grace))), None)
        return min(filter(None, (exact, roomy)), key=lambda frame: frame.size, default=None)

    def _natural_sizes(self) -> list[int]:
        """Where a bottleneck sets the value to p / q, a frame of q slots or a small multiple often loses nothing."""
        value = self.value_of(self.plan.traffic) / self.master.interference.best_capacity.max()
        simple = Fraction(value).limit_denominator(5000)
        return [times * simple.denominator for times in (1, 2, 3)] if abs(simple - value) < 1e-9 * abs(value) else []

    def _on_whole_needs(self, size: int, deadline: Deadline) -> Frame | None:
        if frame := self._dive(size, self.target, deadline):
            return frame
        # The master's slots suit fractional shares. Slots made for this very size often succeed where they fail.
        master, pricer, limits = self.master, self.search.refinement.pricer, self.search.outer.program.limits()
        for traffic in dict.fromkeys((self.plan.traffic, thinned(self.plan.traffic, 0))):
            turns = tightest_first(pricer, np.ceil(traffic.airtime * size - 1e-6).clip(min=0), limits, 20, deadline)
            master.add_slots(slot for slot, _ in turns)
            if 0 < sum(count for _, count in turns) <= size:
                slots, counts = zip(*turns, strict=True)
                whole = np.bincount(master.slots.places(slots), counts, len(master.slots)).astype(np.int64)
                if (frame := self._on(whole, size, deadline)) and self.value_of(frame.plan.traffic) >= self.target:
                    return frame
        return self._dive(size, self.target, deadline)

    def _roomy_plans(self, grace: Deadline) -> Iterator[Plan]:
        """Nearly as good plans that leave time spare. Scaling would break a minimum rate; solving again does not."""
        master = self.master
        if self.search.linear.scalable:
            yield self.plan.scaled(SAFELY_KEPT)
        for spare in 9e-3, 3e-3, 1e-3, 1e-4, 1e-5, 1e-6:
            master.lp.set_row_bounds(master.time_row, -np.inf, 1 - spare)
            outcome = self.search.refinement.run(grace.share(0.25), until_feasible=True)
            plan = master.plan() if outcome is Outcome.OPTIMAL else None
            master.lp.set_row_bounds(master.time_row, -np.inf, 1)
            master.set_repairing(False)
            master.add_slots(self.plan.slots)
            if plan and self.value_of(plan.traffic) >= self.target:
                yield plan

    def _dive(self, size: int, target: float, deadline: Deadline) -> Frame | None:
        """Round the shares down, then round up those nearest to a whole slot, solving again after each step."""
        master, lp, columns = self.master, self.master.lp, self.master.slots.columns
        shares, counts = np.zeros(len(columns)), np.zeros(len(columns), dtype=np.int64)
        shares[master.slots.places(self.plan.slots)] = self.plan.shares
        master.set_repairing(False)
        while True:
            counts = np.maximum(counts, np.floor(shares * size + 1e-6).astype(np.int64))
            beyond, free = shares * size - counts, size - counts.sum()
            if free <= 0 or beyond.max(initial=0) < 1e-6:
                frame = self._on(counts, size, deadline) if free >= 0 else None
                return frame if frame and self.value_of(frame.plan.traffic) >= target else None
            steps = min(1 + free // 4, np.count_nonzero(beyond >= 1e-6))
            counts[np.argsort(-beyond, kind="stable")[:steps]] += 1
            # A slot that pays for power may not be forced to run, or it would use up the budget for nothing.
            lp.set_bounds(columns, 0 if master.pays_for_power else counts / size, np.inf)
            if master.pays_for_power:
                continue
            if lp.solve(deadline) is not Outcome.OPTIMAL or master.value < target:
                return None
            shares = master.shares()

    def _by_mip(self, size: int, deadline: Deadline) -> Frame | None:
        master, lp, slots = self.master, self.master.lp, len(self.master.slots)
        if slots > _MOST_SLOTS_FOR_A_MIP:
            return None
        each, ones = np.arange(slots), np.ones(slots)
        master.set_repairing(False)
        lp.set_bounds(master.slots.columns, 0, np.inf)
        counts = lp.add_columns(slots, upper=size)
        within = (
            np.r_[each, each, 0 * each + slots],
            np.r_[master.slots.columns, counts, counts],
            np.r_[size * ones, -ones, ones],
        )
        rows = lp.add_rows(slots + 1, -np.inf, np.r_[0 * ones, size], within)
        lp.solve_integer(counts, deadline.share(0.5), nodes=2000)
        found = lp.primal(counts).round().astype(np.int64) if lp.value > -np.inf else None
        lp.delete_rows(rows)
        lp.delete_columns(counts)
        return None if found is None else self._on(found, size, deadline)

    def _on(self, counts: np.ndarray, size: int, deadline: Deadline) -> Frame | None:
        """The frame with these counts of the master's slots, if it can meet the requirements."""
        master = self.master
        master.set_repairing(False)
        master.lp.set_bounds(master.slots.columns, 0, counts / size)
        while master.lp.solve(deadline) is Outcome.OPTIMAL:
            if not master.add_broken_rows():
                plan = master.plan()
                return Frame(plan, counts[master.slots.places(plan.slots)], size)
        return None

    def _counts_of(self, frame: Frame) -> np.ndarray:
        places = self.master.slots.places(frame.plan.slots)
        return np.bincount(places, frame.counts, len(self.master.slots)).astype(np.int64)

    def _hold_levels(self, share: float) -> None:
        """Under a lexicographic objective every demand keeps its part, not only the least served."""
        if self.search.linear.levelling is not None:
            columns = self.search.linear.demand_column
            floors = share * self.plan.traffic.throughput / self.master.unit[columns]
            self.master.lp.set_bounds(self.master.columns[columns], floors, np.inf)

    def _without_waste(self, plan: Plan, deadline: Deadline) -> Plan:
        """Flows on arcs may run in circles for no reason."""
        master, linear = self.master, self.search.linear
        held = np.r_[linear.demand_column if linear.levelling is not None else [], linear.objective_column].astype(int)
        values = plan.traffic.columns[held] / master.unit[held]
        master.lp.set_costs(master.columns[-1], 0)
        master.lp.set_costs(master.time_column, -1)
        for slack in 0, 1e-9:
            master.lp.set_bounds(master.columns[held], values - slack * abs(values), np.inf)
            while master.lp.solve(deadline) is Outcome.OPTIMAL:
                if not master.add_broken_rows():
                    return master.plan()
        return plan
