"""The composed LP with nothing left to add on demand, so that another solver gets the same value from it."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Any

from pyomo.opt import WriterFactory

from wmf.backend.solve import solve_composed
from wmf.backend.warm_up import warm_up
from wmf.blocks import ProportionalFairness
from wmf.errors import InputError
from wmf.lp.authorship import check_edits
from wmf.lp.clock import Clock
from wmf.lp.compiler import Compiler
from wmf.lp.compose import complete, compose, write_rows
from wmf.lp.highs import Outcome
from wmf.lp.recordable import check_recordable
from wmf.model.on_demand import RowFamily, Rows
from wmf.model.quantities import Model, composition_of
from wmf.output.exports.labels import Labels
from wmf.problem import Problem
from wmf.spec.options import Solver

MOST_TERMS = 5_000_000
"""In one family of rows. That many fill some 250 MB of text."""

_log = logging.getLogger("wmf")


def write_model(problem: Problem, path: Path, format: str, **options: Any) -> None:
    """Through Pyomo's writer for the format."""
    with problem._document.blamed():
        model = _whole_model(problem)
    # Not `model.write`, which complains about a suffix that it does not expect.
    WriterFactory(format)(model, str(path), lambda _capability: False, {"labeler": Labels(model), **options})


def _whole_model(problem: Problem) -> Model:
    model = compose(problem)
    for warning in composition_of(model).instance.warnings:
        _log.warning(warning)
    # These refuse what a solve would refuse, such as a row that is not linear.
    check_edits(model)
    compiler = Compiler(model)
    check_recordable(compiler)
    compiler.linear(relaxed=True)
    complete(model)

    families = [_listed(entry.family) for entry in composition_of(model).on_demand]
    endless = any(isinstance(part.block, ProportionalFairness) for part in composition_of(model).parts)
    if endless or None in families:
        _add_needed_rows(compiler)
    for entry, family in zip(composition_of(model).on_demand, families, strict=True):
        for rows in family or ():
            write_rows(model, entry, rows)
        if family is None:
            _log.warning(
                f"{entry.constraint.name} has more than {MOST_TERMS:,} terms, so the file holds only the "
                f"{len(entry.constraint):,} rows that the optimum needs; export again rather than change the file"
            )
    return model


def _add_needed_rows(compiler: Compiler) -> None:
    """Solve the LP, and write out the rows that it asked for. Unlike `build`, do not settle for some of them."""
    composition = composition_of(compiler.model)
    warm_up()
    solved = solve_composed(compiler, Solver(), Clock(composition.problem.schedule.time_limit).at(1))
    if solved.outcome is Outcome.CUT_SHORT or solved.program is None:
        fault = "the LP has too many rows to list, and the search for those that its optimum needs was cut short"
        cure = "Allow more time, as with --set schedule.time_limit=600, or use another relaxation."
        raise InputError(fault, cure, field="schedule.time_limit")
    entries = {id(entry.constraint): entry for entry in composition.on_demand}
    for family, rows, *_ in solved.program.generated.batches:
        if entry := entries.get(id(family.constraint)):
            write_rows(compiler.model, entry, rows)


def _listed(family: RowFamily) -> list[Rows] | None:
    """All of its rows, or None if they are too many."""
    batches, terms = [], 0
    try:
        for rows in family.every_row():
            batches.append(rows)
            if (terms := terms + rows.matrix.nnz) > MOST_TERMS:
                return None
    except InputError:  # The family's own way to say so.
        return None
    return batches
