"""The objectives that are functions of the throughputs alone. Their rows may only approximate them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from wmf import blocks
from wmf.blocks.base import Block
from wmf.lp.linear import Definition
from wmf.spec.demands import Demand
from wmf.verifier.bound.statement import Form


def definition_of(objective: Block, demands: Sequence[Demand]) -> Definition | None:
    """None for any other class, a subclass included: its rows then say all."""
    return Definition(*_KNOWN[type(objective)], demands) if type(objective) in _KNOWN else None


def _weighted_total(demands: Sequence[Demand], throughput: Sequence[float]) -> float:
    return sum(demand.weight * got for demand, got in zip(demands, throughput, strict=True))


def _least_share(demands: Sequence[Demand], throughput: Sequence[float]) -> float:
    return min(got / demand.rate for demand, got in zip(demands, throughput, strict=True))


def _geometric_mean(demands: Sequence[Demand], throughput: Sequence[float]) -> float:
    counted = [(demand.weight, got) for demand, got in zip(demands, throughput, strict=True) if demand.weight > 0]
    if min((got for _, got in counted), default=0) <= 0:
        return 0.0
    return math.exp(sum(w * math.log(got) for w, got in counted) / sum(w for w, _ in counted))


_KNOWN: dict[type[Block], tuple[Form, Callable[[Sequence[Demand], Sequence[float]], float]]] = {
    blocks.TotalThroughput: ("linear", _weighted_total),
    blocks.MaxMinFairness: ("max_min", _least_share),
    blocks.LexicographicMaxMin: ("max_min", _least_share),
    blocks.ProportionalFairness: ("geometric_mean", _geometric_mean),
}
