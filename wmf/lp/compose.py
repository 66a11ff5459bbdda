"""From a problem to its Pyomo model."""

from __future__ import annotations

import inspect
import traceback
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import LinearExpression

from wmf.blocks import FlowConservation, RateLimits
from wmf.blocks.base import Block, is_built_in
from wmf.errors import InputError, WmfError
from wmf.model.instance import Instance
from wmf.model.on_demand import Rows
from wmf.model.quantities import Composition, Model, OnDemand, Part, composition_of
from wmf.model.route_rules import RouteRules
from wmf.problem import Problem
from wmf.problem.recipes import blocks_of, role_of

LINK_QUANTITIES = "load", "airtime", "energy"


def compose(problem: Problem) -> Model:
    """The model, as yet without the routing block's rows: the backend generates routes in their place."""
    blocks = blocks_of(problem)
    instance = Instance.resolve(problem.network, problem.interference, problem.demands, problem.unreachable == "skip")
    limited = any(demand.min_rate or demand.max_rate is not None for demand in instance.demands)
    if limited and not any(isinstance(block, RateLimits) for block, _ in blocks):
        blocks.append((RateLimits(), "demands"))

    model = Model._of(Composition(problem, instance))
    parts = composition_of(model).parts
    for block, field in blocks:
        model.add_component(name := _free_name(model, block, field), pyo.Block())
        parts.append(Part(block, model.component(name), field))
    for part in parts:
        if part.block.role != "routing":
            build_part(model, part)
        elif not (isinstance(part.block, FlowConservation) and is_built_in(type(part.block))):
            cure = "Make it a requirement on model.flow; flow conservation then holds beside it."
            raise InputError(f"the block '{part.block.type}' has the role routing", cure, field=part.field)
    return model


def routing_part(model: Model) -> Part:
    return next(part for part in composition_of(model).parts if part.block.role == "routing")


def route_rules(model: Model) -> RouteRules:
    part = routing_part(model)
    assert isinstance(part.block, FlowConservation)
    try:
        return part.block._route_rules(model)
    except InputError as error:
        error.field = error.field if error.field == "network" else part.field
        raise


def build_part(model: Model, part: Part) -> None:
    if part.built:
        return
    try:
        part.block.build(part.component, model)
    except InputError as error:
        if error.field != "network":
            error.field = ".".join(filter(None, (part.field, error.field)))
        raise
    except Exception as error:
        if is_built_in(type(part.block)) or isinstance(error, WmfError):
            raise
        source = inspect.unwrap(type(part.block).build).__code__.co_filename
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == source]
        fault = f"the block '{part.block.type}' failed with {type(error).__name__}: {error}"
        raise InputError(fault, "Mend its build method.", file=source, line=lines[-1] if lines else None) from error
    part.built = True


def complete(model: Model) -> None:
    """Add what an outside solver needs: the routing rows, and the rows that tie load, airtime and energy together."""
    build_part(model, routing_part(model))
    if model.component("definitions") is not None:
        return
    interference = composition_of(model).instance.interference
    modes, of_link, number = interference.modes, interference.of_link, interference.network.link_number
    model.definitions = block = pyo.Block()
    if has_rates := getattr(interference.spec, "rates", None):
        block.mode_time = pyo.Var(interference.mode_names, within=pyo.NonNegativeReals)
    time = mode_times(model)

    def own(a: str, b: str) -> list[int]:
        return of_link.indices[of_link.indptr[number[a, b]] : of_link.indptr[number[a, b] + 1]].tolist()

    def defined(quantity: pyo.Var, factor: list[float]) -> pyo.Constraint:
        return pyo.Constraint(model.links, rule=lambda _, *e: quantity[e] == sum(factor[t] * time[t] for t in own(*e)))

    block.carried = defined(model.load, modes.capacity.tolist())
    block.spent = defined(model.energy, modes.power.tolist())
    if has_rates:
        block.on_air = defined(model.airtime, [1.0] * len(modes))

    @block.Constraint(model.links)
    def whole_time(_: pyo.Block, a: str, b: str) -> Any:
        return model.airtime[a, b] <= max((int(interference.parallel[t]) for t in own(a, b)), default=0)


def mode_times(model: Model) -> list[pyo.Var]:
    """The variable that holds each mode's airtime."""
    if (per_mode := model.definitions.component("mode_time")) is not None:
        return list(per_mode.values())
    interference = composition_of(model).instance.interference
    return [model.airtime[interference.network.links[link]] for link in interference.modes.link.tolist()]


def write_rows(model: Model, entry: OnDemand, rows: Rows) -> int:
    """Write rows of a family into the Pyomo model; return how many were not there yet."""
    variables, matrix, before = entry.variables or mode_times(model), rows.matrix, len(entry.constraint)
    for row, name in enumerate(rows.names):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        if name not in entry.constraint and span.stop > span.start:
            terms = [variables[column] for column in matrix.indices[span].tolist()]
            total = LinearExpression(linear_coefs=matrix.data[span].tolist(), linear_vars=terms)
            entry.constraint[name] = total <= float(rows.limit[row])
    return len(entry.constraint) - before


def is_relaxation(part: Part) -> bool:
    return role_of(part.block) == "relaxation"


def _free_name(model: Model, block: Block, field: str) -> str:
    def taken(name: str) -> bool:
        return name in ("flow", "definitions", "recorded") or name in vars(model) or hasattr(type(model), name)

    if block.name is not None and taken(block.name):
        raise InputError(f"the name '{block.name}' is taken", "Choose another.", field=f"{field}.name")
    name, copies = block.name or block.type, 1
    while taken(name):
        copies += 1
        name = f"{block.type}_{copies}"
    return name
