"""Why no schedule exists: a smallest set of requirements that conflict, and how far each would have to give."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations
from math import comb

import numpy as np
from scipy import sparse

from wmf.errors import InfeasibleError, figure
from wmf.lp.clock import Deadline
from wmf.lp.highs import Outcome
from wmf.lp.linear import LinearModel
from wmf.lp.names import describe
from wmf.model.quantities import Model
from wmf.problem.recipes import role_of
from wmf.schedule.search import Search

_MOST_SUBSETS = 300
_MOST_LISTED = 12


def diagnose(linear: LinearModel, model: Model, deadline: Deadline) -> InfeasibleError:
    doctor = _Doctor(linear, deadline)
    conflict = doctor.smallest(doctor.irreducible([], doctor.requirements, check=True))
    if not conflict:
        return InfeasibleError("No schedule exists: the routing, or the limits of some block's variables, allow none.")
    lines = [
        f"  {describe(linear.origins[row], model)} {doctor.how_far(row, conflict)}" for row in conflict[:_MOST_LISTED]
    ]
    lines += [f"  and {len(conflict) - _MOST_LISTED} more"] * (len(conflict) > _MOST_LISTED)
    if len(conflict) == 1:
        return InfeasibleError("\n".join(["No schedule meets this requirement:", *lines]))
    ending = (
        "Time ran out, so fewer may be enough to conflict."
        if doctor.unsure
        else "Any one giving way ends this conflict."
    )
    return InfeasibleError(
        "\n".join([f"No schedule meets these {len(conflict)} requirements together:", *lines, ending])
    )


class _Doctor:
    def __init__(self, linear: LinearModel, deadline: Deadline):
        self.linear, self.deadline, self.unsure = replace(linear, levelling=None), deadline, False
        roles = ["requirement" if origin.part is None else role_of(origin.part.block) for origin in linear.origins[:-1]]
        self.requirements = [row for row, role in enumerate(roles) if role == "requirement"]

    def irreducible(self, held: list[int], suspects: list[int], check: bool) -> list[int]:
        """Junker's QuickXplain: the suspects that conflict with `held`, none of which can be spared."""
        if check and self._conflicts(held):
            return []
        if len(suspects) <= 1 or self.deadline.passed:
            self.unsure |= len(suspects) > 1
            return suspects
        first, second = suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :]
        from_second = self.irreducible(held + first, second, check=True)
        return self.irreducible(held + from_second, first, check=bool(from_second)) + from_second

    def smallest(self, conflict: list[int]) -> list[int]:
        """An irreducible conflict need not be the smallest. Try all smaller sets, while they are few."""
        for size in range(1, len(conflict)):
            if comb(len(self.requirements), size) > _MOST_SUBSETS:
                break
            if smaller := next(filter(self._conflicts, map(list, combinations(self.requirements, size))), None):
                return smaller
        return conflict

    def how_far(self, row: int, conflict: list[int]) -> str:
        """What the row asks for, and what is reachable while the other requirements hold."""
        linear = self.linear
        for others, beside in (self.requirements, ""), (conflict, ", even with only these"):
            for sign, limit in (1, linear.row_lower[row]), (-1, linear.row_upper[row]):
                if not np.isfinite(limit):
                    continue
                search = self._search(
                    _maximising(self._holding([r for r in others if r != row]), row, sign), refine=True
                )[1]
                if search.plan is not None and search.value < sign * limit:
                    asked, best = f"{'at least' if sign > 0 else 'at most'} {limit:.6g}", sign * search.value + 0.0
                    return f"asks for {asked}; {figure(best)} is reachable{beside}, {abs(limit - best):.6g} short"
        return "is one of them"

    def _conflicts(self, rows: list[int]) -> bool:
        outcome = Outcome.CUT_SHORT if self.deadline.passed else self._search(self._holding(rows), refine=False)[0]
        self.unsure |= outcome is Outcome.CUT_SHORT
        return outcome is Outcome.INFEASIBLE

    def _search(self, linear: LinearModel, refine: bool) -> tuple[Outcome, Search]:
        deadline = self.deadline.share(0.3)
        search = Search(linear if refine else _maximising(linear, None, 1), seed=0)
        if traffic := search.bound_by_valid_rows(deadline.share(0.5)):
            search.start_from(traffic)
        return search.run(deadline, refine), search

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
        row_upper=np.r_[linear.row_upper[:-1], 0.0],
    )
