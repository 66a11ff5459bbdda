"""Which rows of a model belong to which block, after a user may have changed it by hand."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.constraint import ConstraintData

from wmf.blocks import RateLimits
from wmf.blocks.base import is_built_in
from wmf.errors import InputError
from wmf.lp.compose import is_relaxation
from wmf.lp.linear import Origin
from wmf.model.quantities import Model, Part, backstage

_READABLE = pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Param, pyo.Var, pyo.Expression, pyo.Suffix, pyo.Block, pyo.Objective


def seal(model: Model) -> None:
    """Note the rows of the built-in blocks, before the model goes to a user."""
    stage = backstage(model)
    fixed = [part.component for part in stage.parts if is_built_in(type(part.block)) and not is_relaxation(part)]
    stage.sealed = [(row, row.expr) for block in (*fixed, model.definitions) for row in _rows_in(model, block)]


def check_edits(model: Model) -> None:
    """Refuse what the backend could not honour, or a result could not state."""
    stage = backstage(model)
    for kind in model.collect_ctypes(active=True) - {*_READABLE, pyo.Constraint}:
        name = next(model.component_objects(kind, active=True)).name
        raise InputError(f"'{name}' is a {kind.__name__}, which the backend cannot read", "Use linear constraints.")
    optional = [p.component for p in stage.parts if p.block.role != "routing" and not isinstance(p.block, RateLimits)]
    for row, expression in stage.sealed:
        if (row.expr is not expression or not row.active) and not any(
            block is row.parent_block() and not block.active for block in optional
        ):
            cure = "Change the problem instead, or add rows of your own."
            raise InputError(f"the built-in row {row.name} was changed or switched off", cure)


def objective_of(model: Model) -> Origin:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        names = ", ".join(objective.name for objective in objectives) or "none"
        cure = "A block that states one needs the role objective; by hand, deactivate all but one."
        raise InputError(f"the model needs exactly one active objective, and has: {names}", cure, field="blocks")
    if objectives[0].sense != pyo.maximize:
        raise InputError(f"the objective {objectives[0].name} is minimised", "Maximise its negative.", field="blocks")
    return Origin(part_of(model, objectives[0]), objectives[0])


def part_of(model: Model, component: Any) -> Part | None:
    while component is not None and component.parent_block() is not model:
        component = component.parent_block()
    return next((part for part in backstage(model).parts if part.component is component), None)


def authored_rows(model: Model, part: Part | None) -> Iterator[ConstraintData]:
    """The active rows of a part, without those added on demand; for None, those that a user added by hand."""
    stage = backstage(model)
    if part is not None and not (stage.sealed and is_built_in(type(part.block)) and not is_relaxation(part)):
        return _rows_in(model, part.component)
    if part is None and not stage.sealed:
        own = {id(part.component) for part in stage.parts} | {id(model.component("definitions"))}
        blocks = (
            block for block in model.component_data_objects(pyo.Block, descend_into=False) if id(block) not in own
        )
        loose = model.component_data_objects(pyo.Constraint, active=True, descend_into=False)
        return (row for rows in (loose, *(_rows_in(model, block) for block in blocks)) for row in rows)
    sealed = {id(row) for row, _ in stage.sealed}
    if part is not None:
        return (row for row in _rows_in(model, part.component) if id(row) in sealed)

    def is_by_hand(row: ConstraintData) -> bool:
        owner = part_of(model, row)
        return owner is None or (is_built_in(type(owner.block)) and not is_relaxation(owner))

    return (row for row in _rows_in(model, model) if id(row) not in sealed and is_by_hand(row))


def _rows_in(model: Model, block: pyo.Block) -> Iterator[ConstraintData]:
    on_demand = {id(entry.constraint) for entry in backstage(model).on_demand}
    for constraint in block.component_objects(pyo.Constraint, active=True):
        if id(constraint) not in on_demand:
            yield from (row for row in constraint.values() if row.active)
