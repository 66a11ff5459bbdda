"""Which options a spec may pass to a solver. They tune its search; none may name a file, a program or a host."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from wmf.errors import InputError, suggestion
from wmf.lp.highs import option_value
from wmf.spec.options import Solver

# GLPK and CBC take their options on a command line, where any word could be a command. So theirs are listed.
_GLPK_FLAGS = """
    simplex interior primal dual scale noscale luf btf ft cbg cgr std adv bib steep nosteep relax norelax flip presol
    nopresol exact xcheck nord qmd amd symamd first last mostf drtom pcost dfs bfs bestp bestb intopt nointopt binarize
    fpump gomory mir cover clique cuts
"""
_GLPK_VALUES = "tmlim memlim mipgap proxy seed"
_CBC_VALUES = """
    sec seconds timeMode threads ratio ratioGap allow allowableGap increment integerTolerance primalTolerance
    dualTolerance preTolerance zeroTolerance dualBound primalWeight maxIterations maxNodes maxSolutions maxFactor
    randomSeed randomCbcSeed presolve preprocess scaling perturbation crash idiotCrash sprintCrash strategy nodeStrategy
    costStrategy strongBranching trustPseudoCosts cuts cutsOnOff cutDepth passCuts passTreeCuts cliqueCuts flowCoverCuts
    gomoryCuts knapsackCuts liftAndProjectCuts mixedIntegerRoundingCuts probingCuts twoMirCuts zeroHalfCuts heuristics
    heuristicsOnOff feasibilityPump passFeasibilityPump greedyHeuristic roundingHeuristic localTreeSearch
    proximitySearch Rens Rins
"""
_MOST_NODES = 2**31 - 1
_HIGHS_PRINTING = "output_flag", "log_to_console"

# These interfaces ignore Pyomo's own `timelimit`, or let it override the user's.
_TIME_OPTION = {
    "glpk": "tmlim",
    "appsi_highs": "time_limit",
    **dict.fromkeys(["gurobi", "gurobi_direct", "gurobi_persistent"], "TimeLimit"),
    **dict.fromkeys(["cplex_direct", "cplex_persistent", "xpress", "xpress_direct", "xpress_persistent"], "timelimit"),
    **dict.fromkeys(["mosek", "mosek_direct", "mosek_persistent"], "dparam.optimizer_max_time"),
}

# Other solvers have too many options to list. A name is refused for what it holds, whatever its case and underscores.
_OUTSIDE = re.compile(
    "file|write|^read|^save|dump|record|export|import|output|log(?!ic)|(?<!branch)dir$|directory|path$|prefix|lib|exec|"
    "command|script|server|host|^cloud|worker|manager|router|token|licen|^wls|^cs|^tune|^visual|^solver$|name$"
)
_NAME = re.compile(r"[A-Za-z][\w/.]*( \w+)*", re.ASCII)
_WORD = re.compile(r"[A-Za-z][\w-]*", re.ASCII)
_NUMBER = re.compile(r"[-+]?\d+\.?\d*(e[-+]?\d{1,2})?", re.ASCII | re.IGNORECASE)


def checked_options(solver: Solver) -> dict[str, Any]:
    """The options in the form in which Pyomo passes them on."""
    options: dict[str, Any] = {}
    for name, given in solver.options.items():
        value = float(given) if isinstance(given, str) and _NUMBER.fullmatch(given) else given
        try:
            _check_name(solver.name, name)
            options |= _in_form(solver.name, name, value)
        except InputError as error:
            error.field = f"solver.options.{name}"
            raise
    return options


def with_time_limit(solver: Solver, seconds: int, preferred: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of Pyomo's `solve`. Of our limit and one among the options, the shorter counts."""
    options, name = checked_options(solver), _TIME_OPTION.get(solver.name)
    stated = {key.lower() for key in options}
    options |= {key: value for key, value in preferred.items() if key.lower() not in stated}
    if name is None:
        return {"options": options, "timelimit": seconds}
    own = [options.pop(key) for key in list(options) if key.lower() == name.lower()]
    seconds = min([seconds, *(limit for limit in own if not isinstance(limit, str))])
    return {"options": options | {name: seconds}}


def for_column_generation(solver: str, nodes: int | None) -> dict[str, Any]:
    """Tight tolerances and a limit on a MIP's nodes, for the solvers whose names for them are known."""
    if "cbc" in solver:
        tolerances = {"primalTolerance": 1e-9, "dualTolerance": 1e-9, "increment": 1e-9}
        return tolerances | {"maxNodes": nodes or _MOST_NODES}
    if "gurobi" in solver:
        tolerances = {"FeasibilityTol": 1e-9, "OptimalityTol": 1e-9, "IntFeasTol": 1e-8, "MIPGap": 1e-8}
        return tolerances | {"NodeLimit": nodes or _MOST_NODES}
    if "highs" in solver:
        tolerances = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9, "mip_rel_gap": 1e-8}
        return tolerances | {"mip_max_nodes": nodes or _MOST_NODES}
    return {}


def _check_name(solver: str, name: str) -> None:
    if listed := f"{_GLPK_FLAGS} {_GLPK_VALUES}" if solver == "glpk" else _CBC_VALUES if "cbc" in solver else "":
        if name not in listed.split():
            fault = f"this is not among the options that tune the search of {solver}"
            raise InputError(fault, suggestion(name, listed.split()))
    elif "highs" in solver and name in ("solver", *_HIGHS_PRINTING):
        pass  # The first chooses among algorithms of HiGHS itself, and the others only print.
    elif not _NAME.fullmatch(name) or _OUTSIDE.search(name.lower().replace("_", "")):
        cure = "Remove it, or pass it in a solver call of your own on the model of wmf.build."
        raise InputError("a spec may not have a solver use files, programs or hosts", cure)


def _in_form(solver: str, name: str, value: bool | float | str) -> dict[str, Any]:
    if solver == "glpk" and name in _GLPK_FLAGS.split():
        if not isinstance(value, bool):
            raise InputError("this option takes no value", "Write true or false.")
        return {name: ""} if value else {}
    if isinstance(value, str) and (solver == "glpk" or not _WORD.fullmatch(value)):
        raise InputError(f"{value!r} is not valid here", f"Write a number{'' if solver == 'glpk' else ' or one word'}.")
    if "highs" in solver:
        value = option_value(name, value)
        if solver != "highs" and name in _HIGHS_PRINTING and value:
            raise InputError(f"the log of {solver} is not shown", "Remove it, or use highs.")
    if "cbc" in solver and isinstance(value, bool):
        return {name: "on" if value else "off"}
    return {name: value}
