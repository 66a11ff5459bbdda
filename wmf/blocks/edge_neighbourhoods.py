from __future__ import annotations

from typing import ClassVar

import numpy as np
import pyomo.environ as pyo

from wmf.blocks.base import PAIRWISE, Block, Role
from wmf.model.on_demand import FormulaRows
from wmf.model.quantities import Model, composition_of


class EdgeNeighbourhoods(Block):
    r"""LP-EDGE: a link and all the links $N(e)$ that conflict with it share the air.

    $$x_e + \sum_{w \in N(e)} x_w \le \lambda \quad \forall e$$

    With one channel and one beam at each node, a greedy schedule carries its flow, so its value is at most the optimum.

    Source: the baseline of Buragohain, Suri, Toth and Zhou, section VI, after Alicherry, Bhatia and Li.
    """

    role: ClassVar[Role] = "relaxation"
    suits: ClassVar = PAIRWISE

    def build(self, block: pyo.Block, model: Model) -> None:
        interference = composition_of(model).instance.interference

        def in_neighbourhood(e: np.ndarray, w: np.ndarray) -> np.ndarray:
            return interference.conflicts(e, w).astype(float)

        rows = FormulaRows(in_neighbourhood, interference.channels, interference.mode_names)
        composition_of(model).rows_on_demand(block, "neighbourhood", rows)
