from __future__ import annotations

import pyomo.environ as pyo
from pydantic import Field, PositiveFloat

import wmf


class ProportionalShares(wmf.Block):
    r"""Sources send in fixed proportions, each over all of its demands together.

    $$\sum_{d \,:\, \mathrm{source}(d) = v} T_d = \mathrm{shares}_v \cdot u$$

    The variable $u$ is the worth of one share. Sources that are not named stay free.
    """

    shares: dict[str, PositiveFloat] = Field(min_length=2)
    """By source."""

    def build(self, block: pyo.Block, model: wmf.Model) -> None:
        block.unit = pyo.Var(within=pyo.NonNegativeReals)
        block.share = pyo.Constraint(model.nodes)
        for source, share in self.shares.items():
            if not (own := [d for d in model.demands if model.demand(d).source == source]):
                raise wmf.InputError(f"no demand starts at '{source}'", "Name sources only.", field="shares")
            block.share[source] = sum(model.throughput[d] for d in own) - share * block.unit == 0
