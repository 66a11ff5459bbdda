"""From a Pyomo model to a `LinearModel`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from wmf.blocks import FlowConservation
from wmf.errors import InputError
from wmf.lp.authorship import authored_rows, objective_of
from wmf.lp.compose import LINK_QUANTITIES, build_part, is_relaxation, routing_part
from wmf.lp.linear import Family, LinearModel, Origin
from wmf.lp.names import describe
from wmf.model.quantities import Model, Part, backstage

_MOST_DEMANDS_ROUTED_APART = 300


@dataclass
class Fragment:
    """Rows over the compiler's numbering of all variables."""

    origins: list[Origin] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    lengths: list[int] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)


class Compiler:
    """Reads each part of a model once, and assembles linear models from the parts."""

    def __init__(self, model: Model):
        self.model, self._stage = model, backstage(model)
        self.routing = routing_part(model)
        assert isinstance(self.routing.block, FlowConservation)
        self.routing_block = self.routing.block
        try:
            self.routing_block._check_demands(model)
        except InputError as error:
            error.field = self.routing.field
            raise
        shared = chain(*(model.component(name).values() for name in LINK_QUANTITIES), model.throughput.values())
        self.variables: list[Any] = list(shared)
        self._number = {id(variable): number for number, variable in enumerate(self.variables)}
        self._restricted = list(self._find_restricted())
        self._fixed = [variable for variable in self._restricted if variable.fixed]
        self._fragments: dict[Part | None, Fragment] = {}
        self.objective, self.objective_row = objective_of(model), Fragment()
        self._read(self.objective, self.objective.component.expr, None, 0.0, self.objective_row, sign=-1)

    def fragment(self, part: Part | None) -> Fragment:
        """The rows of a part; for None, those added by hand, and the bounds set on shared variables."""
        if part not in self._fragments:
            fragment = self._fragments[part] = Fragment()
            for row in authored_rows(self.model, part):
                lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
                self._read(Origin(part, row), body, lower, upper, fragment)
            for variable in self._restricted if part is None else ():
                lower, upper = (variable.value,) * 2 if variable.fixed else (variable.lb or None, variable.ub)
                self._append(fragment, Origin(None, variable), lower, upper, [variable], [1.0])
        return self._fragments[part]

    def linear(self, *, relaxed: bool, on_arcs: bool = False) -> LinearModel:
        """With the relaxation blocks or only with what must hold; `on_arcs` keeps the routing rows in any case."""
        parts = [p for p in self._stage.parts if p is not self.routing and (relaxed or not is_relaxation(p))]
        linear = self._assemble(parts, with_routing=False) if self.routing_block._any_path and not on_arcs else None
        if linear is None or self._needs_flows(linear):
            build_part(self.model, self.routing)
            linear = self._assemble(parts, with_routing=True)
        elif len(linear.demand_column) > _MOST_DEMANDS_ROUTED_APART and linear.concurrent and linear.levelling is None:
            linear = linear if self.routing_block._draws_paths or linear.instance.multicast else linear.with_one_level()
        if len(self._stage.instance.interference.power_choices) and len(rows := linear.rewards(linear.energy)):
            fault = (
                f"{describe(linear.origins[rows[0]], self.model)} asks for energy, but powers are the least that work"
            )
            raise InputError(fault, "Only limit energy from above, or fix the powers.", field="blocks")
        return linear

    def _needs_flows(self, linear: LinearModel) -> bool:
        """Generated paths are exact only if no row tells flows apart and none is helped by needless traffic."""
        flows = {id(self.model.component("flow")), id(self.routing.component.component("branch"))}
        return bool(
            any(id(variable.parent_component()) in flows for variable in linear.variables)
            or len(linear.rewards(linear.per_mode))
            or linear.integer.any()
        )

    def _find_restricted(self) -> Iterator[Any]:
        """The shared variables that a user has fixed or bounded."""
        for name in (*LINK_QUANTITIES, "throughput", "flow"):
            for variable in () if (component := self.model.component(name)) is None else component.values():
                if variable.domain is not pyo.NonNegativeReals:
                    cure = "Tie it to a variable of your own with that domain."
                    raise InputError(f"the domain of {variable.name} was changed", cure)
                if variable.fixed or variable.bounds != (0, None):
                    yield variable

    def _read(self, origin: Origin, body: Any, lower: Any, upper: Any, into: Fragment, sign: int = 1) -> None:
        # Pyomo would fold a fixed shared variable into a constant. It gets a row of its own instead, with a price.
        for variable in self._fixed:
            variable.unfix()
        try:
            terms = generate_standard_repn(body, quadratic=False)
        finally:
            for variable in self._fixed:
                variable.fix()
        values = [sign * float(value) for value in terms.linear_coefs]
        if not terms.is_linear() or not np.isfinite(sum(values) + terms.constant):
            fault = "is not linear" if not terms.is_linear() else "has a coefficient that is not a finite number"
            cure = "State it with linear rows; new variables, integer ones too, are allowed."
            raise InputError(
                f"{describe(origin, self.model)} {fault}", cure, field=origin.part.field if origin.part else ""
            )
        lower, upper = (None if limit is None else limit - sign * terms.constant for limit in (lower, upper))
        self._append(into, origin, lower, upper, terms.linear_vars, values)

    def _append(
        self, into: Fragment, origin: Origin, lower: Any, upper: Any, variables: Any, values: list[float]
    ) -> None:
        into.origins.append(origin)
        into.lower.append(-np.inf if lower is None else lower)
        into.upper.append(np.inf if upper is None else upper)
        into.lengths.append(len(values))
        into.columns += self._numbers(variables)
        into.values += values

    def _numbers(self, variables: Any) -> list[int]:
        for variable in variables:
            if id(variable) not in self._number:
                self._number[id(variable)] = len(self.variables)
                self.variables.append(variable)
        return [self._number[id(variable)] for variable in variables]

    def _assemble(self, parts: list[Part], with_routing: bool) -> LinearModel:
        stage, model = self._stage, self.model
        links, demands = len(model.links), len(model.demands)
        fragments = [*map(self.fragment, [*parts, None, *[self.routing] * with_routing]), self.objective_row]

        def gathered(name: str, dtype: type) -> np.ndarray:
            return np.fromiter(chain.from_iterable(getattr(fragment, name) for fragment in fragments), dtype)

        entries = [
            e
            for e in stage.on_demand
            if e.constraint.active and any(e.constraint.parent_block() is p.component for p in parts)
        ]
        families = [None if entry.variables is None else self._numbers(entry.variables) for entry in entries]
        streams = [self._numbers(flow) for _, flow in stage.streams] if with_routing else []
        has_flow = with_routing and model.component("flow") is not None
        flow = self._numbers(list(model.flow.values())) if has_flow else []

        columns, origins = gathered("columns", np.int64), [o for fragment in fragments for o in fragment.origins]
        starts = np.r_[0, np.cumsum(gathered("lengths", np.int64))]
        matrix = sparse.csr_array(
            (gathered("values", float), columns, starts), shape=(len(origins), len(self.variables))
        )
        matrix.eliminate_zeros()
        others = np.fromiter(chain(*filter(None, families), *streams, flow), np.int64)
        used = np.unique(np.r_[3 * links : 3 * links + demands, columns[columns >= 3 * links], others])
        variables = [self.variables[number] for number in used]
        extra = variables[demands:]
        bounds = np.array([(v.value, v.value) if v.fixed else v.bounds for v in extra], dtype=float).reshape(-1, 2)
        if flow:
            bounds[np.searchsorted(used, flow) - demands] = 0, np.nan  # What a user set on these stands in rows.
        holds_objective = sparse.csr_array(([1.0], ([len(origins) - 1], [0])), shape=(len(origins), 1))
        levelling = None
        if (
            stage.levelling
            and self.objective.part
            and self.objective.part.component is stage.levelling[0].parent_block()
        ):
            levelling = np.flatnonzero([o.component.parent_component() is stage.levelling[0] for o in origins])
        return LinearModel(
            instance=stage.instance,
            variables=variables,
            lower=np.r_[np.zeros(demands), np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]), -np.inf],
            upper=np.r_[np.full(demands, np.inf), np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]), np.inf],
            integer=np.r_[np.zeros(demands), [not v.is_continuous() for v in extra], 0].astype(bool),
            origins=origins,
            own=sparse.hstack([matrix[:, used], holds_objective], format="csr"),
            load=matrix[:, :links],
            airtime=matrix[:, links : 2 * links],
            energy=matrix[:, 2 * links : 3 * links],
            row_lower=gathered("lower", float),
            row_upper=gathered("upper", float),
            families=[
                Family(entry.family, None if numbers is None else np.searchsorted(used, numbers), entry.constraint)
                for entry, numbers in zip(entries, families, strict=True)
            ],
            demand_column=np.arange(demands),
            demand_factor=np.ones(demands),
            streams=[(c, np.searchsorted(used, n)) for (c, _), n in zip(stage.streams, streams, strict=True)]
            if with_routing
            else None,
            flow_columns=np.searchsorted(used, flow).reshape(demands, links) if flow else None,
            levelling=levelling,
        )
