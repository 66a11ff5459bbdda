from __future__ import annotations

from typing import Any, ClassVar, Literal, Self

import pyomo.environ as pyo
from pydantic import model_validator

from wmf.blocks.base import Block, Role
from wmf.errors import InputError
from wmf.model.quantities import Model
from wmf.spec.base import NodeId, Spec


class Term(Spec):
    """A coefficient times one quantity: a link's, a demand's, a demand's flow on a link, or a named variable."""

    of: Literal["throughput", "flow", "load", "airtime", "energy", "variable"]
    demand: int | None = None
    link: tuple[NodeId, NodeId] | None = None
    variable: str | None = None
    coefficient: float

    @model_validator(mode="after")
    def _fitting_index(self) -> Self:
        needed = {"throughput": ["demand"], "flow": ["demand", "link"], "variable": ["variable"]}.get(self.of, ["link"])
        if self.given("demand", "link", "variable") != needed:
            raise InputError(f"a term of {self.of} has the wrong keys", f"Give it {' and '.join(needed)}.")
        return self


class Row(Spec):
    """`min <= the sum of the terms <= max`."""

    name: str
    min: float | None = None
    max: float | None = None
    terms: tuple[Term, ...]


class Variable(Spec):
    name: str
    min: float | None = None
    max: float | None = None
    integer: bool = False


class RecordedRows(Block):
    r"""Rows written out term by term: how a result keeps a user's own blocks, so that it needs no plug-in.

    $$\mathrm{min}_i \le \sum_j a_{ij} \, q_j \le \mathrm{max}_i$$

    Each $q_j$ is a shared quantity or one of the listed variables. Variables of one name are one variable across all
    recorded blocks. With `maximise`, the block is the objective.
    """

    role: ClassVar[Role] = "requirement"

    variables: tuple[Variable, ...] = ()
    rows: tuple[Row, ...] = ()
    maximise: tuple[Term, ...] | None = None
    """The terms of the objective."""
    offset: float = 0.0
    """The objective's constant."""

    def build(self, block: pyo.Block, model: Model) -> None:
        if model.component("recorded") is None:
            model.recorded = pyo.Var(pyo.Any, dense=False)
        for variable in self.variables:
            model.recorded[variable.name].bounds = variable.min, variable.max
            model.recorded[variable.name].domain = pyo.Integers if variable.integer else pyo.Reals
        state_rows(block, model, self.rows)
        if self.maximise is not None:
            block.objective = pyo.Objective(expr=_total(model, self.maximise) + self.offset, sense=pyo.maximize)


def state_rows(block: pyo.Block, model: Model, rows: tuple[Row, ...]) -> None:
    block.row = pyo.Constraint(pyo.Any)
    for row in rows:
        if row.name in block.row:
            raise InputError(f"two rows are named '{row.name}'", "Rename one.")
        # The zero term keeps a row without terms a row, so that it is judged like any other.
        block.row[row.name] = row.min, _total(model, row.terms) if row.terms else 0.0 * model.throughput[0], row.max


def _total(model: Model, terms: tuple[Term, ...]) -> Any:
    return sum(term.coefficient * _quantity(model, term) for term in terms)


def _quantity(model: Model, term: Term) -> Any:
    if term.of == "variable":
        known = term.variable in model.recorded
    else:
        known = term.demand is None or term.demand in model.demands
        known = known and (term.link is None or term.link in model.links)
    if not known:
        missing = term.variable or term.link or term.demand
        raise InputError(f"a term of {term.of} names {missing!r}, which the problem lacks", "Correct or remove it.")
    if term.of == "variable":
        return model.recorded[term.variable]
    index = (*(() if term.demand is None else (term.demand,)), *(term.link or ()))
    return getattr(model, term.of)[index]
