"""Pyomo's solvers by name: which are there, and one call to one of them."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from io import StringIO
from subprocess import TimeoutExpired

import pyomo.environ as pyo
from pyomo.common.tempfiles import TempfileManager
from pyomo.opt import TerminationCondition as Ended

from wmf.errors import InputError, suggestion
from wmf.lp.clock import Deadline
from wmf.lp.solver_options import with_time_limit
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
# Pyomo also registers interfaces that send the model elsewhere, run whatever program they are told to, or solve no LP.
_REFUSED = re.compile(r"(_|gams|gdpopt|mindtpy|mpec|scipy\.|contrib\.).*|asl|py|sas|path|multistart|trustregion")

# Pyomo reads a GLPK that ran out of time as infeasible, and an infeasible one as unbounded. Its log tells the truth.
_GLPK_VERDICTS = {
    "TIME LIMIT EXCEEDED": Ended.maxTimeLimit,
    r"HAS NO (PRIMAL |INTEGER )?FEASIBLE": Ended.infeasible,
    "HAS NO DUAL FEASIBLE|UNBOUNDED": Ended.infeasibleOrUnbounded,
}
# CBC carries on without an option that it does not understand.
_CBC_COMPLAINT = re.compile(r"^.*(No match for|Possible options for|valid range is|illegal for).*$", re.MULTILINE)


def is_installed(name: str) -> bool:
    """Only names that Pyomo has registered count: for any other it would run the program of that name."""
    if name not in pyo.SolverFactory or _REFUSED.fullmatch(name):
        return False
    with _quiet(), suppress(Exception):
        return bool(pyo.SolverFactory(name).available(exception_flag=False))
    return False


def check_solver(name: str) -> None:
    if name in ("highs", "flow_augmentation") or is_installed(name):
        return
    if name not in pyo.SolverFactory:
        cure = f"{suggestion(name, ['highs', 'flow_augmentation', *HOW_TO_INSTALL])} `wmf list` shows those installed."
        raise InputError(f"unknown solver '{name}'", cure, field="solver")
    if _REFUSED.fullmatch(name):
        cure = "Name an LP solver, or call this one yourself on the model of wmf.build."
        raise InputError(f"'{name}' hands its work to other programs, or solves no LP", cure, field="solver")
    cure = f"Install it ({HOW_TO_INSTALL[name]})" if name in HOW_TO_INSTALL else "Install it"
    raise InputError(f"the solver '{name}' is not installed", f"{cure}, or use highs.", field="solver")


def call(solver: Solver, model: pyo.ConcreteModel, deadline: Deadline) -> Ended:
    """Solve, and at an optimum load the solution. A solver that balks at duals loses the model its suffix `dual`."""
    keywords = with_time_limit(solver, max(1, math.ceil(deadline.left)))
    # The second context removes the files that Pyomo leaves behind when a solver fails.
    with _quiet() as messages, TempfileManager:
        try:
            engine = pyo.SolverFactory(solver.name)
            if solver.name.endswith("_persistent") and hasattr(engine, "set_instance"):
                engine.set_instance(model)
            results = engine.solve(model, load_solutions=False, **keywords)
            ended = _verdict(solver.name, results.solver.termination_condition, getattr(engine, "_log", None) or "")
            if ended == Ended.optimal:
                model.solutions.load_from(results)
        except TimeoutExpired:
            return Ended.maxTimeLimit
        except InputError:
            raise
        except Exception as error:
            if deadline.clock.ended == "interrupted":
                return Ended.userInterrupt
            if re.search("dual|suffix", str(error), re.IGNORECASE) and model.component("dual") is not None:
                model.del_component("dual")
                return call(solver, model, deadline)
            raise _failure(solver, [*messages, str(error)]) from error
    if ended in (Ended.error, Ended.unknown, Ended.solverFailure, Ended.internalSolverError, Ended.licensingProblems):
        raise _failure(solver, [*messages, str(ended)])
    return ended


def _verdict(name: str, ended: Ended, log: str) -> Ended:
    if name == "cbc" and (complaint := _CBC_COMPLAINT.search(log)):
        raise InputError(f"cbc refuses an option ({complaint[0].strip()})", "Correct it.", field="solver.options")
    if name == "glpk":
        return next((verdict for words, verdict in _GLPK_VERDICTS.items() if re.search(words, log)), ended)
    return Ended.optimal if ended in (Ended.globallyOptimal, Ended.locallyOptimal) else ended


def _failure(solver: Solver, messages: list[str]) -> InputError:
    said = " ".join(" ".join(messages).split())
    if re.search("licen[cs]|too large|too many rows|size.limit", said, re.IGNORECASE):
        fault, cure = f"the licence of {solver.name} does not cover this model", "Use highs, which has no such limit."
    else:
        fault, cure = f"{solver.name} failed", "Check solver.options, or use highs."
    return InputError(f"{fault} ({said[-400:]})", cure, field="solver")


@contextmanager
def _quiet() -> Iterator[list[str]]:
    """Collect what Pyomo would log, so that a failure is told once, in our words. Banners are dropped."""
    messages: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            messages.append(record.getMessage())

    logger = logging.getLogger("pyomo")
    before = logger.handlers, logger.propagate
    logger.handlers, logger.propagate = [Collector(logging.ERROR)], False
    try:
        with redirect_stdout(StringIO()):
            yield messages
    finally:
        logger.handlers, logger.propagate = before
