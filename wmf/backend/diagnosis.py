"""Why no schedule exists: a smallest set of requirements that conflict, and how far each would have to give."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from wmf.backend.incumbent import Incumbent
from wmf.errors import InfeasibleError, figure
from wmf.lp.clock import Deadline
from wmf.lp.highs import Highs, Outcome, entries_of
from wmf.lp.linear import LinearModel
from wmf.lp.names import describe
from wmf.model.quantities import Model
from wmf.problem.recipes import role_of

_MOST_TRIALS = 250
"""In the search for a smaller conflict, once one is known."""
_MOST_LISTED = 12


Settle = Callable[[LinearModel, Deadline], Incumbent]
"""Searches for a model's optimum, or for the proof that it has no solution."""


def diagnose(linear: LinearModel, model: Model, settle: Settle, deadline: Deadline) -> InfeasibleError:
    doctor = _Doctor(linear, settle)
    conflict = doctor.irreducible([], doctor.first_few(deadline.share(0.5)), deadline.share(0.6))
    if not conflict:
        return InfeasibleError("No schedule exists: the routing, or the limits of some block's variables, allow none.")
    irreducible, smallest = not doctor.unsure, doctor.smallest(conflict, deadline.share(0.4))
    conflict = sorted(smallest or conflict)
    listed = conflict[:_MOST_LISTED]
    lines = [
        f"  {describe(linear.origins[row], model)} {doctor.how_far(row, conflict, deadline.share(1 / left))}"
        for left, row in zip(range(len(listed), 0, -1), listed, strict=True)
    ]
    lines += [f"  and {len(conflict) - _MOST_LISTED} more"] * (len(conflict) > _MOST_LISTED)
    if len(conflict) == 1:
        return InfeasibleError("\n".join(["No schedule meets this requirement:", *lines]))
    if smallest:
        ending = "No fewer requirements conflict. Any one of these giving way ends this conflict."
    elif irreducible:
        ending = "Any one of these giving way ends this conflict, though a smaller one may exist among the others."
    else:
        ending = "Time ran out, so fewer may be enough to conflict."
    return InfeasibleError(
        "\n".join([f"No schedule meets these {len(conflict)} requirements together:", *lines, ending])
    )


