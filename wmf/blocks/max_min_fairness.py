from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

import pyomo.environ as pyo

from wmf.blocks.base import Objective
from wmf.model.quantities import Model
from wmf.spec.demands import Demand


class MaxMinFairness(Objective):
    r"""Serve the same share $z$ of each demand's rate $r_d$, as large as possible.

    $$\max z$$

    $$r_d \, z \le T_d \quad \forall d$$

    Source: Asgeirsson, Halldorsson and Mitra, Eqs. 16 and 17.
    """

    _form: ClassVar = "max_min"

    def build(self, block: pyo.Block, model: Model) -> None:
        block.share = pyo.Var(within=pyo.NonNegativeReals)
        block.objective = pyo.Objective(expr=block.share, sense=pyo.maximize)

        @block.Constraint(model.demands)
        def served(_: pyo.Block, d: int) -> Any:
            return model.demand(d).rate * block.share - model.throughput[d] <= 0

    def _value(self, demands: Sequence[Demand], throughput: Sequence[float]) -> float:
        return min(got / demand.rate for demand, got in zip(demands, throughput, strict=True))
