"""Solving a program in which rows stand in for the slots."""

from __future__ import annotations

from dataclasses import dataclass

from scipy import sparse

from wmf.backend.duals import Duals
from wmf.backend.large.balancing import Balanced, balance, suits_balancing
from wmf.backend.master.program import Program
from wmf.backend.pricing.routes import BUNDLES
from wmf.lp.clock import Deadline
from wmf.lp.interface import Outcome
from wmf.lp.linear import LinearModel
from wmf.lp.traffic import Traffic


@dataclass(frozen=True)
class Relaxed:
    outcome: Outcome
    traffic: Traffic | None = None
    """If the work was cut short, the last solution, which is still a fair start for a schedule."""
    program: Program | None = None
    """None if a solver other than HiGHS did the work."""
    duals: Duals | None = None
    """The prices that bound the program's optimum best, or that show it to have no solution."""
    balanced: Balanced | None = None

    @property
    def value(self) -> float | None:
        return self.traffic.value if self.traffic and self.outcome is Outcome.OPTIMAL else None

    def handed_to(self, program: Program) -> Program:
        """Give another formulation of the same model the routes that were found."""
        if self.traffic:
            program.adopt(self.traffic)
        return program

    def limits(self) -> sparse.csr_array:
        """The rows on airtimes that were found, each scaled to a limit of 1."""
        assert self.program is not None
        return self.balanced.limits if self.balanced else self.program.generated.limits()


@dataclass(frozen=True)
class RelaxationSolver:
    """Simplex, with a head start by balancing where demands move with one level."""

    passes: int
    """Of balancing."""
    most_commodities_times_links: int
    """Past this size, balancing is all."""

    def suits_simplex(self, linear: LinearModel) -> bool:
        if not suits_balancing(linear):
            return True
        commodities = max(len(linear.instance.groups), min(BUNDLES, len(linear.demand_column)))
        return commodities * len(linear.instance.network.source) <= self.most_commodities_times_links

    def solve(self, program: Program, deadline: Deadline) -> Relaxed:
        balanced = None
        if suits_balancing(program.linear):
            balanced = balance(program.linear, [*program.families, *program.last_resorts], self.passes, deadline)
            program.bound = balanced.bound
            if not self.suits_simplex(program.linear) or deadline.passed:
                return _cut_short(program, balanced)
            for family, rows in balanced.duals.generated:
                program.add_rows(family, rows)
            program.adopt(balanced.traffic)
        outcome = program.optimise(deadline)
        if outcome is Outcome.CUT_SHORT and balanced:
            return _cut_short(program, balanced)
        traffic = program.traffic() if program.has_solution else None
        outcome = outcome if program.certain or traffic is None else Outcome.CUT_SHORT
        return Relaxed(outcome, traffic, program, program.bounding_duals(), balanced)


def _cut_short(program: Program, balanced: Balanced) -> Relaxed:
    return Relaxed(Outcome.CUT_SHORT, balanced.traffic, program, program.bounding_duals() or balanced.duals, balanced)
