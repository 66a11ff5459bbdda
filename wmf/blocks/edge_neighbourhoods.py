from __future__ import annotations

import numpy as np
import pyomo.environ as pyo

from wmf import Block, Links, Model, fields


class EdgeNeighbourhoods(Block):
    r"""LP-EDGE: a link and all the links $N(e)$ that conflict with it share the air.

    $$x_e + \sum_{w \in N(e)} x_w \le \lambda \quad \forall e$$

    With one channel and one beam at each node, a greedy schedule carries its flow, so its value is at most the optimum.

    Source: the baseline of Buragohain, Suri, Toth and Zhou, section VI, after Alicherry, Bhatia and Li.
    """

    role = "relaxation"
    suits = fields.PAIRWISE

    def build(self, block: pyo.Block, model: Model) -> None:
        @model.constraints_on_demand(block, limit=model.channels)
        def neighbourhood(e: Links, w: Links) -> np.ndarray:
            return (w == e) | model.conflicts(e, w)
