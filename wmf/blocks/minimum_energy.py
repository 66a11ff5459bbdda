from __future__ import annotations

import pyomo.environ as pyo

from wmf import Block, Model


class MinimumEnergy(Block):
    r"""Spend as little average power as possible: each link's power $P_e$ times the time in which it carries traffic.

    $$\min \sum_e P_e \, x_e$$

    Demands state what they need in `min_rate`. Where the scheduler chooses powers, each slot counts with the powers
    that it uses. The value is in mW.
    """

    role = "objective"
    suits = ("sinr",)

    def build(self, block: pyo.Block, model: Model) -> None:
        block.objective = pyo.Objective(expr=sum(model.energy[e] for e in model.links), sense=pyo.minimize)
