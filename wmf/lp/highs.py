"""A maximising LP that stays warm in HiGHS while rows and columns come and go."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from wmf.errors import InputError, suggestion
from wmf.lp.interface import NO_ENTRIES, ById, Entries, Outcome, SolverError, UnboundedError
from wmf.work import Budget, ahead, checkpoint, count, current_budget
from wmf.work.ahead import Feed

_Status = highspy.HighsModelStatus
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_NO_LIMIT = 2**31 - 1
_OPTIONS = {
    "output_flag": False,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 1e-8,
    "mip_rel_gap": 1e-8,
    "mip_abs_gap": 1e-10,
    "small_matrix_value": 1e-12,
}
_FOR_A_LONG_SEARCH = {
    "mip_feasibility_tolerance": 1e-6,
    "primal_feasibility_tolerance": 1e-7,
    "dual_feasibility_tolerance": 1e-7,
    "mip_rel_gap": 1e-6,
}
_REMEDIES: tuple[dict[str, Any], ...] = (
    {"simplex_strategy": _DUAL_SIMPLEX},
    {"presolve": "off"},
    {"primal_feasibility_tolerance": 1e-8, "dual_feasibility_tolerance": 1e-8, "presolve": "on"},
    {"primal_feasibility_tolerance": 1e-7, "simplex_strategy": _PRIMAL_SIMPLEX},
    {"solver": "ipm"},  # Simplex may find an LP infeasible, and then reject its own proof.
    {},
)
_STOPPED_EARLY = (
    _Status.kSolutionLimit,
    _Status.kIterationLimit,
    _Status.kObjectiveBound,
    _Status.kObjectiveTarget,
    _Status.kTimeLimit,
    _Status.kInterrupt,
)
_OUTCOMES = {
    **dict.fromkeys((_Status.kOptimal, _Status.kModelEmpty), Outcome.OPTIMAL),
    **dict.fromkeys(_STOPPED_EARLY, Outcome.CUT_SHORT),
    _Status.kInfeasible: Outcome.INFEASIBLE,
}
_ITERATION_LIMITS = {"simplex_iteration_limit", "ipm_iteration_limit", "pdlp_iteration_limit"}
_WORK_BETWEEN_CHECKPOINTS, _SECONDS_PAST_THE_LIMIT = 0.2, 3.0
# HiGHS starts as many as it is told to, and aborts the process if the system refuses one.
_MOST_THREADS = 256


def option_value(name: str, given: bool | float | str) -> Any:
    """A user's option as HiGHS reads it. HiGHS is the judge of names and values."""
    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    field, (status, kind) = f"solver.options.{name}", highs.getOptionType(name)
    if status != highspy.HighsStatus.kOk:
        names = [known for known in dir(highspy.HighsOptions) if not known.startswith("_")]
        raise InputError("HiGHS has no such option", suggestion(name, names), field=field)
    # YAML reads on and off as truth values, and HiGHS takes those words for both its switches and its choices.
    text = ("on" if given else "off") if isinstance(given, bool) else str(given).removesuffix(".0")
    default = highs.getOptionValue(name)[1]
    if highs.setOptionValue(name, text) != highspy.HighsStatus.kOk:
        wanted = {"kBool": "true or false", "kInt": "a whole number in its range", "kDouble": "a number in its range"}
        cure = f"Write {wanted.get(kind.name, f'one of the words that HiGHS lists for it, such as {default}')}."
        raise InputError(f"HiGHS refuses {given!r}", cure, field=field)
    value = highs.getOptionValue(name)[1]
    if name == "threads" and value > _MOST_THREADS:
        raise InputError(f"{value} threads are too many", f"Ask for at most {_MOST_THREADS}.", field=field)
    return value


