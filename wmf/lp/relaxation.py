"""Solving the LP as the user composed it."""

from __future__ import annotations

from dataclasses import dataclass

from wmf.lp.augmentation import augment
from wmf.lp.clock import Deadline
from wmf.lp.compiler import Compiler
from wmf.lp.external import solve_through_pyomo
from wmf.lp.highs import Outcome
from wmf.lp.linear import LinearModel
from wmf.lp.prices import row_prices
from wmf.lp.program import Program
from wmf.lp.stages import Solved, solve_in_stages
from wmf.lp.traffic import Traffic
from wmf.model.quantities import backstage
from wmf.model.valid_rows import link_rows
from wmf.result import Price
from wmf.spec.options import Solver


@dataclass(frozen=True)
class Relaxed:
    outcome: Outcome
    traffic: Traffic | None = None
    """If the LP was cut short, its last solution, which is still a fair start for a schedule."""
    prices: tuple[Price, ...] = ()
    solved: Solved | None = None

    @property
    def program(self) -> Program | None:
        return self.solved.program if self.solved else None

    @property
    def value(self) -> float | None:
        return self.traffic.value if self.traffic and self.outcome is Outcome.OPTIMAL else None


def solve_relaxation(compiler: Compiler, solver: Solver, deadline: Deadline) -> Relaxed:
    if solver.name == "highs":
        return solve_in_highs(compiler, compiler.linear(relaxed=True), solver, deadline)
    if solver.name == "flow_augmentation":
        return Relaxed(*augment(compiler.linear(relaxed=True), solver, deadline))
    return Relaxed(*solve_through_pyomo(compiler, solver, deadline))


def solve_in_highs(compiler: Compiler, linear: LinearModel, solver: Solver, deadline: Deadline) -> Relaxed:
    program = Program(linear, [link_rows(linear.instance.interference)], dict(solver.options))
    if linear.integer.any():
        outcome, whole = program.optimise_integer(deadline)
        solved = Solved(program, outcome, None if whole is None else program.traffic())
    else:
        solved = solve_in_stages(program, deadline, patient=backstage(compiler.model).problem.schedule.refine)
    if solved.outcome is Outcome.OPTIMAL and not program.certain:
        return Relaxed(Outcome.CUT_SHORT, solved.traffic, solved=solved)
    has_prices = solved.outcome is Outcome.OPTIMAL and not linear.integer.any()
    return Relaxed(solved.outcome, solved.traffic, row_prices(program, compiler.model) if has_prices else (), solved)
