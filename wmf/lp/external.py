"""Solving the composed LP with any solver that Pyomo can drive."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.opt import TerminationCondition as Ended

from wmf.errors import InputError, listing, suggestion
from wmf.lp.authorship import part_of
from wmf.lp.clock import Deadline
from wmf.lp.compiler import Compiler
from wmf.lp.compose import complete, mode_times, write_rows
from wmf.lp.highs import Outcome
from wmf.lp.linear import LinearModel, Origin
from wmf.lp.names import block_name, row_name
from wmf.lp.prices import dearest
from wmf.lp.traffic import Traffic
from wmf.model.quantities import Model, backstage
from wmf.result import Price
from wmf.spec.options import Solver

HOW_TO_INSTALL = {
    "glpk": "apt install glpk-utils, or brew install glpk",
    "cbc": "apt install coinor-cbc, or brew install cbc",
    "gurobi": "pip install gurobipy",
    "scip_direct": "pip install pyscipopt",
    "scip": "put the scip program on the PATH",
    "cplex_direct": "pip install cplex",
    "xpress": "pip install xpress",
    "mosek": "pip install mosek",
}
_OPTIMAL = Ended.optimal, Ended.globallyOptimal, Ended.locallyOptimal
_INFEASIBLE = Ended.infeasible, Ended.infeasibleOrUnbounded
# Pyomo also knows interfaces that send the model elsewhere or run whatever program they are told to.
_REFUSED = "asl", "py", "gams", "_neos", "contrib.gjh"
_WHOLE_SECONDS_OPTION = {"glpk": "tmlim", "cbc": "sec"}


def is_installed(name: str) -> bool:
    """Only names that Pyomo has registered count: for any other it would run the program of that name."""
    if name not in pyo.SolverFactory or name in _REFUSED or name.startswith("_"):
        return False
    with _quiet(), suppress(Exception):
        return bool(pyo.SolverFactory(name).available(exception_flag=False))
    return False


def check_solver(name: str) -> None:
    if name in ("highs", "flow_augmentation") or is_installed(name):
        return
    if name in pyo.SolverFactory and name not in _REFUSED:
        cure = f"Install it ({HOW_TO_INSTALL[name]})" if name in HOW_TO_INSTALL else "Install it"
        raise InputError(f"the solver '{name}' is not installed", f"{cure}, or use highs.", field="solver")
    cure = suggestion(name, ["highs", "flow_augmentation", *HOW_TO_INSTALL])
    raise InputError(f"unknown solver '{name}'", f"{cure} `wmf list` shows those that are installed.", field="solver")


def solve_through_pyomo(
    compiler: Compiler, solver: Solver, deadline: Deadline
) -> tuple[Outcome, Traffic | None, tuple[Price, ...]]:
    model, stage = compiler.model, backstage(compiler.model)
    linear = compiler.linear(relaxed=True, on_arcs=True)
    complete(model)
    warnings, engine = stage.instance.warnings, pyo.SolverFactory(solver.name)
    wants_duals = not linear.integer.any() and model.component("dual") is None
    if wants_duals:
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    try:
        traffic = None
        while True:
            ended = _solve_once(engine, model, solver, deadline)
            if ended in _INFEASIBLE:
                return Outcome.INFEASIBLE, None, ()
            if ended not in _OPTIMAL:
                deadline.clock.cut_short()
                warnings.append(f"{solver.name} stopped before the LP's optimum ({ended})")
                return Outcome.CUT_SHORT, traffic, ()
            traffic = _traffic(model, linear, compiler)
            broken = [(e, e.family.violated(_values(e.variables or mode_times(model)))) for e in stage.on_demand]
            if not sum(write_rows(model, entry, rows) for entry, rows in broken):
                break
            if deadline.passed:
                return Outcome.CUT_SHORT, traffic, ()
        prices = dearest(_prices(model, traffic.value)) if wants_duals and model.component("dual") else ()
        if not prices and wants_duals and traffic.value:
            warnings.append(f"{solver.name} gave no duals, so the LP's rows have no prices; the schedule's are there")
        return Outcome.OPTIMAL if all(rows.certain for _, rows in broken) else Outcome.CUT_SHORT, traffic, prices
    finally:
        if wants_duals:
            model.del_component("dual")


def _solve_once(engine: Any, model: Model, solver: Solver, deadline: Deadline) -> Any:
    seconds = max(1, math.ceil(deadline.left))
    # For some solvers Pyomo's own `timelimit` kills the process instead of telling it to stop.
    limit = {_WHOLE_SECONDS_OPTION[solver.name]: seconds} if solver.name in _WHOLE_SECONDS_OPTION else {}
    keywords = {"options": limit | dict(solver.options), **({} if limit else {"timelimit": seconds})}
    with _quiet() as messages:
        try:
            if solver.name.endswith("_persistent") and hasattr(engine, "set_instance"):
                engine.set_instance(model)
            results = engine.solve(model, load_solutions=False, **keywords)
            ended = results.solver.termination_condition
            if ended in _OPTIMAL:
                model.solutions.load_from(results)
            elif ended == Ended.other and "NO PRIMAL FEASIBLE" in (getattr(engine, "_log", None) or ""):
                return Ended.infeasible
        except Exception as error:
            if "dual" in str(error).lower() and model.component("dual") is not None:
                model.del_component("dual")
                return _solve_once(engine, model, solver, deadline)
            said = " ".join(" ".join([str(error), *messages]).split())[-400:]
            limited = "licen" in said.lower() or "too large" in said.lower()
            cure = (
                "Its licence does not cover this model; use highs."
                if limited
                else "Check solver.options, or use highs."
            )
            raise InputError(f"{solver.name} failed ({said})", cure, field="solver") from error
    if ended == Ended.licensingProblems:
        raise InputError(f"{solver.name} has no licence for this model", "Use highs.", field="solver")
    if ended in (Ended.error, Ended.unknown, Ended.solverFailure):
        raise InputError(
            f"{solver.name} failed ({listing([ended, *messages])})", "Check solver.options.", field="solver"
        )
    return ended


def _values(variables: Any) -> np.ndarray:
    return np.array([variable.value or 0.0 for variable in variables])


def _traffic(model: Model, linear: LinearModel, compiler: Compiler) -> Traffic:
    columns = np.r_[_values(linear.variables), pyo.value(compiler.objective.component, exception=False) or 0.0]
    return Traffic.on_arcs(linear, columns, _values(mode_times(model)).clip(min=0))


def _prices(model: Model, value: float) -> Iterator[Price]:
    duals = {row: dual for row, dual in model.dual.items() if abs(dual) > 1e-9 * abs(value)}
    # Solvers differ in the sign that they give duals when maximising; on an upper limit it is never negative.
    sign = math.copysign(1, sum(dual for row, dual in duals.items() if row.lb is None))
    for row, dual in duals.items():
        if (origin := Origin(part_of(model, row), row)).part or row.parent_block() is not model.definitions:
            yield Price(block=block_name(origin), row=row_name(origin, model), price=sign * dual)


@contextmanager
def _quiet() -> Iterator[list[str]]:
    """Collect what Pyomo would log, so that a failure is told once, in our words."""
    messages: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            messages.append(record.getMessage())

    logger = logging.getLogger("pyomo")
    before = logger.handlers, logger.propagate
    logger.handlers, logger.propagate = [Collector(logging.WARNING)], False
    try:
        yield messages
    finally:
        logger.handlers, logger.propagate = before
