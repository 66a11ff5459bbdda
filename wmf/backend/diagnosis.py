"""Why no schedule exists: a smallest set of requirements that conflict, and how far each would have to give."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wmf.backend.incumbent import Incumbent
from wmf.blocks import RateLimits
from wmf.errors import InfeasibleError, figure
from wmf.lp.clock import Deadline
from wmf.lp.interface import Lp, Outcome, entries_of
from wmf.lp.linear import LinearModel
from wmf.lp.names import describe
from wmf.model.quantities import Model, composition_of
from wmf.problem.recipes import role_of
from wmf.spec.demands import Terms

_MOST_TRIALS = 250
"""In the search for a smaller conflict, once one is known."""
_MOST_LISTED = 12
_BY_ROW = "own", "load", "airtime", "energy", "flow", "row_lower", "row_upper"


Settle = Callable[[LinearModel, Deadline], Incumbent]
"""Searches for a model's optimum, or for the proof that it has no solution."""


class _Requirement(NamedTuple):
    """One thing that the spec asks for."""

    rows: list[int]
    pattern_field: str | None
    """For a limit of a pattern of demands, which has a row for each of them."""


def diagnose(
    linear: LinearModel, model: Model, settle: Settle, new_lp: Callable[[], Lp], deadline: Deadline
) -> InfeasibleError:
    doctor = _Doctor(linear, _requirements(linear, model), settle, new_lp)
    conflict = list(doctor.numbers)
    # At first each question gets a share of the time, so that a hard one cannot starve the rest. Those left open
    # then get all that remains.
    for hurried in True, False:
        doctor.hurried = hurried
        if hurried or not doctor.is_irreducible:
            conflict = doctor.cut_down(conflict, deadline)
        listed = conflict[:_MOST_LISTED]
        for done, number in enumerate(listed):
            doctor.measure(number, conflict, doctor.part_of(deadline, 1 / (len(listed) - done)))
    if not conflict:
        return InfeasibleError("No schedule exists: the routing, or the limits of some block's variables, allow none.")

    out_of_time = deadline.left == 0
    unmeasured = f"is one of them, by a margin that {'there was no time to measure' if out_of_time else 'is unknown'}"
    lines = [f"  {doctor.name(number, model)} {doctor.margins.get(number, unmeasured)}" for number in listed]
    lines += [f"  and {len(conflict) - _MOST_LISTED} more"] * (len(conflict) > _MOST_LISTED)
    if len(conflict) == 1:
        return InfeasibleError("\n".join(["No schedule meets this requirement:", *lines]))
    if doctor.is_smallest:
        ending = "No fewer requirements conflict. Any one of these giving way ends this conflict."
    elif doctor.is_irreducible:
        ending = "Any one of these giving way ends this conflict, though a smaller one may exist among the others."
    else:
        ending = f"{'Time ran out' if out_of_time else 'The search gave up'}, so fewer may be enough to conflict."
    return InfeasibleError(
        "\n".join([f"No schedule meets these {len(conflict)} requirements together:", *lines, ending])
    )


def _requirements(linear: LinearModel, model: Model) -> list[_Requirement]:
    has_pattern = isinstance(composition_of(model).problem.demands, Terms)
    found: dict[str | int, _Requirement] = {}
    for row, (part, stated) in enumerate(linear.origins[:-1]):
        if part is None or role_of(part.block) == "requirement":
            is_shared = has_pattern and part is not None and isinstance(part.block, RateLimits)
            field = f"demands.{stated.parent_component().local_name}" if is_shared else None
            found.setdefault(field or row, _Requirement([], field)).rows.append(row)
    return list(found.values())


