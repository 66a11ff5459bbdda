"""The way from a composed model to a result:

search for a plan and a bound -> frame of whole slots -> timetable
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Literal

import numpy as np

from wmf.backend import pipeline
from wmf.backend.certificate import CertificateWriter
from wmf.backend.diagnosis import diagnose
from wmf.backend.duals import Duals
from wmf.backend.frames.choosing import chosen_frame
from wmf.backend.frames.framing import Framing
from wmf.backend.frames.rounding import KEPT, frame_by_scaling
from wmf.backend.frames.timetable import timetable
from wmf.backend.history import History
from wmf.backend.incumbent import CLOSE_ENOUGH, Incumbent
from wmf.backend.method import run_steps
from wmf.backend.plan import Frame, Plan
from wmf.backend.prices import link_prices, row_prices
from wmf.backend.record import Record
from wmf.backend.relaxed import Relaxed
from wmf.backend.search import Search
from wmf.errors import InputError, NoScheduleError, VerificationError, figure
from wmf.lp.clock import Clock, Deadline
from wmf.lp.compiler import Compiler
from wmf.lp.compose import is_relaxation
from wmf.lp.highs import Outcome, SolverError
from wmf.lp.linear import LinearModel
from wmf.lp.recordable import check_recordable
from wmf.lp.spread import widest_spread
from wmf.model.quantities import Model, composition_of
from wmf.result import FORMAT_VERSION, Prices, Progress, Result, Run
from wmf.spec.options import Solver
from wmf.verifier import Verification

OPTIMAL_WITHIN = 1e-6
_NARROW_THE_SPREAD = "Bring them within a factor of 1e9 of each other, or leave out what is negligible."

# What writing and verifying the result take, for each demand, each link, and each row of a model on flows.
_SECONDS_TO_FINISH = np.array([6e-5, 5e-5, 1e-5])


def status_of(fractional: float, bound: float) -> Literal["optimal", "feasible"]:
    return "optimal" if bound - fractional <= OPTIMAL_WITHIN * abs(bound) else "feasible"


def solve_composed(compiler: Compiler, solver: Solver, deadline: Deadline) -> Relaxed:
    """The LP as composed, and nothing else."""
    lp = pipeline.composed_lp(compiler, solver, composition_of(compiler.model).problem.schedule.refine)
    lp.share_for_integers = 1.0
    return lp.solve(pipeline.FORMULATION, deadline)


class Solve:
    def __init__(self, model: Model, clock: Clock, on_progress: Callable[[Progress], None] | None):
        self.model, self.clock, self.composition = model, clock, composition_of(model)
        self.options, self.warnings = self.composition.problem.schedule, self.composition.instance.warnings
        self.compiler = Compiler(model)
        check_recordable(self.compiler)
        linear = self.compiler.linear(relaxed=False)
        self.record = Record(self.compiler)
        self.history = History(clock, lambda: self.search.incumbent, on_progress)
        self.search: Search = Search(
            linear, pipeline.FORMULATION, self.options.seed, self.history.enter, self.history.note
        )
        self.lp = pipeline.composed_lp(self.compiler, self.composition.problem.solver, self.options.refine)
        sizes = len(model.demands), len(model.links), len(linear.origins) * bool(linear.flow.nnz)
        clock.reserved = float(_SECONDS_TO_FINISH @ sizes)

    def run(self) -> Result:
        try:
            frame = self._find_frame(plan := self._find_plan())
            self.history.enter("verify")
            result = self._result(plan, frame)
            Verification(result, steps=0).enforce()
        except SolverError as error:
            raise self.too_wide("the LP solver failed") or error from None
        except VerificationError as error:
            fault = f"wmf made a schedule that fails its own check; please report this. {error}"
            raise self.too_wide("no schedule could be made to meet the requirements") or VerificationError(
                fault
            ) from None
        return result

    def too_wide(self, trouble: str) -> InputError | None:
        """Where the model's own numbers explain the trouble."""
        spread = widest_spread(self.search.stated, self.model)
        return InputError(f"{trouble}: {spread}", _NARROW_THE_SPREAD) if spread else None

    def _find_plan(self) -> Plan:
        search, clock, incumbent = self.search, self.clock, self.search.incumbent
        steps = (pipeline.refined if self.options.refine else pipeline.unrefined)(self.lp, self.composition)
        run_steps(steps, search, clock.at(pipeline.SEARCH_ENDS))
        if incumbent.has_nothing and (clock.ended != "finished" or search.failures):
            run_steps(pipeline.any_plan(), search, clock.grace(0.25, 0.08))
        run_steps(pipeline.any_bound(), search, clock.grace(60))
        if incumbent.plan is not None:
            return incumbent.plan
        if incumbent.is_proved:
            self.history.enter("explain")
            raise diagnose(search.stated, self.model, _settle, clock.grace(0.25, 0.1))
        if search.failures:
            raise search.failures[0]
        if clock.ended == "finished" and (error := self.too_wide("no schedule was found, and none was ruled out")):
            raise error
        if clock.ended != "finished":
            cure = "Allow more time"
        elif search.linear.routes.rounded:
            cure = "Try another seed, or exact routing"
        else:
            cure = "They are met or missed by less than the LP solver can tell, so loosen the tightest a little"
        raise NoScheduleError(f"No schedule that meets the requirements was found, though one may exist. {cure}.")

    def _find_frame(self, plan: Plan) -> Frame:
        self.history.enter("frame")
        search, size, deadline = self.search, self.options.frame, self.clock.at(1)
        if not pipeline.master_can_frame(search, plan):
            return frame_by_scaling(plan, size, deadline)
        longest = pipeline.LONGEST_INTEGER_FRAME if search.linear.integer.any() else None
        try:
            framing = Framing(search, plan)
            frame = chosen_frame(framing, size, self.options.refine, longest, deadline, self.clock.grace(1, 0.05))
        except SolverError:
            if not search.linear.scalable:
                raise
            return frame_by_scaling(plan, size, deadline)
        with suppress(SolverError):
            return framing.polished(frame, self.clock.grace(0.15, 0.03))
        return frame

    def _result(self, plan: Plan, frame: Frame) -> Result:
        slots, deliveries = timetable(frame)
        definition, composed = self.search.linear.definition, self.search.composed
        objective = definition.value([delivery.throughput for delivery in deliveries]) if definition else frame.value
        fractional, bound = max(plan.traffic.value, objective), self.search.incumbent.bound
        if (proof := self.search.incumbent.proof) is None or bound == np.inf:
            raise self.too_wide("no bound on the objective could be proved") or InputError(
                "no bound on the objective could be proved", "Give the variables in it limits.", field="blocks"
            )
        # A plan may miss its rows by the LP's tolerance, and so pass the bound. The frame is held to stricter account.
        if fractional > bound + CLOSE_ENOUGH * abs(bound):
            fractional = max(objective, bound)
        bound = fractional if bound - fractional <= 1e-12 * abs(bound) else bound
        self._warn(fractional, objective, frame)
        return Result.model_construct(
            version=FORMAT_VERSION,
            status=status_of(fractional, bound),
            relaxation=composed.value if composed else None,
            fractional=float(fractional) + 0.0,
            objective=float(objective),
            bound=float(bound),
            frame=int(frame.size),
            slots=slots,
            demands=deliveries,
            variables=self.record.values(frame.plan.traffic),
            prices=self._prices(plan),
            certificate=CertificateWriter(self.record, proof).certificate(),
            warnings=tuple(dict.fromkeys(self.warnings)),
            run=Run(ended=self.clock.ended, seconds=self.clock.elapsed, history=self.history.ending(fractional, bound)),
            problem=self.record.problem(),
        )

    def _warn(self, fractional: float, objective: float, frame: Frame) -> None:
        composed, incumbent = self.search.composed, self.search.incumbent
        if composed is None or composed.outcome is Outcome.CUT_SHORT:
            self.warnings.append("the LP as composed was not solved to its end, so it has no value")
        elif composed.outcome is Outcome.INFEASIBLE:
            self.warnings.append("the LP as composed is infeasible, yet a schedule exists: its relaxation is too tight")
        if incumbent.has_nothing and incumbent.bound > 0:
            cure = "allow more time" if self.clock.ended != "finished" else "try another seed, or refinement"
            self.warnings.append(f"no schedule with a value above 0 was found, though one may exist; {cure}")
        ran_out_of_digits = self.options.refine and self.clock.ended == "finished" and not incumbent.is_proved
        if ran_out_of_digits and (spread := widest_spread(self.search.stated, self.model)):
            self.warnings.append(f"the optimum is not proved, and may be higher: {spread}. {_NARROW_THE_SPREAD}")
        if objective < fractional - (1 - KEPT) * abs(fractional):
            self.warnings.append(f"a frame of {frame.size} delivers {figure(objective)}; a longer one would give more")

    def _prices(self, plan: Plan) -> Prices:
        """The duals that prove an optimum are exact. Otherwise the plan's own are the best estimate."""
        incumbent = self.search.incumbent
        proves = incumbent.is_proved and not self.search.linear.is_discrete
        leaf = incumbent.proof.tree[0] if incumbent.proof else None
        of_bound = leaf if isinstance(leaf, Duals) and (leaf.airtime.any() or leaf.rows.any()) else None
        duals = (of_bound if proves else None) or incumbent.plan_duals or of_bound
        if duals is None:
            return Prices(relaxation=self.lp.prices)
        relaxations = {part.component.local_name for part in self.composition.parts if is_relaxation(part)}
        rows = tuple(price for price in row_prices(duals, self.model) if price.block not in relaxations)
        return Prices(rows=rows, links=link_prices(duals, plan.traffic), relaxation=self.lp.prices)


def _settle(linear: LinearModel, deadline: Deadline) -> Incumbent:
    search = Search(linear, pipeline.FORMULATION, seed=0)
    run_steps(pipeline.from_scratch(), search, deadline)
    return search.incumbent
