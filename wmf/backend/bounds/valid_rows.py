"""The bound from rows that every schedule satisfies."""

from __future__ import annotations

from dataclasses import dataclass

from wmf.backend.master.program import Program
from wmf.backend.relaxed import RelaxationSolver
from wmf.backend.search import Search
from wmf.lp.clock import Deadline


@dataclass(frozen=True)
class ValidRows:
    stage = "bound"

    solver: RelaxationSolver

    def applies(self, search: Search) -> bool:
        return search.valid is None and not search.incumbent.is_proved

    def run(self, search: Search, deadline: Deadline) -> None:
        search.valid = self.solver.solve(_program(search), deadline)
        search.offer_prices(search.valid.duals)


@dataclass
class WithFoundRows:
    """The same again, once a search has found further rows."""

    stage = "bound"

    solver: RelaxationSolver
    has_run: bool = False

    def applies(self, search: Search) -> bool:
        return bool(search.found_rows) and not (self.has_run or search.incumbent.is_proved)

    def run(self, search: Search, deadline: Deadline) -> None:
        self.has_run = True
        search.offer_prices(self.solver.solve(_program(search), deadline).duals)


def _program(search: Search) -> Program:
    """Demands that may split can share flows, which gives the same bound much sooner."""
    return search.under_valid_rows(search.linear.with_splitting()) if search.linear.routes.unsplit else search.outer