@contextmanager
def own_scheduler() -> Iterator[None]:
    """A thread's first run of HiGHS fixes its number of workers, and later runs that ask for another number fail.

    So ours neither inherit that number from the host program nor leave one behind.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


class _Places:
    """Ids stay the same for good, while HiGHS renumbers on each deletion."""

    def __init__(self) -> None:
        self.ids = np.empty(0, dtype=np.int64)
        # One spare entry at the end lets the id -1 stand for "absent".
        self.place = np.full(1, -1, dtype=np.int32)

    def add(self, count: int) -> np.ndarray:
        ids = np.arange(count) + len(self.place) - 1
        self.place = np.r_[self.place[:-1], np.arange(count) + len(self.ids), -1].astype(np.int32)
        self.ids = np.r_[self.ids, ids]
        return ids

    def delete(self, ids: np.ndarray) -> np.ndarray:
        places = np.sort(self.place[ids])
        self.ids = np.delete(self.ids, places)
        self.place[ids], self.place[self.ids] = -1, np.arange(len(self.ids))
        return places

    def by_id(self, values: ArrayLike) -> ById:
        spread = np.zeros(len(self.place))
        spread[self.ids] = values
        return ById(spread)

    def compressed(self, count: int, entries: Entries) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
        new, other, value = entries
        present = self.place[other] >= 0
        shape = count, max(1, len(self.ids))
        matrix = sparse.csr_array((value[present], (new[present], self.place[other[present]])), shape=shape)
        return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data


class _News(NamedTuple):
    """From a MIP solve."""

    bound: float
    value: float = -np.inf
    solution: np.ndarray | None = None
    status: Any = None
    """Only at its end."""


class Highs:
    def __init__(self, options: dict[str, Any] | None = None, on_solve: Callable[[], None] = lambda: None):
        self._on_solve = on_solve
        self._stated = {name: option_value(name, value) for name, value in (options or {}).items()}
        """The user's options. Nothing overrides them; of their limits and ours, the tighter counts."""
        self._highs = self._new_highs()
        self._rows, self._columns = _Places(), _Places()
        self._basis_feasible = False
        self.value, self.bound = -np.inf, np.inf
        self.primal = self.reduced_cost = self.dual = ById()

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._rows.ids), len(self._columns.ids)

    def add_rows(
        self, count: int, lower: ArrayLike, upper: ArrayLike, entries: Entries = NO_ENTRIES, *, broken: bool = False
    ) -> np.ndarray:
        if count:
            bounds = _spread(lower, count), _spread(upper, count)
            _accepted(self._highs.addRows(count, *bounds, *self._columns.compressed(count, entries)))
            self._basis_feasible &= not broken
        return self._rows.add(count)

    def add_columns(
        self, count: int, entries: Entries = NO_ENTRIES, *, lower: ArrayLike = 0, upper: ArrayLike = np.inf
    ) -> np.ndarray:
        if count:
            bounds = _spread(lower, count), _spread(upper, count)
            _accepted(self._highs.addCols(count, np.zeros(count), *bounds, *self._rows.compressed(count, entries)))
        return self._columns.add(count)

    def delete_rows(self, rows: np.ndarray) -> None:
        if len(rows):
            self._highs.deleteRows(len(rows), self._rows.delete(rows))

    def delete_columns(self, columns: np.ndarray) -> None:
        if len(columns):
            self._highs.deleteCols(len(columns), self._columns.delete(columns))

    def set_costs(self, columns: ArrayLike, cost: ArrayLike) -> None:
        places = self._columns.place[np.atleast_1d(columns)]
        self._highs.changeColsCost(len(places), places, _spread(cost, len(places)))

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        places = self._columns.place[np.atleast_1d(columns)]
        self._highs.changeColsBounds(len(places), places, _spread(lower, len(places)), _spread(upper, len(places)))
        self._basis_feasible = False

    def set_row_bounds(self, row: int, lower: float, upper: float) -> None:
        self._highs.changeRowBounds(int(self._rows.place[row]), lower, upper)
        self._basis_feasible = False

    def basic(self) -> tuple[np.ndarray, np.ndarray]:
        variables = np.asarray(self._highs.getBasicVariables()[1])
        return self._rows.ids[-1 - variables[variables < 0]], self._columns.ids[variables[variables >= 0]]

    def solve(self) -> Outcome:
        self._on_solve()
        self._prefer("simplex_strategy", _PRIMAL_SIMPLEX if self._basis_feasible else _DUAL_SIMPLEX)
        self._basis_feasible = False
        if (outcome := self._outcome(self._run_with_remedies())) is Outcome.OPTIMAL:
            solution, self._basis_feasible = self._highs.getSolution(), True
            self.value, self.primal = self._highs.getObjectiveValue(), self._columns.by_id(solution.col_value)
            self.reduced_cost, self.dual = self._columns.by_id(solution.col_dual), self._rows.by_id(solution.row_dual)
        return outcome

    def solve_integer(self, columns: np.ndarray, nodes: int | None = None) -> Outcome:
        *_, last = self._branch_and_cut(columns, {"mip_max_nodes": nodes or _NO_LIMIT})
        return self._outcome(last.status)

    def integer_solutions(self, columns: np.ndarray) -> Iterator[bool]:
        # HiGHS is silent at the root. On a small model its heuristics take most of that time, on a large one its LP.
        rows, entries = self.shape[0], self._highs.getNumNz()
        at_the_root = max(0.1 + 5e-5 * entries, 10 * rows * _work_of_an_iteration(*self.shape, entries))
        return (news.solution is not None for news in self._branch_and_cut(columns, _FOR_A_LONG_SEARCH, at_the_root))

    def _branch_and_cut(
        self, columns: np.ndarray, options: dict[str, Any], head_start: float = 0.0
    ) -> Generator[_News]:
        """On a copy, which can run ahead on a spare core, and leaves the basis here as it is."""
        self._on_solve()
        mip, places = self._new_highs(), self._columns.place[columns]
        mip.passModel(self._highs.getLp())
        mip.changeColsIntegrality(len(places), places, np.ones(len(places), dtype=np.uint8))
        for name, value in options.items():
            mip.setOptionValue(name, min(value, self._stated.get(name, value)))
        self.value, self.bound = -np.inf, np.inf
        for news in ahead(partial(_run_mip, mip, current_budget()), head_start):
            self.bound = min(self.bound, news.bound)
            if news.solution is not None:
                self.value, self.primal = news.value, self._columns.by_id(news.solution)
            yield news

    def _new_highs(self) -> Any:
        highs: Any = highspy.Highs()  # Its type stubs lack part of its interface.
        # Workers start anew for each run, and only options such as `parallel` give them much to do.
        for name, value in (_OPTIONS | {"threads": 0 if self._stated else 1} | self._stated).items():
            highs.setOptionValue(name, value)
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        return highs

    def _prefer(self, name: str, value: Any) -> None:
        if name not in self._stated:
            self._highs.setOptionValue(name, value)

    def _run_with_remedies(self) -> Any:
        highs, before_remedies = self._highs, dict[str, Any]()
        for remedy in _REMEDIES:
            if (status := self._run()) in _OUTCOMES or status == _Status.kUnbounded:
                break
            # Numerical trouble, often from a scaling that was chosen for the first rows and columns: start afresh.
            highs.passModel(highs.getLp())
            for name, value in remedy.items():
                before_remedies.setdefault(name, highs.getOptionValue(name)[1])
                self._prefer(name, value)
        for name, value in before_remedies.items():
            highs.setOptionValue(name, value)
        return status

    def _run(self) -> Any:
        """In stretches of so many iterations, with a checkpoint before each."""
        highs, (rows, columns), entries = self._highs, self.shape, self._highs.getNumNz()
        of_an_iteration = _work_of_an_iteration(rows, columns, entries)
        stretch = max(100, int(_WORK_BETWEEN_CHECKPOINTS / of_an_iteration))
        while True:
            checkpoint(2e-4 + 1e-7 * entries + 1e-6 * (rows + columns))
            self._prefer("simplex_iteration_limit", stretch)
            with own_scheduler():
                highs.run()
            count(max(0, highs.getInfoValue("simplex_iteration_count")[1]) * of_an_iteration)
            if (status := highs.getModelStatus()) != _Status.kIterationLimit or self._stated.keys() & _ITERATION_LIMITS:
                return status
            # A run that presolved leaves no basis, and starts again. Longer stretches still come to an end.
            stretch = min(int(stretch * (1.1 if highs.getBasis().valid else 3)), _NO_LIMIT)

    def _outcome(self, status: Any) -> Outcome:
        if status == _Status.kUnbounded:
            raise UnboundedError(
                "the objective can grow without end", "Give the variables in it limits.", field="blocks"
            )
        if status not in _OUTCOMES:
            said = self._highs.modelStatusToString(status)
            raise SolverError(f"HiGHS failed on an LP ({said}); are its numbers far apart in size?")
        return _OUTCOMES[status]


