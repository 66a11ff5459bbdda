"""The LP as the user composed it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from wmf.backend.integers.whole import WholeSolution
from wmf.backend.large.augmentation import augment
from wmf.backend.master.formulation import Formulation
from wmf.backend.master.program import Program
from wmf.backend.prices import row_prices
from wmf.backend.relaxed import RelaxationSolver, Relaxed
from wmf.backend.search import Search
from wmf.lp.clock import Deadline
from wmf.lp.compiler import Compiler
from wmf.lp.compose import is_relaxation
from wmf.lp.conditioning import conditioned
from wmf.lp.external import solve_through_pyomo
from wmf.lp.interface import Outcome
from wmf.lp.linear import LinearModel
from wmf.model.quantities import composition_of
from wmf.model.valid_rows import CliqueRows, RadioRows, link_rows
from wmf.result import Price
from wmf.spec.options import Solver


@dataclass
class ComposedLp:
    stage = "LP"

    compiler: Compiler
    solver: Solver
    in_highs: RelaxationSolver
    share_for_integers: float = 1.0
    """Of its time, the part that the search for whole values may take."""
    prices: tuple[Price, ...] = field(default=(), init=False)
    has_run: bool = field(default=False, init=False)

    def applies(self, search: Search) -> bool:
        return search.incumbent.bound > -np.inf

    def run(self, search: Search, deadline: Deadline) -> None:
        self.has_run = True
        search.composed = composed = self.solve(search.formulation, deadline)
        if composed.program and self._has_only_valid_rows():
            search.offer_prices(composed.duals)
            search.valid = composed
            if composed.program.linear.matches(search.linear):
                search.outer = composed.program

    def solve(self, formulation: Formulation, deadline: Deadline) -> Relaxed:
        if self.solver.name not in ("highs", "flow_augmentation"):
            outcome, traffic, self.prices = solve_through_pyomo(self.compiler, self.solver, deadline)
            return Relaxed(outcome, traffic)
        linear = formulation.compact(conditioned(self.compiler.linear(relaxed=True)))
        if self.solver.name == "flow_augmentation":
            return Relaxed(*augment(linear, self.solver, deadline))

        def program_for(model: LinearModel) -> Program:
            return Program(model, formulation, [link_rows(model.instance.interference)], dict(self.solver.options))

        program = program_for(formulation.compact(linear.with_splitting()))
        relaxed = self.in_highs.solve(program, deadline)
        if linear.is_discrete and relaxed.outcome is not Outcome.INFEASIBLE:
            discrete = relaxed.handed_to(program_for(linear)) if linear.routes.unsplit else program
            return _made_whole(relaxed, discrete, deadline.share(self.share_for_integers))
        if relaxed.outcome is Outcome.OPTIMAL and relaxed.duals:
            self.prices = row_prices(relaxed.duals, self.compiler.model)
        return relaxed

    def _has_only_valid_rows(self) -> bool:
        """Then it has done the work of the first bound already."""
        composition = composition_of(self.compiler.model)
        parts = [part for part in composition.parts if is_relaxation(part) and part.component.active]
        families = {
            type(entry.family)
            for entry in composition.on_demand
            if entry.constraint.active and any(entry.constraint.parent_block() is part.component for part in parts)
        }
        has_written_rows = any(self.compiler.fragment(part).origins for part in parts)
        return families == {RadioRows, CliqueRows} and not has_written_rows and not self.solver.options


def _made_whole(root: Relaxed, program: Program, deadline: Deadline) -> Relaxed:
    whole = WholeSolution(program)
    whole.search(np.inf, deadline)
    if not whole.tree.is_finished:
        outcome = Outcome.CUT_SHORT
    else:
        outcome = Outcome.INFEASIBLE if whole.traffic is None else Outcome.OPTIMAL
    has_start = whole.traffic is not None and (whole.value != 0 or outcome is Outcome.OPTIMAL)
    traffic = whole.traffic if has_start or outcome is Outcome.INFEASIBLE else root.traffic
    return replace(root, outcome=outcome, traffic=traffic, program=program)
