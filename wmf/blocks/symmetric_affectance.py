from __future__ import annotations

from typing import ClassVar, Literal

import numpy as np
import pyomo.environ as pyo
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from wmf.blocks.base import Block, Role
from wmf.errors import InputError
from wmf.model.on_demand import FormulaRows
from wmf.model.quantities import Model, composition_of
from wmf.spec.base import TOLERANCE, NonNegative, Positive
from wmf.spec.interference import AnyInterference, Sinr


class SymmetricAffectance(Block):
    r"""No link may meet too much affectance, given and taken, among the links that are at least as long.

    Link $w$, with power $P_w$ and at distance $d_{wv}$ from the receiver of link $v$, affects it by

    $$a_w(v) = \min(1, \; c_v \frac{P_w}{P_v} (d_v / d_{wv})^\alpha)$$

    $$c_v = \beta / (1 - \beta N d_v^\alpha / P_v)$$

    $$\sum_{w \ne v: \; d_w \ge d_v} (a_v(w) + a_w(v)) \, x_w \le \gamma \lambda \quad \forall v$$

    $$f_d(w) \ge \mathrm{floor} \quad \forall d, \; w \; \mathrm{between} \; s_d \; \mathrm{and} \; t_d$$

    With $\gamma = 1$ its value is no upper bound. Where gains are measured, path loss stands in for length.

    Source: Asgeirsson, Halldorsson and Mitra, Eqs. 2, 6 and 7.
    """

    role: ClassVar[Role] = "relaxation"
    suits: ClassVar = ("sinr",)

    gamma: Positive = 1.0
    over: Literal["longer", "shorter"] = "longer"
    """Which links a row sums over. The paper prints `shorter`; its own I(v, w) and Even et al. use `longer`."""
    floor: NonNegative | Literal["paper"] = 0.0
    """The least flow of a demand on each link that could serve it. `paper` is 1 / (10 n^4)."""

    def build(self, block: pyo.Block, model: Model) -> None:
        interference = composition_of(model).instance.interference
        self._state(block, model, np.ones(len(interference.modes), dtype=bool))

    def _state(self, block: pyo.Block, model: Model, charged: np.ndarray) -> None:
        """State the rows among the `charged` modes."""
        interference = composition_of(model).instance.interference
        signals = interference.signals()
        rank = np.log(signals.length) * (1 if self.over == "longer" else -1)

        def b_hat(rows: np.ndarray, w: np.ndarray) -> np.ndarray:
            v = rows[:, None]
            return signals.symmetric_affectance(v, w) * ((rank[w] >= rank[v] - TOLERANCE) & charged[v] & charged[w])

        rows = FormulaRows(b_hat, self.gamma * interference.channels, interference.mode_names)
        composition_of(model).rows_on_demand(block, "affectance", rows)

        block.floor = pyo.Constraint(pyo.Any)
        floor = 1 / (10 * len(model.nodes) ** 4) if self.floor == "paper" else self.floor
        for d in model.demands if floor else ():
            for link in np.unique(interference.modes.link[charged & _between(model, d)]):
                a, b = interference.network.links[link]
                block.floor[d, a, b] = model.flow[d, a, b] >= floor

    def _check(self, interference: AnyInterference) -> None:
        super()._check(interference)
        if isinstance(interference, Sinr) and interference.chooses_power:
            fault = f"the block '{self.type}' needs fixed powers, and here the scheduler chooses them"
            raise InputError(fault, "Use power_control_affectance, bucket_constraints or cliques.")


def _between(model: Model, d: int) -> np.ndarray:
    """The modes that the demand's traffic can reach, and from which it can go on to its end."""
    interference, demand = composition_of(model).instance.interference, model.demand(d)
    number, sender, receiver = interference.network.node_number, interference.sender, interference.receiver
    graph = sparse.csr_array((np.ones(len(sender)), (sender, receiver)), shape=(len(number),) * 2)
    after_source = breadth_first_order(graph, number[demand.source])[0]
    before_end = np.concatenate([breadth_first_order(graph.T, number[end])[0] for end in demand.ends])
    return np.isin(sender, after_source) & np.isin(receiver, before_end)
