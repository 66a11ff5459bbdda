"""The way from a composed model to a result:

    solved LP -> first slots -> refinement -> frame of whole slots -> timetable

Each step has its share of the time limit, and leaves something that the next can use even if it is cut short.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import numpy as np
from pyomo.common.gc_manager import PauseGC

from wmf.blocks.base import Objective
from wmf.errors import NoScheduleError, figure
from wmf.lp.clock import Clock
from wmf.lp.compiler import Compiler
from wmf.lp.compose import is_relaxation
from wmf.lp.highs import Outcome
from wmf.lp.prices import link_prices, row_prices
from wmf.lp.relaxation import Relaxed, solve_relaxation
from wmf.lp.traffic import Traffic
from wmf.model.quantities import Model, backstage
from wmf.problem.recipes import method_of
from wmf.result import Prices, Progress, Result, Run
from wmf.schedule.bounds import crude_bound
from wmf.schedule.diagnosis import diagnose
from wmf.schedule.frames import Framer
from wmf.schedule.greedy import first_slots
from wmf.schedule.levelling import levelled_up
from wmf.schedule.opening import open_search
from wmf.schedule.plan import Frame, Plan
from wmf.schedule.record import written_out
from wmf.schedule.rounding import KEPT, frame_by_scaling
from wmf.schedule.search import Search
from wmf.schedule.starts import along_shortest_paths, on_drawn_paths
from wmf.schedule.timetable import timetable

OPTIMAL_WITHIN = 1e-6

# Shares of the time limit at which each step must end.
_RELAXATION_ENDS, _UNREFINED_RELAXATION_ENDS, _SEARCH_ENDS, _FRAME_ENDS = 0.3, 0.6, 0.93, 1.0
_SHARE_FOR_VALID_ROWS = 0.3
_SECONDS_TO_FINISH_A_DEMAND, _SECONDS_TO_FINISH_A_LINK = 6e-5, 5e-5


def status_of(fractional: float, bound: float) -> Literal["optimal", "feasible"]:
    return "optimal" if bound - fractional <= OPTIMAL_WITHIN * abs(bound) else "feasible"


class Backend:
    def __init__(self, model: Model, clock: Clock, on_progress: Callable[[Progress], None] | None):
        self.model, self.clock, self.on_progress = model, clock, on_progress
        self.stage = backstage(model)
        self.options, self.warnings = self.stage.problem.schedule, self.stage.instance.warnings
        # Collecting garbage again and again among a million new objects would double the time.
        with PauseGC():
            self.compiler = Compiler(model)
            self.linear = self.compiler.linear(relaxed=False)
        self.search = Search(self.linear, self.options.seed, self._report)
        sizes = len(self.stage.instance.demands), len(self.stage.instance.network.source)
        clock.reserved = _SECONDS_TO_FINISH_A_DEMAND * sizes[0] + _SECONDS_TO_FINISH_A_LINK * sizes[1]
        self.history: list[Progress] = []
        self._step = "LP"

    def run(self) -> Result:
        relaxed = self._relax()
        self._start(relaxed, self._bound(relaxed))
        plan, prices = self._find_plan(relaxed)
        fractional = self._value_of(plan.traffic)
        frame = self._find_frame(plan)
        self._enter("verify")
        with PauseGC():
            return self._result(relaxed, fractional, frame, prices)

    def _relax(self) -> Relaxed:
        self._enter("LP")
        deadline = self.clock.at(_RELAXATION_ENDS if self.options.refine else _UNREFINED_RELAXATION_ENDS)
        relaxed = solve_relaxation(self.compiler, self.stage.problem.solver, deadline)
        if relaxed.outcome is Outcome.CUT_SHORT:
            self.warnings.append("the LP as composed was not solved to its end, so it has no value")
        return relaxed

    def _bound(self, relaxed: Relaxed) -> Traffic | None:
        self._enter("bound")
        # An LP of valid rows alone has done this work already.
        parts = [part for part in self.stage.parts if is_relaxation(part) and part.component.active]
        is_valid = parts and all(part.block._holds_for_every_schedule for part in parts)
        is_same = relaxed.program and len(relaxed.program.rows) == len(self.linear.origins)
        reusable = is_valid and is_same and not self.linear.integer.any() and not self.stage.problem.solver.options
        deadline = self.clock.at(_SEARCH_ENDS).share(_SHARE_FOR_VALID_ROWS)
        return self.search.bound_by_valid_rows(deadline, relaxed.solved if reusable else None, self.options.refine)

    def _start(self, relaxed: Relaxed, allowed: Traffic | None) -> None:
        """Give the master its first slots and routes."""
        self._enter("first slots")
        search, options, deadline = self.search, self.options, self.clock.at(_SEARCH_ENDS)
        traffic = relaxed.traffic or allowed
        # An LP that was cut short may starve a demand, which under a fair objective leaves nothing to build on.
        starved = traffic and relaxed.outcome is Outcome.CUT_SHORT and self._value_of(traffic) == 0
        if traffic is None or starved or not traffic.airtime.any():
            traffic = along_shortest_paths(self.linear)
        if self.compiler.routing_block._draws_paths:
            traffic = on_drawn_paths(traffic, options.seed)
            search.master.keep_to(traffic)
        search.size_up(traffic)
        turns = first_slots(
            method_of(self.stage.problem), traffic, options, deadline.share(0.5), self._planned_levels(traffic)
        )
        if options.refine:
            self._enter("refine")
            open_search(search, traffic, turns, allowed, deadline)
            search.secure(deadline)
        else:
            search.start_from(traffic, turns)
            search.secure(deadline)
            search.keep_shares(turns, deadline)

    def _find_plan(self, relaxed: Relaxed) -> tuple[Plan, Prices]:
        search, refine, deadline = self.search, self.options.refine, self.clock.at(_SEARCH_ENDS)
        self._enter("refine" if refine else "time sharing")
        levelled = self.linear.levelling is not None
        outcome = search.run(deadline.share(0.5) if levelled else deadline, refine)
        if outcome is Outcome.CUT_SHORT and search.plan is None:
            outcome = search.run(self.clock.grace(max(1.0, 0.1 * self.clock.limit)), refine=False)
        if outcome is Outcome.INFEASIBLE:
            self._enter("explain")
            raise diagnose(self.linear, self.model, self.clock.grace(0.1 * self.clock.limit + 1))
        if search.plan is None:
            cure = "Allow more time" if self.clock.ended != "finished" else "Try another seed, or exact routing"
            raise NoScheduleError(f"No schedule that meets the requirements was found, though one may exist. {cure}.")
        if relaxed.outcome is Outcome.INFEASIBLE:
            self.warnings.append("the LP as composed is infeasible, yet a schedule exists: its relaxation is too tight")
        plan, prices = self._caught_up(search.plan), self._prices(relaxed)
        search.stop_counting()

        def optimise() -> Outcome:
            return search.refinement.run(deadline.share(0.3)) if refine else search.master.optimise(deadline)

        return levelled_up(search.master, plan, optimise), prices

    def _caught_up(self, plan: Plan) -> Plan:
        """A master that was cut short may lack rows on demand, and its plan be worth far less than it seems."""
        master, value = self.search.master, self._value_of(plan.traffic)
        if self.clock.ended == "finished" or not master.families or value >= KEPT * plan.traffic.value:
            return plan
        master.optimise(self.clock.grace(max(0.2, 0.05 * self.clock.limit)))
        return master.plan() if master.has_solution and self._value_of(master.traffic()) > value else plan

    def _find_frame(self, plan: Plan) -> Frame:
        self._enter("frame")
        size, deadline = self.options.frame, self.clock.at(_FRAME_ENDS)
        grace = self.clock.grace(max(1.0, 0.05 * self.clock.limit))
        if self.search.without_lp:
            return frame_by_scaling(plan, size, deadline)
        framer = Framer(self.search, plan, self._value_of)
        frame = framer.shortest(deadline, grace) if size == "auto" else framer.of_size(size, grace)
        if frame is None:
            cure = "Loosen the tightest of them a little" if size == "auto" else "Use a longer frame, or `frame: auto`"
            what = "frame of whole slots" if size == "auto" else f"frame of {size} slots"
            raise NoScheduleError(f"Time sharing meets the requirements, but no {what} was found that does. {cure}.")
        return framer.polished(frame, grace)

    def _result(self, relaxed: Relaxed, fractional: float, frame: Frame, prices: Prices) -> Result:
        slots, deliveries = timetable(frame)
        problem, variables = written_out(self.compiler, frame.plan.traffic)
        objective = self._value_of(frame.plan.traffic, [delivery.throughput for delivery in deliveries])
        fractional, bound = max(fractional, objective), self.search.bound
        if not np.isfinite(bound) or (self.clock.ended != "finished" and bound > 2 * abs(fractional)):
            bound = min(bound, crude_bound(self.linear, self.clock.grace(np.inf)))
        # Rounding noise may put a bound a hair below the value that meets it; more than that is for the verifier.
        bound = max(bound, fractional) if fractional - bound <= 1e-7 * abs(bound) + 1e-12 else bound
        if objective < fractional - (1 - KEPT) * abs(fractional):
            self.warnings.append(f"a frame of {frame.size} delivers {figure(objective)}; a longer one would give more")
        self.history.append(Progress(seconds=self.clock.elapsed, stage="done", value=fractional, bound=bound))
        return Result.model_construct(
            status=status_of(fractional, bound),
            relaxation=self._value_of(relaxed.traffic) if relaxed.traffic and relaxed.value is not None else None,
            fractional=fractional,
            objective=objective,
            bound=float(bound),
            frame=int(frame.size),
            slots=slots,
            demands=deliveries,
            variables=variables,
            prices=prices,
            warnings=tuple(dict.fromkeys(self.warnings)),
            run=Run(ended=self.clock.ended, seconds=self.clock.elapsed, history=tuple(self.history)),
            problem=problem,
        )

    def _value_of(self, traffic: Traffic, throughput: list[float] | None = None) -> float:
        """From the definition where there is one: rows on demand may leave the LP's own figure a little high."""
        part = self.compiler.objective.part
        if part is None or not isinstance(part.block, Objective):
            return traffic.value + 0.0
        return float(part.block._value(self.stage.instance.demands, throughput or traffic.throughput.tolist()))

    def _prices(self, relaxed: Relaxed) -> Prices:
        program, master = self.search.proving_program(), self.search.master
        if not program.has_solution:
            balanced = self.search.balanced
            return Prices(
                links=link_prices(balanced.traffic, balanced.prices) if balanced else (), relaxation=relaxed.prices
            )
        relaxations = {part.component.local_name for part in self.stage.parts if is_relaxation(part)}
        rows = tuple(price for price in row_prices(program, self.model) if price.block not in relaxations)
        weights = master.worth().weight if program is master else program.airtime_prices()
        return Prices(
            rows=rows, links=link_prices(program.traffic(), weights * program.unit[-1]), relaxation=relaxed.prices
        )

    def _planned_levels(self, traffic: Traffic) -> tuple[np.ndarray, ...] | None:
        if self.stage.level_time is None:
            return None
        modes, powers, variables = self.stage.level_time
        place = {id(variable): column for column, variable in enumerate(traffic.linear.variables)}
        if id(variables[0]) not in place:
            return None
        return modes, powers, traffic.columns[[place[id(variable)] for variable in variables]].clip(min=0)

    def _enter(self, step: str) -> None:
        self._step = step
        self._report()

    def _report(self) -> None:
        value, bound = (float(x) if np.isfinite(x) else None for x in (self.search.value, self.search.bound))
        now = Progress(seconds=self.clock.elapsed, stage=self._step, value=value, bound=bound)
        last = self.history[-1] if self.history else None
        # Points are kept ever more sparsely, which suits a plot over a logarithmic or a linear time axis alike.
        if last is None or last.stage != now.stage or (value != last.value and now.seconds > 1.03 * last.seconds):
            self.history.append(now)
        if self.on_progress:
            self.on_progress(now)