def _work_of_an_iteration(rows: int, columns: int, entries: int) -> float:
    return 8e-6 + 5e-9 * rows + 2e-9 * columns + (1e-9 + 3.5e-12 * min(rows, 1500)) * entries


def _run_mip(mip: Any, budget: Budget, feed: Feed[_News]) -> None:
    """HiGHS tells no iterations while it runs. It looks at its limits after each few dozen, so those looks count."""
    of_a_look = 40 * _work_of_an_iteration(mip.getNumRow(), mip.getNumCol(), mip.getNumNz())

    stated = mip.getOptionValue("time_limit")[1]

    def look(event: Any) -> None:
        event.interrupt(not feed.put(of_a_look, _News(event.data_out.mip_dual_bound)))
        # Only its own clock can end its heuristics, so that one runs out just after ours.
        left = max(0.0, budget.seconds - budget.elapsed)
        mip.setOptionValue("time_limit", min(stated, event.data_out.running_time + left + _SECONDS_PAST_THE_LIMIT))

    def improve(event: Any) -> None:
        found = event.data_out
        feed.put(of_a_look, _News(np.inf, found.objective_function_value, np.array(found.mip_solution)))

    mip.cbMipInterrupt.subscribe(look)
    mip.cbMipImprovingSolution.subscribe(improve)
    with own_scheduler():
        mip.run()
    status, info = mip.getModelStatus(), mip.getInfo()
    last = _News(info.mip_dual_bound if info.valid and info.mip_node_count >= 0 else np.inf, status=status)
    if status != _Status.kInfeasible and info.primal_solution_status == highspy.kSolutionStatusFeasible:
        last = last._replace(value=info.objective_function_value, solution=np.array(mip.getSolution().col_value))
    feed.put(2e-3 + of_a_look, last)


def _spread(values: ArrayLike, count: int) -> np.ndarray:
    spread = np.empty(count)
    spread[:] = values
    return spread


def _accepted(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused an LP, whose numbers are too far apart in size")
