"""The way from a composed model to a result:

search for a plan and a bound -> frame of whole slots -> timetable
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from wmf.backend import pipeline
from wmf.backend.clouds.alone import EachCloudAlone
from wmf.backend.clouds.overlay import overlaid
from wmf.backend.composed import ComposedLp
from wmf.backend.diagnosis import diagnose
from wmf.backend.findings import Findings
from wmf.backend.frames.choosing import chosen_frame
from wmf.backend.frames.framing import Framing
from wmf.backend.frames.rounding import frame_by_scaling
from wmf.backend.history import History
from wmf.backend.incumbent import Incumbent
from wmf.backend.method import run_steps
from wmf.backend.plan import Frame, Plan
from wmf.backend.record import Record
from wmf.backend.relaxed import Relaxed
from wmf.backend.search import Search
from wmf.errors import NoScheduleError, VerificationError
from wmf.lp.clock import Clock, Deadline
from wmf.lp.compiler import Compiler
from wmf.lp.interface import SolverError
from wmf.lp.linear import LinearModel
from wmf.lp.recordable import check_recordable
from wmf.lp.spread import blame_the_spread
from wmf.lp.steps import RELAXATION, Solvers
from wmf.model.quantities import Model, composition_of
from wmf.result import Progress, Result
from wmf.spec.options import Solver
from wmf.verifier import Verification


def solve_composed(compiler: Compiler, solver: Solver, deadline: Deadline) -> Relaxed:
    """The LP as composed, and nothing else."""
    lp = pipeline.composed_lp(compiler, solver, composition_of(compiler.model).problem.schedule.refine)
    lp.share_for_integers = 1.0
    return lp.solve(pipeline.FORMULATION, deadline)


class Solve:
    def __init__(self, model: Model, clock: Clock, on_progress: Callable[[Progress], None] | None):
        self.model, self.clock, self.composition = model, clock, composition_of(model)
        self.options = self.composition.problem.schedule
        self.compiler = Compiler(model)
        check_recordable(self.compiler)
        linear = self.compiler.linear(relaxed=False)
        self.record = Record(self.compiler)
        self.history = History(clock, lambda: self.search.incumbent, self.compiler.sign, on_progress)
        solver = self.composition.problem.solver
        self.solvers = Solvers(
            solver, lambda: RELAXATION if self.history.stage == ComposedLp.stage else self.history.stage
        )
        formulation = replace(pipeline.FORMULATION, new_lp=self.solvers.new_lp)
        self.search: Search = Search(linear, formulation, self.options.seed, self.history.enter, self._note_improvement)
        self.lp = pipeline.composed_lp(self.compiler, solver, self.options.refine)
        self.clouds = EachCloudAlone(pipeline.from_scratch)
        clock.reserved = pipeline.seconds_to_finish(self.search, clock.limit)

    def run(self) -> Result:
        try:
            if self.options.refine and self.options.frame == "auto":
                run_steps(pipeline.cloud_by_cloud(self.clouds), self.search, self.clock.at(pipeline.SEARCH_ENDS))
            frame = overlaid(self.find_frame(plan := self.find_plan()), self.clouds.found, self.search.stated)
            self.history.enter("verify")
            result = self.findings().result(plan, frame)
            Verification(result, steps=0).enforce()
        except SolverError:
            blame_the_spread("the LP solver failed", self.search.stated, self.model)
            raise
        except VerificationError as error:
            blame_the_spread("no schedule could be made to meet the requirements", self.search.stated, self.model)
            fault = f"wmf made a schedule that fails its own check; please report this. {error}"
            raise VerificationError(fault) from None
        return result

    def findings(self) -> Findings:
        solvers = {RELAXATION: self.lp.solver.name} if self.lp.has_run else {}
        solvers |= {step: name for step, name in self.solvers.used.items() if step not in solvers}
        return Findings(
            self.model, self.search, self.record, self.lp.prices, self.history, self.clock, solvers, self.clouds.found
        )

    def _note_improvement(self) -> None:
        self.clock.reserved = pipeline.seconds_to_finish(self.search, self.clock.limit)
        self.clock.reserved += pipeline.seconds_for_the_frame(self.search, self.options, self.clock.limit)
        self.history.note()

    def find_plan(self) -> Plan:
        search, clock, incumbent = self.search, self.clock, self.search.incumbent
        steps = (pipeline.refined if self.options.refine else pipeline.unrefined)(self.lp)
        run_steps(steps, search, clock.at(pipeline.SEARCH_ENDS))
        run_steps(pipeline.without_fail(self.model), search, clock.grace(*pipeline.GRACE_WITHOUT_FAIL))
        if incumbent.has_nothing and (clock.ended != "finished" or search.failures):
            run_steps(pipeline.any_plan(), search, clock.grace(*pipeline.GRACE_FOR_A_PLAN))
        if incumbent.plan is not None:
            return incumbent.plan
        if incumbent.is_proved:
            self.history.enter("explain")
            grace = clock.grace(*pipeline.GRACE_FOR_A_DIAGNOSIS)
            raise diagnose(search.stated, self.model, self._settle, self.solvers.new_lp, grace)
        if search.failures:
            raise search.failures[0]
        if clock.ended == "finished":
            blame_the_spread("no schedule was found, and none was ruled out", search.stated, self.model)
        if clock.ended != "finished":
            cure = "Allow more time: each step has only a share of the limit"
        elif search.linear.routes.rounded:
            cure = "Try another seed, or exact routing"
        else:
            cure = "They are met or missed by less than the LP solver can tell, so loosen the tightest a little"
        raise NoScheduleError(f"No schedule that meets the requirements was found, though one may exist. {cure}.")

    def find_frame(self, plan: Plan) -> Frame:
        self.history.enter("frame")
        self.clock.reserved = pipeline.seconds_to_finish(self.search, self.clock.limit)
        search, size, deadline = self.search, self.options.frame, self.clock.at(1)
        if not pipeline.master_can_frame(search, plan):
            return frame_by_scaling(plan, size, deadline)
        try:
            return self._frame_by_master(plan)
        except SolverError as error:
            search.note_failure("frame", error)
        # A fresh master has none of the columns that troubled the solver.
        return frame_by_scaling(plan, size, deadline) if search.linear.scalable else self._frame_by_master(plan)

    def _frame_by_master(self, plan: Plan) -> Frame:
        framing, grace = Framing(self.search, plan), self.clock.grace(*pipeline.GRACE_FOR_A_FRAME)
        longest = pipeline.LONGEST_INTEGER_FRAME if self.search.linear.integer.any() else None
        frame = chosen_frame(framing, self.options.frame, self.options.refine, longest, self.clock.at(1), grace)
        with suppress(SolverError):
            return framing.polished(frame, self.clock.grace(*pipeline.GRACE_FOR_POLISHING))
        return frame

    def _settle(self, linear: LinearModel, deadline: Deadline) -> Incumbent:
        search = Search(linear, self.search.formulation, seed=0)
        run_steps(pipeline.from_scratch(), search, deadline)
        return search.incumbent
