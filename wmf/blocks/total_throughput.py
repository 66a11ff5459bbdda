from __future__ import annotations

from collections.abc import Sequence

import pyomo.environ as pyo

from wmf.blocks.base import Objective
from wmf.model.quantities import Model
from wmf.spec.demands import Demand


class TotalThroughput(Objective):
    r"""Carry as much as possible, each demand counting with its weight $w_d$.

    $$\max \sum_d w_d \, T_d$$

    Source: Asgeirsson, Halldorsson and Mitra, Eq. 4; with weights, Wan and Wan, section 2.
    """

    def build(self, block: pyo.Block, model: Model) -> None:
        total = sum(model.demand(d).weight * model.throughput[d] for d in model.demands)
        block.objective = pyo.Objective(expr=total, sense=pyo.maximize)

    def _value(self, demands: Sequence[Demand], throughput: Sequence[float]) -> float:
        return sum(demand.weight * got for demand, got in zip(demands, throughput, strict=True))