class _Doctor:
    """Knows requirements by their numbers."""

    def __init__(self, linear: LinearModel, requirements: list[_Requirement], settle: Settle, new_lp: Callable[[], Lp]):
        self.new_lp = new_lp
        self.linear, self.settle = replace(linear, levelling=None, definition=None), settle
        self.requirements, self.numbers = requirements, list(range(len(requirements)))
        self.hurried = True
        self.is_irreducible = self.is_smallest = False
        self.margins: dict[int, str] = {}
        self.unsure = False
        """Whether a trial that matters was left open."""
        self._trials = 0
        self._met: list[set[int]] = []
        """Sets of requirements that some schedule is known to meet."""
        self._unmet: list[set[int]] = []
        """Sets that are proved to conflict."""

    def part_of(self, deadline: Deadline, share: float) -> Deadline:
        return deadline.share(share) if self.hurried else deadline

    def name(self, number: int, model: Model) -> str:
        rows, pattern_field = self.requirements[number]
        return pattern_field or describe(self.linear.origins[rows[0]], model)

    def cut_down(self, conflict: list[int], deadline: Deadline) -> list[int]:
        suspects = self.first_few(deadline.share(0.3)) if self.hurried else conflict
        self.unsure = False  # These conflict for certain, whatever was left open about fewer.
        irreducible = self.irreducible([], suspects, self.part_of(deadline, 0.5))
        self.is_irreducible = not self.unsure
        smallest = self.smallest(irreducible, deadline.share(0.4))
        self.is_smallest = smallest is not None
        cut = sorted(smallest or irreducible)
        if not set(cut) <= set(conflict):
            self.margins.clear()  # They may rest on the other members of the conflict.
        return cut

    def first_few(self, deadline: Deadline) -> list[int]:
        """The first 1, 2, 4 or more requirements that conflict. On a large network, few are much quicker to judge."""
        count = 1
        while count < len(self.numbers) and not self._conflicts(self.numbers[:count], deadline):
            count *= 2
        return self.numbers[:count]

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
            beyond = [[number not in met for number in self.numbers] for met in self._met]
            lp = self.new_lp()
            chosen = lp.add_columns(len(self.requirements), upper=1)
            lp.set_costs(chosen, -1)
            lp.add_rows(len(beyond), 1, np.inf, entries_of(np.array(beyond, dtype=float), chosen))
            if lp.solve_integer(chosen, deadline) is not Outcome.OPTIMAL:
                return None
            fewest = np.flatnonzero(lp.primal(chosen) > 0.5).tolist()
            if len(fewest) >= len(conflict):
                break
            if self._conflicts(fewest, deadline):
                return fewest
            self._grown(fewest, [number for number in self.numbers if number not in fewest], deadline)
        return conflict

    def measure(self, number: int, conflict: list[int], deadline: Deadline) -> None:
        """Note what the requirement asks for, and what is reachable while the others hold."""
        if number in self.margins:
            return
        linear, (rows, pattern_field) = self.linear, self.requirements[number]
        row, stated = rows[0], linear.origins[rows[0]].component
        sides = (1, linear.row_lower[row], stated.lb), (-1, linear.row_upper[row], stated.ub)
        together = f" for all {len(rows)} demands together" * (len(rows) > 1)
        settings = [(self.numbers, ""), (conflict, " even with only these")]
        for among, beside in settings[: 1 if conflict == self.numbers else 2]:
            others = [other for other in among if other != number]
            for sign, limit, written in sides:
                if not np.isfinite(limit) or self._is_unmet(others) or deadline.passed:
                    continue
                held = self._holding(others)
                nearest = _with_common_limit(held, rows, sign) if pattern_field else _maximising(held, row, sign)
                # The objective stops at the limit: beyond it the row is met, and its left side may have no end.
                nearest = replace(nearest, upper=np.r_[nearest.upper[:-1], sign * limit])
                found = self.settle(_without_free_rows(nearest), self.part_of(deadline, 0.6))
                if found.plan is None and found.is_proved:
                    self._unmet.append(set(others))
                if found.plan is not None and (gap := sign * limit - found.value) > 1e-12 * abs(limit):
                    # A constant on the left of the user's row has moved into the limit.
                    asked = limit if stated.is_variable_type() else written
                    best = sign * found.value + (asked - limit) + 0.0
                    miss = f"{'' if found.is_proved else 'at most '}{gap:.6g} {'short' if sign > 0 else 'over'}"
                    reach = f"{figure(best)} is reachable{together}{beside}, {miss}"
                    self.margins[number] = f"asks for {'at least' if sign > 0 else 'at most'} {asked:.6g}; {reach}"
                    return

    def _grown(self, held: list[int], more: list[int], deadline: Deadline) -> list[int]:
        """`held`, with as many of `more` as can be met beside it."""
        if self.unsure or self._trials > _MOST_TRIALS or not self._conflicts(held + more, deadline):
            return held + more
        half = len(more) // 2
        return self._grown(self._grown(held, more[:half], deadline), more[half:], deadline) if half else held

    def _conflicts(self, numbers: list[int], deadline: Deadline) -> bool:
        """True only if that is proved."""
        if any(met.issuperset(numbers) for met in self._met):
            return False
        if self._is_unmet(numbers):
            return True
        self._trials += 1
        if deadline.passed:
            self.unsure = True
            return False
        trial = _without_free_rows(_maximising(self._holding(numbers), None, 1))
        found = self.settle(trial, self.part_of(deadline, 0.5))
        if found.plan is not None:
            self._met = [*(met for met in self._met if not met.issubset(numbers)), set(numbers)]
        elif found.is_proved:
            self._unmet.append(set(numbers))
        else:
            self.unsure = True
        return found.plan is None and found.is_proved

    def _is_unmet(self, numbers: list[int]) -> bool:
        return any(unmet.issubset(numbers) for unmet in self._unmet)

    def _holding(self, numbers: list[int]) -> LinearModel:
        lower, upper = self.linear.row_lower.copy(), self.linear.row_upper.copy()
        waived = [row for number in set(self.numbers) - set(numbers) for row in self.requirements[number].rows]
        lower[waived], upper[waived] = -np.inf, np.inf
        return replace(self.linear, row_lower=lower, row_upper=upper)


