"""The bound from rows that every schedule satisfies."""

from __future__ import annotations

from dataclasses import dataclass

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
        # Demands that may split can share flows, which gives the same bound much sooner.
        program = (
            search.under_valid_rows(search.linear.with_splitting()) if search.linear.routes.unsplit else search.outer
        )
        search.valid = self.solver.solve(program, deadline)
        search.offer_prices(search.valid.duals)
