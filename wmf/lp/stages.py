"""Solving a program, with a head start where it has very many demands."""

from __future__ import annotations

from typing import NamedTuple

from wmf.lp.balance import Balanced, balance, suits_balancing
from wmf.lp.clock import Deadline
from wmf.lp.highs import Outcome
from wmf.lp.program import Program
from wmf.lp.traffic import Traffic

# Each tree of a commodity touches most rows, so simplex bases turn dense. Past this size one round takes many seconds.
_MOST_COMMODITIES_TIMES_LINKS = 400_000


class Solved(NamedTuple):
    program: Program
    outcome: Outcome
    traffic: Traffic | None
    """If the program was cut short, its best solution so far."""
    balanced: Balanced | None = None


def is_too_large(program: Program) -> bool:
    """For the simplex method, where balancing can stand in for it."""
    routing, links = program.routing, len(program.is_open)
    return bool(
        routing and suits_balancing(program.linear) and len(routing.commodities) * links > _MOST_COMMODITIES_TIMES_LINKS
    )


def solve_in_stages(program: Program, deadline: Deadline, patient: bool) -> Solved:
    """Unless `patient`, balancing makes do with a few passes."""
    balanced = None
    if suits_balancing(program.linear):
        families = {id(family.rows): family for family in (*program.families, *program.last_resorts)}
        balanced = balance(
            program.linear, [family.rows for family in families.values()], 60 if patient else 12, deadline
        )
        program.bound = balanced.bound
        if is_too_large(program) or deadline.passed:
            return Solved(program, Outcome.CUT_SHORT, balanced.traffic, balanced)
        for family, rows in balanced.rows:
            program.add_rows(families[id(family)], rows)
        program.adopt(balanced.traffic)
    outcome = program.optimise(deadline)
    if outcome is Outcome.CUT_SHORT and balanced:
        return Solved(program, outcome, balanced.traffic, balanced)
    return Solved(program, outcome, program.traffic() if program.has_solution else None, balanced)
