"""The way from a composed model to a result:

search for a plan and a bound -> higher levels -> frame of whole slots -> timetable

After a limit, the higher levels and the frame get a fixed share of the search's work. A time limit keeps time back for
that.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from wmf.backend import methods
from wmf.backend.bounds.valid_rows import source_capacity
from wmf.backend.diagnosis import diagnose, why_nothing
from wmf.backend.findings import Findings
from wmf.backend.frames.choosing import better_and_better, no_frame
from wmf.backend.frames.framing import Framing
from wmf.backend.frames.rounding import KEPT
from wmf.backend.incumbent import gap_between
from wmf.backend.levels import Levels
from wmf.backend.parts import Parts
from wmf.backend.plan import Frame, Plan
from wmf.backend.published import flows_on_fixed_shares, schedule_the_flow
from wmf.backend.starts import along_fastest_routes, quick_slots, switched_on
from wmf.backend.turns import Method, search_with
from wmf.backend.undertaking import Undertaking
from wmf.errors import NoScheduleError
from wmf.lp.compiler import Compiler
from wmf.lp.interface import SolverError
from wmf.lp.recordable import check_recordable
from wmf.lp.spread import blame_the_spread
from wmf.model.quantities import Model, composition_of
from wmf.result import Progress, Result
from wmf.work import until_the_limit

# Once a limit has taken effect, each stage gets this much work, and a share of the search's own.
_LEAST_OVERTIME = 0.1
_SHARE_FOR_A_PLAN, _SHARE_FOR_THE_FRAME, _SHARE_FOR_POLISHING = 0.08, 0.04, 0.02
_SHARE_FOR_LEVELS, _SHARE_FOR_FIXED_SHARES = 0.7, 0.5
_OVERTIME_FOR_ANY_FRAME = 20.0
_LEAST_LOSS = 0.1
"""Of the gap that is asked for, the part that is left to the frame."""


class Solve(Undertaking):
    def __init__(self, model: Model, on_progress: Callable[[Progress], None] | None = None):
        check_recordable(compiler := Compiler(model))
        super().__init__(compiler, compiler.linear(relaxed=False), compiler.stated, on_progress)
        self.parts = Parts(methods.FROM_SCRATCH)
        self._kept: float | None = None
        """If the search has stopped at the gap that was asked for: the share of the plan that the frame must keep."""
        self._no_stop_before = 0.0

    def run(self) -> Result:
        try:
            plan, frame = self.find()
            # Under shared values that are only being tried, a value of 0 needs no explanation.
            is_a_trial = bool(composition_of(self.model).held)
            if self.search.stated.definition and self.search.incumbent.bound == 0 and not is_a_trial:
                self.search.stated.instance.warnings.extend(why_nothing(self.search, self.model, methods.FROM_SCRATCH))
            self.enter("verify")
            ended = "gap" if self._kept and not self.budget.is_spent else self.budget.ended
            return Findings(self, self.parts.found).result(plan, frame, ended)
        except SolverError:
            blame_the_spread("the LP solver failed", self.search.stated, self.model)
            raise

    def find(self) -> tuple[Plan, Frame]:
        """A frame that misses the gap that was asked for sends the search on, for as much work again."""
        while True:
            plan = self.find_plan()
            ceiling = plan.traffic.value if self.budget.is_spent else np.inf
            plan = self._raised(plan)
            frame = self.find_frame(plan)
            is_short = gap_between(frame.value, self.search.incumbent.tighter_bound) > (self.options.gap or 0)
            if not (self._kept and is_short) or self.budget.is_spent:
                return self._at_most(ceiling, plan), Frame(self._at_most(ceiling, frame.plan), frame.counts, frame.size)
            self._no_stop_before = 2 * self.budget.work
            self.search.formulate(set(self.search.deferred.parts))

    def find_plan(self, overtime: float = 0.0) -> Plan:
        search, incumbent = self.search, self.search.incumbent

        def run(chosen: list[Method], is_enough: Callable[[], bool]) -> bool:
            def work_past_the_limit() -> float:
                return overtime + incumbent.has_nothing * (_LEAST_OVERTIME + self._overtime(_SHARE_FOR_A_PLAN))

            return until_the_limit(partial(search_with, chosen, search), work_past_the_limit, is_enough).has_ended

        source_capacity(search)
        if self.options.refine:
            self._offer_fastest_routes()
            clouds = Method("clouds", self.parts.run, even_if_proved=True)
            has_ended = run([*methods.refined(self.lp), clouds], self._is_close)
        elif not (has_ended := run(methods.unrefined(self.lp), self._is_close)) and incumbent.has_nothing:
            self.enter("first slots")
            schedule_the_flow(self.model, search)
            until_the_limit(partial(flows_on_fixed_shares, search), partial(self._overtime, _SHARE_FOR_FIXED_SHARES))
        if not self.options.refine and incumbent.has_nothing:
            run(list(methods.TO_THE_OPTIMUM), lambda: not incumbent.has_nothing)
        self._kept = None if has_ended or not self._is_close() else max(KEPT, self._least_kept())
        if incumbent.plan is None:
            raise self._why_no_plan()
        return incumbent.plan

    def find_frame(self, plan: Plan) -> Frame:
        self.enter("frame")
        frames, self.budget.reserved_share = list[Frame](), self.share_for_others
        share = self._share_for_the_frame(plan) * self._is_hurried()

        def make() -> None:
            frames.extend(better_and_better(framing, self.options.frame, self.options.refine))

        def overtime() -> float:
            return self._overtime(share) if frames else _OVERTIME_FOR_ANY_FRAME

        for is_last in False, True:
            framing = Framing(self.search, plan, self._kept or KEPT)
            try:
                until_the_limit(make, overtime, self._is_hurried)
                if frames:
                    polish, share = partial(framing.polished, frames[-1]), _SHARE_FOR_POLISHING
                    frames.append(until_the_limit(polish, overtime, self._is_hurried).answer or frames[-1])
                break
            except SolverError as error:
                if is_last and not frames:
                    raise
                # A fresh master has none of the columns that troubled the solver.
                self.search.note_failure(error)
                self.search.formulate(set(self.search.deferred.parts))
        if not frames:
            raise no_frame(self.options.frame)
        return frames[-1]

    def _offer_fastest_routes(self) -> None:
        """They need no LP, and so give a plan however soon the search is stopped."""
        self.search.stage = "first slots"
        timed = quick_slots(traffic := along_fastest_routes(self.search.linear))
        self.search.offer_scaled(switched_on(traffic, timed), timed)

    def _raised(self, plan: Plan) -> Plan:
        """For the demands and the clouds that are better off than the poorest."""
        if self.search.linear.levelling is not None:
            self.enter("levels")
            levels, share = Levels(self.search, plan), _SHARE_FOR_LEVELS * self.budget.is_spent
            self.budget.reserved_share = self._share_for_the_frame(plan)
            with_new_slots = partial(levels.with_new_slots, methods.FROM_SCRATCH, (self.options.gap or 0) / 2)
            raise_them = with_new_slots if self.options.refine else levels.on_known_slots
            with suppress(SolverError):
                until_the_limit(raise_them, partial(self._overtime, share))
            plan = levels.plan
        joined = self.parts.joined_with(plan, self.search.whole) if self.options.frame == "auto" else None
        return joined if joined and all(self.search.admits(joined.traffic.scaled(it)) for it in (1, KEPT)) else plan

    def _at_most(self, ceiling: float, plan: Plan) -> Plan:
        """What is gained past a limit is given up. A longer run need not find it, and must never be worse."""
        if not 0 < ceiling < plan.traffic.value:
            return plan
        lower = Plan(plan.traffic.scaled(ceiling / plan.traffic.value), plan.slots, plan.shares).reserving()
        return lower if self.search.admits(lower.traffic) else plan

    def _is_close(self) -> bool:
        if (gap := self.options.gap) is None or self.budget.work < self._no_stop_before:
            return False
        return self._least_kept() <= 1 - _LEAST_LOSS * gap

    def _is_hurried(self) -> bool:
        """At the gap, any automatic frame will do. One of a given size must still be made as full as it can be."""
        return self.budget.is_spent or (self._kept is not None and self.options.frame == "auto")

    def _least_kept(self) -> float:
        """The share of the plan's value that a frame must keep to be within the gap."""
        value, bound, gap = self.search.value, self.search.incumbent.tighter_bound, self.options.gap or 0.0
        needed = bound * (1 - gap) if bound > 0 else bound / (1 - gap)
        return 1 - (value - needed) / abs(value) if value and np.isfinite(value - bound) else np.inf

    def _overtime(self, share: float) -> float:
        return _LEAST_OVERTIME * self.budget.is_spent + share * self.budget.work_of_the_search

    def _share_for_the_frame(self, plan: Plan) -> float:
        """The fewer slots a given frame has for each of the plan's, the more work goes to a search at that size."""
        is_given = self.options.refine and self.options.frame != "auto"
        return max(_SHARE_FOR_THE_FRAME, min(1.0, len(plan.slots) / int(self.options.frame)) if is_given else 0.0)

    def keep_time_to_finish(self) -> None:
        linear, plan = self.search.stated, self.search.incumbent.plan
        interference, slots = linear.instance.interference, plan.slots if plan else ()
        self.budget.reserved_seconds = (
            6e-5 * len(linear.demand_column)
            + 5e-5 * len(interference.best_capacity)
            + 1e-5 * len(linear.origins) * bool(linear.flow.nnz)
            + (2e-4 if interference.is_additive else 5e-5) * len(slots) * interference.channels
            + 1.2e-5 * sum(len(slot.modes) for slot in slots)
        )
        if self.search.stage in ("levels", "frame", "verify"):
            return
        share = self._share_for_the_frame(plan) if plan else _SHARE_FOR_FIXED_SHARES * (not self.options.refine)
        share += _SHARE_FOR_LEVELS * (linear.levelling is not None)
        share += self.share_for_others * (not self.search.incumbent.has_nothing)
        self.budget.reserved_share = 1.1 * (share + _SHARE_FOR_POLISHING) + 0.04  # Work only estimates time.

    def _why_no_plan(self) -> Exception:
        search = self.search
        if search.incumbent.is_proved:
            self.enter("explain")
            return diagnose(search, self.model, methods.FROM_SCRATCH, partial(self._overtime, 2 * _SHARE_FOR_A_PLAN))
        if search.failures:
            return search.failures[0]
        if self.budget.is_spent:
            cure = "Allow more time"
        else:
            blame_the_spread("no schedule was found, and none was ruled out", search.stated, self.model)
            too_tight = "They are met or missed by less than the LP solver can tell, so loosen the tightest a little"
            cure = "Try another seed, or exact routing" if search.linear.routes.rounded else too_tight
        return NoScheduleError(f"No schedule that meets the requirements was found, though one may exist. {cure}.")
