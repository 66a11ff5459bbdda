"""The rows of a small model under the names of its nodes, with what the LP's optimum makes of them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal

import pyomo.environ as pyo
from pyomo.opt import TerminationCondition as Ended
from pyomo.repn import generate_standard_repn

from wmf.lp.linear import Origin
from wmf.lp.names import plain_name, row_name
from wmf.model.quantities import Model, Part
from wmf.spec.base import Spec
from wmf.teach.symbols import symbol

Outcome = Literal["optimal", "infeasible", "unsolved"]

_NOISE = 1e-9
_BINDS_WITHIN = 1e-7


class Term(Spec):
    coefficient: float
    variable: str
    value: float | None
    """Of the variable, at the LP's optimum."""


class Row(Spec):
    """`min <= the sum of the terms <= max`."""

    name: str
    family: str
    """The Pyomo constraint that it belongs to."""
    terms: tuple[Term, ...]
    min: float | None
    max: float | None
    value: float | None
    """The sum of the terms at the LP's optimum."""
    binding: bool
    """Whether that sum is at a limit."""
    price: float | None
    """The gain in the LP's value for each unit more on the limit. An integer model has none."""


class SolvedLp:
    """Solves a model that is written out in full, so that values and prices come from one and the same optimum."""

    def __init__(self, model: Model, seconds: float):
        self.model = model
        self.has_prices = all(variable.is_continuous() for variable in model.component_data_objects(pyo.Var))
        self._duals = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        if self.has_prices:
            model.dual = self._duals
        results = pyo.SolverFactory("highs").solve(
            model, load_solutions=False, timelimit=seconds, options={"mip_rel_gap": 0}
        )
        ended = results.solver.termination_condition
        self.outcome: Outcome = "infeasible" if ended == Ended.infeasible else "unsolved"
        if ended == Ended.optimal:
            self.outcome = "optimal"
            model.solutions.load_from(results)

    @property
    def value(self) -> float | None:
        (objective,) = self.model.component_data_objects(pyo.Objective, active=True)
        return pyo.value(objective) + 0.0 if self.outcome == "optimal" else None

    def objective(self, part: Part) -> tuple[Term, ...]:
        objectives = part.component.component_data_objects(pyo.Objective, active=True)
        return tuple(term for objective in objectives for term in self._terms(objective.expr, part)[0])

    def rows(self, block: pyo.Block, part: Part | None = None) -> tuple[Row, ...]:
        rows: Iterable[Any] = block.component_data_objects(pyo.Constraint, active=True)
        return tuple(self._row(row, part) for row in rows)

    def _row(self, row: Any, part: Part | None) -> Row:
        lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
        terms, constant = self._terms(body, part)
        lower, upper = (None if limit is None else limit - constant + 0.0 for limit in (lower, upper))
        value, binding, price = None, False, None
        if self.outcome == "optimal":
            amounts = [term.coefficient * (term.value or 0.0) for term in terms]
            scale = max(map(abs, amounts), default=0.0)
            value = _cleaned(sum(amounts), scale)
            binding = any(abs(value - limit) <= _BINDS_WITHIN * scale for limit in (lower, upper) if limit is not None)
            price = _cleaned(self._duals.get(row, 0.0), 1e-3) if self.has_prices else None
        return Row(
            name=row_name(Origin(part, row), self.model) if part else plain_name(row, row.parent_block()),
            family=row.parent_component().local_name,
            terms=terms,
            min=lower,
            max=upper,
            value=value,
            binding=binding,
            price=price,
        )

    def _terms(self, expression: Any, part: Part | None) -> tuple[tuple[Term, ...], float]:
        linear = generate_standard_repn(expression, quadratic=False)
        terms = (
            Term(coefficient=coefficient, variable=symbol(variable, self.model, part), value=self._value(variable))
            for coefficient, variable in zip(linear.linear_coefs, linear.linear_vars, strict=True)
        )
        return tuple(terms), float(linear.constant)

    def _value(self, variable: Any) -> float | None:
        return _cleaned(variable.value or 0.0, 1e-3) if self.outcome == "optimal" else None


def _cleaned(number: float, scale: float) -> float:
    return 0.0 if abs(number) <= _NOISE * scale else float(number)
