from __future__ import annotations

from typing import ClassVar

import numpy as np
import pyomo.environ as pyo

from wmf.blocks.base import Block, Role
from wmf.model.on_demand import FormulaRows
from wmf.model.quantities import Model, composition_of
from wmf.spec.base import TOLERANCE, Positive


class PowerControlAffectance(Block):
    r"""Affectance for powers that are yet to be chosen: it depends on geometry alone.

    Link $v$ has the sender $s_v$, the receiver $r_v$ and the length $d_v$:

    $$I(v, w) = \min(1, \; (d_v / d(s_v, r_w))^\alpha) + \min(1, \; (d_v / d(s_w, r_v))^\alpha)$$

    $$\sum_{w \ne v: \; d_w \ge d_v} I(v, w) \, x_w \le \gamma \lambda \quad \forall v$$

    This is Kesselheim's function as the appendix of Even, Matsri and Medina quotes it. The source below prints it
    without the exponent, and with $d_w$ in the second ratio. Where gains are measured, their ratios stand in.

    Source: Asgeirsson, Halldorsson and Mitra, section IV-A.
    """

    role: ClassVar[Role] = "relaxation"
    suits: ClassVar = ("sinr",)

    gamma: Positive = 1.0
    """The limit of each row. The paper shows that some constant makes the LP a relaxation, and runs with 1."""

    def build(self, block: pyo.Block, model: Model) -> None:
        interference = composition_of(model).instance.interference
        signals = interference.signals()
        gain, s, r, length = signals.gain, signals.sender, signals.receiver, signals.length

        def i(rows: np.ndarray, w: np.ndarray) -> np.ndarray:
            v = rows[:, None]
            own = gain[s[v], r[v]]
            both_ways = np.minimum(1, gain[s[v], r[w]] / own) + np.minimum(1, gain[s[w], r[v]] / own)
            return both_ways * ((length[w] >= length[v] * (1 - TOLERANCE)) & (v != w))

        rows = FormulaRows(i, self.gamma * interference.channels, interference.mode_names)
        composition_of(model).rows_on_demand(block, "affectance", rows)
