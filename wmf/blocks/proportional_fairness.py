from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from wmf.blocks.base import Objective
from wmf.errors import InputError
from wmf.model.on_demand import VIOLATION, Rows
from wmf.model.quantities import Model, composition_of
from wmf.spec.demands import Demand

_SPAN = 1e6
"""Tangents lie within this factor of a demand's likely ratio, so that their rows stay well scaled."""


class ProportionalFairness(Objective):
    r"""Maximise the weighted geometric mean $z$ of the throughputs, so that no demand starves.

    The mean has the same optima as $\sum_d w_d \log T_d$, and $z$ is at most the mean exactly if
    $\sum_d w_d \, z \log(T_d / z) \ge 0$. Each term $u_d = z \log(T_d / z)$ is concave, so it is the least of its
    tangents, one for each ratio $\rho > 0$, and these are added on demand:

    $$\max z$$

    $$\sum_d w_d \, u_d \ge 0$$

    $$u_d \le T_d / \rho + (\log \rho - 1) \, z \quad \forall d, \rho$$

    The first tangent is at the ratio $\rho_d$ that the demand would get without spatial reuse. Tangents cannot tell
    a tiny throughput from 0, where the mean is 0. So each demand gets at least a millionth of that ratio:

    $$10^{-6} \rho_d \, z \le T_d \quad \forall d$$

    Source: one of the other fairness criteria that Even, Matsri and Medina allow in section 1.
    """

    _form: ClassVar = "geometric_mean"

    def build(self, block: pyo.Block, model: Model) -> None:
        counted = [d for d in model.demands if model.demand(d).weight > 0]
        if not counted:
            raise InputError("every demand has weight 0", "Give some demand a positive weight.")
        block.mean = pyo.Var(within=pyo.NonNegativeReals)
        block.utility = pyo.Var(counted)
        block.objective = pyo.Objective(expr=block.mean, sense=pyo.maximize)
        block.balance = pyo.Constraint(expr=sum(model.demand(d).weight * block.utility[d] for d in counted) >= 0)
        likely = _likely_ratios(model, counted)
        ratio, u, z = dict(zip(counted, likely.tolist(), strict=True)), block.utility, block.mean
        block.even = pyo.Constraint(
            counted, rule=lambda _, d: u[d] <= model.throughput[d] / ratio[d] + (math.log(ratio[d]) - 1) * z
        )
        block.served = pyo.Constraint(counted, rule=lambda _, d: ratio[d] / _SPAN * z - model.throughput[d] <= 0)
        variables = [z, *u.values(), *(model.throughput[d] for d in counted)]
        composition_of(model).rows_on_demand(block, "tangents", _Tangents(counted, likely), variables)

    def _value(self, demands: Sequence[Demand], throughput: Sequence[float]) -> float:
        counted = [(demand.weight, got) for demand, got in zip(demands, throughput, strict=True) if demand.weight > 0]
        if min(got for _, got in counted) <= 0:
            return 0.0
        return math.exp(sum(w * math.log(got) for w, got in counted) / sum(w for w, _ in counted))


def _likely_ratios(model: Model, counted: list[int]) -> np.ndarray:
    """Each T / z if no two links could be on together. Each demand would then get its weight's share of the time."""
    instance = composition_of(model).instance
    weight, most = np.array([(model.demand(d).weight, model.demand(d).max_rate or np.inf) for d in counted]).T
    throughput = np.minimum(weight / weight.sum() / instance.least_airtime[counted], most)
    return throughput / np.exp(weight @ np.log(throughput) / weight.sum())


@dataclass(frozen=True)
class _Tangents:
    """Over the mean, then the utilities, then the throughputs."""

    demands: list[int]
    likely: np.ndarray

    def violated(self, values: np.ndarray) -> Rows:
        mean, (utility, throughput) = values[0], values[1:].reshape(2, -1)
        if mean <= 0:
            return self._rows(np.arange(0), throughput)
        ratio = np.clip(throughput / mean, self.likely / _SPAN, self.likely * _SPAN)
        # A tangent at a tiny ratio is very steep; step towards it, so that rows stay well scaled.
        ratio = np.maximum(ratio, np.exp(np.minimum(np.log(self.likely), utility / mean) - 3))
        broken = np.flatnonzero(utility > throughput / ratio + (np.log(ratio) - 1 + 5 * VIOLATION) * mean)
        return self._rows(broken, ratio)

    def every_row(self) -> Iterator[Rows]:
        """There is no end to the tangents; these stand for them to within 0.1%."""
        count = len(self.demands)
        return (self._rows(np.arange(count), self.likely * 2 ** (step / 8)) for step in range(-64, 65))

    def _rows(self, members: np.ndarray, ratios: np.ndarray) -> Rows:
        count, rows, ratio = len(self.demands), np.arange(len(members)), ratios[members]
        columns = np.r_[0 * members, 1 + members, 1 + count + members]
        entries = np.r_[1 - np.log(ratio), np.ones(len(rows)), -1 / ratio]
        matrix = sparse.csr_array((entries, (np.tile(rows, 3), columns)), shape=(len(rows), 1 + 2 * count))
        names = [f"{self.demands[member]} at {r:.12g}" for member, r in zip(members, ratio, strict=True)]
        return Rows(names, matrix, np.zeros(len(rows)))
