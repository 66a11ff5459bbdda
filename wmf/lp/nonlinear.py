"""Setting the nonlinear parts of a model aside, so that the rest can be compiled."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from wmf.blocks import RecordedRows
from wmf.lp.authorship import authored_rows, objective_of
from wmf.lp.compose import free_name
from wmf.lp.linear import Origin
from wmf.model.quantities import Model, Part, composition_of
from wmf.problem.recipes import is_recorded


@dataclass(frozen=True)
class Nonlinear:
    objective: Origin | None
    """Also where it is linear itself, and nonlinear rows of its block define it."""
    rows: list[Origin]

    @classmethod
    def of(cls, model: Model) -> Nonlinear:
        own = [part for part in composition_of(model).parts if is_recorded(part.block)]
        rows = [Origin(part, row) for part in (*own, None) for row in authored_rows(model, part) if _bends(row.body)]
        objective = objective_of(model)
        defining = [row for row in rows if row.part is not None and row.part is objective.part]
        is_bent = bool(defining) or _bends(objective.component.expr)
        return cls(objective if is_bent else None, [row for row in rows if not any(row is it for it in defining)])

    @contextmanager
    def set_aside(self, model: Model, throughput: Sequence[float]) -> Iterator[None]:
        """A nonlinear objective gives way to `scale`: the share of these throughputs that all demands get."""
        with ExitStack() as undo:
            bent = [row.component for row in self.rows]
            if self.objective:
                part, objective = self.objective
                bent += [objective, *(row for row in authored_rows(model, part) if part and _bends(row.body))]
                undo.enter_context(_maximising_scale(model, throughput))
            for component in bent:
                component.deactivate()
                undo.callback(component.activate)
            yield


def _bends(expression: Any) -> bool:
    return expression.polynomial_degree() not in (0, 1)


@contextmanager
def _maximising_scale(model: Model, throughput: Sequence[float]) -> Iterator[None]:
    parts, block = composition_of(model).parts, pyo.Block()
    model.add_component(name := free_name(model, "scale"), block)
    block.share = pyo.Var(bounds=(0, 1), initialize=1)
    block.served = pyo.Constraint(model.demands, rule=lambda _, d: throughput[d] * block.share <= model.throughput[d])
    block.objective = pyo.Objective(expr=block.share, sense=pyo.maximize)
    parts.append(Part(RecordedRows(name=name, maximise=()), block, "blocks", "objective", built=True))
    try:
        yield
    finally:
        parts.pop()
        model.del_component(block)