def _without_free_rows(linear: LinearModel) -> LinearModel:
    kept = np.flatnonzero(np.isfinite(linear.row_lower) | np.isfinite(linear.row_upper))
    return replace(
        linear,
        origins=[linear.origins[row] for row in kept],
        **{name: getattr(linear, name)[kept] for name in _BY_ROW},
    )


def _with_common_limit(linear: LinearModel, rows: list[int], sign: int) -> LinearModel:
    """With a new column as the limit of these rows on throughputs, and that column, times `sign`, as the objective."""
    blank, last = _maximising(linear, None, 1), len(linear.origins) - 1
    factor, lower, upper = np.ones(last + 1), blank.row_lower.copy(), blank.row_upper.copy()
    factor[rows], lower[rows], upper[rows] = -sign, -np.inf, 0.0
    own, common = sparse.csr_array(blank.own * factor[:, None]), np.zeros((last + 1, 1))
    common[rows], common[last] = sign, -sign
    return replace(
        blank,
        variables=[*blank.variables, None],
        lower=np.insert(blank.lower, -1, 0.0),
        upper=np.insert(blank.upper, -1, np.inf),
        integer=np.insert(blank.integer, -1, False),
        own=sparse.hstack([own[:, :-1], sparse.csr_array(common), own[:, -1:]], format="csr"),
        row_lower=lower,
        row_upper=upper,
    )


def _maximising(linear: LinearModel, row: int | None, sign: int) -> LinearModel:
    """With a row's left-hand side, times `sign`, as the objective; or with none."""

    def swapped(matrix: sparse.csr_array) -> sparse.csr_array:
        last = sparse.csr_array((1, matrix.shape[1])) if row is None else matrix[[row]] * -sign
        return sparse.vstack([matrix[:-1], last], format="csr")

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