class _Doctor:
    def __init__(self, linear: LinearModel, settle: Settle):
        self.linear, self.settle, self.unsure = replace(linear, levelling=None, definition=None), settle, False
        roles = ["requirement" if origin.part is None else role_of(origin.part.block) for origin in linear.origins[:-1]]
        self.requirements = [row for row, role in enumerate(roles) if role == "requirement"]
        self._trials = 0
        self._met: list[set[int]] = []
        """Sets of requirements that some schedule is known to meet."""

    def first_few(self, deadline: Deadline) -> list[int]:
        """The first 1, 2, 4 or more requirements that conflict. On a large network, few are much quicker to judge."""
        count = 1
        while count < len(self.requirements) and not self._conflicts(self.requirements[:count], deadline):
            count *= 2
        self.unsure = False  # These conflict for certain, whatever was left open about fewer.
        return self.requirements[:count]

    def irreducible(self, held: list[int], suspects: list[int], deadline: Deadline, check: bool = True) -> list[int]:
        """Junker's QuickXplain: the suspects that conflict with `held`, none of which can be spared."""
        if check and self._conflicts(held, deadline):
            return []
        if len(suspects) <= 1 or deadline.passed:
            self.unsure |= len(suspects) > 1
            return suspects
        first, second = suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :]
        from_second = self.irreducible(held + first, second, deadline)
        return self.irreducible(held + from_second, first, deadline, check=bool(from_second)) + from_second

    def smallest(self, conflict: list[int], deadline: Deadline) -> list[int] | None:
        """A conflict of the least size; None if the search for one gives up.

        A conflict reaches beyond every set that can be met. So try the fewest requirements that do so for the sets
        known. Either they conflict, or they grow into one more such set.
        """
        self._trials = 0
        while len(conflict) > 1:
            if self.unsure or self._trials > _MOST_TRIALS:
                return None
            beyond = [[row not in met for row in self.requirements] for met in self._met]
            lp = Highs()
            chosen = lp.add_columns(len(self.requirements), upper=1)
            lp.set_costs(chosen, -1)
            lp.add_rows(len(beyond), 1, np.inf, entries_of(np.array(beyond, dtype=float), chosen))
            if lp.solve_integer(chosen, deadline) is not Outcome.OPTIMAL:
                return None
            rows = [row for row, taken in zip(self.requirements, lp.primal(chosen), strict=True) if taken > 0.5]
            if len(rows) >= len(conflict):
                break
            if self._conflicts(rows, deadline):
                return rows
            self._grown(rows, [row for row in self.requirements if row not in rows], deadline)
        return conflict

    def how_far(self, row: int, conflict: list[int], deadline: Deadline) -> str:
        """What the row asks for, and what is reachable while the other requirements hold."""
        linear, stated = self.linear, self.linear.origins[row].component
        sides = (1, linear.row_lower[row], stated.lb), (-1, linear.row_upper[row], stated.ub)
        for others, beside in (self.requirements, ""), (conflict, " even with only these"):
            for sign, limit, written in sides:
                if not np.isfinite(limit):
                    continue
                nearest = _maximising(self._holding([other for other in others if other != row]), row, sign)
                # The objective stops at the limit: beyond it the row is met, and its left side may have no end.
                nearest = replace(nearest, upper=np.r_[nearest.upper[:-1], sign * limit])
                found = self.settle(nearest, deadline.share(0.6))
                if found.plan is not None and (gap := sign * limit - found.value) > 1e-12 * abs(limit):
                    # A constant on the left of the user's row has moved into the limit.
                    asked = limit if stated.is_variable_type() else written
                    best = sign * found.value + (asked - limit) + 0.0
                    unproved = "" if found.is_proved else "at most "
                    reach = (
                        f"{figure(best)} is reachable{beside}, {unproved}{gap:.6g} {'short' if sign > 0 else 'over'}"
                    )
                    return f"asks for {'at least' if sign > 0 else 'at most'} {asked:.6g}; {reach}"
        return "is one of them, by a margin that there was no time to measure"

    def _grown(self, held: list[int], more: list[int], deadline: Deadline) -> list[int]:
        """`held`, with as many of `more` as can be met beside it."""
        if self.unsure or self._trials > _MOST_TRIALS or not self._conflicts(held + more, deadline):
            return held + more
        half = len(more) // 2
        return self._grown(self._grown(held, more[:half], deadline), more[half:], deadline) if half else held

    def _conflicts(self, rows: list[int], deadline: Deadline) -> bool:
        """True only if that is proved."""
        if any(met.issuperset(rows) for met in self._met):
            return False
        self._trials += 1
        if deadline.passed:
            self.unsure = True
            return False
        found = self.settle(_maximising(self._holding(rows), None, 1), deadline.share(0.5))
        if found.plan is not None:
            self._met = [*(met for met in self._met if not met.issubset(rows)), set(rows)]
        self.unsure |= found.plan is None and not found.is_proved
        return found.plan is None and found.is_proved

    def _holding(self, rows: list[int]) -> LinearModel:
        lower, upper = self.linear.row_lower.copy(), self.linear.row_upper.copy()
        waived = list(set(self.requirements) - set(rows))
        lower[waived], upper[waived] = -np.inf, np.inf
        return replace(self.linear, row_lower=lower, row_upper=upper)


def _maximising(linear: LinearModel, row: int | None, sign: int) -> LinearModel:
    """With a row's left-hand side, times `sign`, as the objective; or with none."""

    def swapped(matrix: sparse.csr_array) -> sparse.csr_array:
        return sparse.vstack([matrix[:-1], matrix[[row or 0]] * (0 if row is None else -sign)], format="csr")

    rows, column = len(linear.origins), linear.objective_column
    holds_objective = sparse.csr_array(([1.0], ([rows - 1], [column])), shape=linear.own.shape)
    return replace(
        linear,
        own=swapped(linear.own) + holds_objective,
        load=swapped(linear.load),
        airtime=swapped(linear.airtime),
        energy=swapped(linear.energy),
        flow=swapped(linear.flow),
        row_upper=np.r_[linear.row_upper[:-1], 0.0],
    )
