"""Constraints on demand that a block finds itself, and writes as Pyomo inequalities."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import InequalityExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse

from wmf.errors import InputError
from wmf.interference.medium import Interference
from wmf.model.names import toolkit_first
from wmf.model.on_demand import VIOLATION, Rows, TooManyRowsError
from wmf.spec.plugins import blaming_code

Cut = tuple[str, Any]
"""A name, and an inequality."""
Separation = Callable[[Callable[[Any], float]], Iterable[Cut]]


@dataclass(frozen=True, eq=False)
class CutRows:
    cuts: Separation
    every: Callable[[], Iterable[Cut]] | None
    name: str
    running: Callable[[], AbstractContextManager[None]]
    """Around each call of those functions."""
    place: dict[int, int]
    """Of each variable that may appear, by its id. The functions keep speaking of these when the model is cloned."""
    on_airtimes: sparse.csr_array | None
    """Those variables by the modes, if they are the links' airtimes and loads."""

    @classmethod
    def of(
        cls,
        cuts: Separation,
        every: Callable[[], Iterable[Cut]] | None,
        block: pyo.Block,
        variables: Sequence[Any] | None,
        interference: Interference,
    ) -> CutRows:
        on_airtimes = None
        if not variables:
            variables, of_link = [*block.model().airtime.values(), *block.model().load.values()], interference.of_link
            on_airtimes = sparse.vstack(
                [of_link * interference.on_air, of_link * interference.modes.capacity], format="csr"
            )
        place = {id(variable): number for number, variable in enumerate(variables)}
        model, name = block.model(), f"{block.local_name}.{cuts.__name__}"
        return cls(cuts, every, name, lambda: toolkit_first(model), place, on_airtimes)

    def violated(self, values: np.ndarray) -> Rows:
        known = (values if self.on_airtimes is None else self.on_airtimes @ values).tolist()
        with self.running(), blaming_code(self.cuts, self.name):
            rows = self._rows(self.cuts(lambda variable: known[self._place_of(variable)]))
        return rows.only(np.flatnonzero(rows.matrix @ values > rows.limit + VIOLATION * abs(rows.limit)))

    def every_row(self) -> Iterator[Rows]:
        if self.every is None:
            raise TooManyRowsError
        with self.running(), blaming_code(self.every, self.name):
            cuts = iter(self.every())
        while True:
            with self.running(), blaming_code(self.every, self.name):
                rows = self._rows(islice(cuts, 1000))
            if not rows.names:
                return
            yield rows

    def _rows(self, cuts: Iterable[Cut]) -> Rows:
        names, limits, starts, columns, values = [], [], [0], list[int](), list[float]()
        for name, inequality in {str(name): inequality for name, inequality in cuts}.items():
            if not isinstance(inequality, InequalityExpression):
                raise InputError(f"{self.name}[{name}] is no inequality", "Write one <= or >=.", field="blocks")
            less, more = inequality.args
            if not (terms := generate_standard_repn(less - more, quadratic=False)).is_linear():
                raise InputError(f"{self.name}[{name}] is not linear", "Yield its tangent instead.", field="blocks")
            names.append(name)
            limits.append(-terms.constant + 0.0)
            columns += map(self._place_of, terms.linear_vars)
            values += terms.linear_coefs
            starts.append(len(values))
        matrix = sparse.csr_array((values, columns, starts), shape=(len(names), len(self.place)), dtype=float)
        if self.on_airtimes is not None:
            matrix = sparse.csr_array(matrix @ self.on_airtimes)
            if min(limits, default=1) <= 0 or matrix.data.min(initial=0) < 0:
                cure = "Give it a positive limit and no negative coefficient, or state it as a plain constraint."
                raise InputError(f"{self.name} yields a cut that is no limit on airtimes", cure, field="blocks")
        return Rows(names, matrix, np.array(limits, dtype=float))

    def _place_of(self, variable: Any) -> int:
        if (place := self.place.get(id(variable))) is None:
            allowed = "those given as `variables`" if self.on_airtimes is None else "airtime and load"
            raise InputError(f"{self.name} uses {variable}", f"Use only {allowed}.", field="blocks")
        return place
