"""Building and solving, as Python calls."""

from __future__ import annotations

import logging
from collections.abc import Callable

from pyomo.common.gc_manager import PauseGC

from wmf.backend.solve import Solve, solve_composed
from wmf.backend.warm_up import warm_up
from wmf.errors import InputError
from wmf.lp.authorship import check_edits, seal
from wmf.lp.clock import Clock
from wmf.lp.compiler import Compiler
from wmf.lp.compose import complete, compose, write_rows
from wmf.lp.highs import Outcome
from wmf.lp.solver_options import checked_options
from wmf.lp.solvers import check_solver
from wmf.model.quantities import Model, composition_of
from wmf.problem import Problem
from wmf.problem.recipes import method_of
from wmf.result import Progress, Result
from wmf.schedulers import check_method
from wmf.spec.options import Solver

_log = logging.getLogger("wmf")
_MOST_MODES_WRITTEN_OUT = 150


def solve(problem: Problem | Model, *, progress: Callable[[Progress], None] | None = None) -> Result:
    """Find routes and a verified schedule for a problem, or for a model from `build` with whatever was added to it.

    At the time limit, or on Ctrl-C, the best schedule so far comes back. `progress` is called as the solve goes on.
    Raises `InputError`, `InfeasibleError` if no schedule exists, and `NoScheduleError` if none was found in time.
    """
    if not isinstance(problem, Problem | Model):
        cure = "Pass wmf.load(path), a wmf.Problem, or a model from wmf.build."
        raise InputError(f"a {type(problem).__name__} cannot be solved", cure)
    spec = problem if isinstance(problem, Problem) else composition_of(problem).problem
    with spec._document.blamed():
        check_solver(spec.solver.name)
        checked_options(spec.solver)
        if progress:
            progress(Progress(seconds=0, stage="load kernels"))
        clock = Clock(spec.schedule.time_limit)
        with PauseGC():
            model = compose(problem) if isinstance(problem, Problem) else problem
        check_method(method_of(spec), spec.interference, "schedule.method" if spec.schedule.method else "model")
        check_edits(model)
        with clock.paused():
            warm_up()
        warnings = composition_of(model).instance.warnings
        before = list(warnings)
        for warning in before:
            _log.warning(warning)
        try:
            # A large model has a million objects. Each collection would walk them all, and find next to no garbage.
            with clock.catching_interrupts(), PauseGC():
                result = Solve(model, clock, progress).run()
        finally:
            warnings[:] = before
    for warning in result.warnings[len(set(before)) :]:
        _log.warning(warning)
    return result.model_copy(update={"run": result.run.model_copy(update={"seconds": clock.elapsed})})


def build(problem: Problem) -> Model:
    """The problem as a plain Pyomo model. Add to it, solve it with any solver, or hand it to `solve`.

    Of a large family of rows on demand, it holds those that the LP's optimum needs.
    """
    with problem._document.blamed():
        model = compose(problem)
        for warning in composition_of(model).instance.warnings:
            _log.warning(warning)
        composition, compiler = composition_of(model), Compiler(model)
        small = len(composition.instance.interference.modes) <= _MOST_MODES_WRITTEN_OUT
        compiler.linear(relaxed=True)  # It refuses what a solve would refuse.
        complete(model)
        for entry in composition.on_demand if small else ():
            for rows in entry.family.every_row():
                write_rows(model, entry, rows)
        deadline = Clock(problem.schedule.time_limit).at(1)
        solved = solve_composed(compiler, Solver(), deadline) if composition.on_demand else None
        for family, rows, *_ in solved.program.generated.batches if solved and solved.program else ():
            for entry in composition.on_demand:
                if entry.constraint is family.constraint:
                    write_rows(model, entry, rows)
        if solved and solved.outcome is Outcome.CUT_SHORT:
            _log.warning("the search for rows on demand was cut short, so the model's value may be too high")
        seal(model)
    return model
