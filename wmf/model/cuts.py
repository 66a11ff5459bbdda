"""Constraints on demand that a block finds itself, and writes as Pyomo inequalities."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from itertools import islice
from operator import mul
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
    namesakes: dict[str, dict[int, int]] = field(default_factory=dict)
    """For each name, the number of each different cut that has had it."""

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

        def value(quantity: Any) -> float:
            if id(quantity) in self.place:
                return known[self.place[id(quantity)]]
            terms = self._linear(quantity, "an argument of value")
            return terms.constant + sum(
                map(mul, terms.linear_coefs, (known[self._place_of(v)] for v in terms.linear_vars))
            )

        with self.running(), blaming_code(self.cuts, self.name):
            rows = self._rows(self.cuts(value) or ())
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
        names, limits, starts, columns, values = dict[str, None](), [], [0], list[int](), list[float]()
        for cut in cuts:
            if not (isinstance(cut, tuple) and len(cut) == 2 and isinstance(cut[1], InequalityExpression)):
                cure = 'Yield a name and one inequality, as in `yield "ring", total <= 2`.'
                raise InputError(f"{self.name} yields something that is no cut", cure, field="blocks")
            less, more = cut[1].args
            terms = self._linear(less - more, f"the cut {cut[0]}")
            if (name := self._unique(str(cut[0]), terms)) in names:
                continue
            names[name] = None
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
        return Rows(list(names), matrix, np.array(limits, dtype=float))

    def _linear(self, expression: Any, what: str) -> Any:
        if not (terms := generate_standard_repn(expression, quadratic=False)).is_linear():
            raise InputError(f"in {self.name}, {what} is not linear", "Use linear expressions.", field="blocks")
        return terms

    def _unique(self, name: str, terms: Any) -> str:
        """Rows are told apart by their names, so a different cut with the same name gets a number."""
        numbers = (f"{number:.9g}" for number in (terms.constant, *terms.linear_coefs))
        known = self.namesakes.setdefault(name, {})
        number = known.setdefault(hash((*map(id, terms.linear_vars), *numbers)), len(known) + 1)
        return name if number == 1 else f"{name} #{number}"

    def _place_of(self, variable: Any) -> int:
        if (place := self.place.get(id(variable))) is None:
            allowed = "those given as `variables`" if self.on_airtimes is None else "airtime and load"
            raise InputError(f"{self.name} uses {variable}", f"Use only {allowed}.", field="blocks")
        return place
