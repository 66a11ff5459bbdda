from __future__ import annotations

import pyomo.environ as pyo

from wmf import Block, Model, fields


class PowerBudget(Block):
    r"""Limit the network's average power: each link's power $P_e$ times the time in which it carries traffic.

    $$\sum_e P_e \, x_e \le \mathrm{limit}$$

    Where the scheduler chooses powers, each slot counts with the powers that it uses.

    Source: Asgeirsson, Halldorsson and Mitra, section V.
    """

    suits = ("sinr",)

    limit: fields.Power
    """In mW, or with a unit."""

    def build(self, block: pyo.Block, model: Model) -> None:
        block.limit = pyo.Constraint(expr=sum(model.energy[e] for e in model.links) <= self.limit)
