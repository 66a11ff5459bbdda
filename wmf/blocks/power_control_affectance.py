from __future__ import annotations

import numpy as np
import pyomo.environ as pyo
from pydantic import PositiveFloat

from wmf import Block, Links, Model


class PowerControlAffectance(Block):
    r"""Affectance for powers that are yet to be chosen: it depends on geometry alone.

    Link $v$ has the sender $s_v$, the receiver $r_v$ and the length $d_v$:

    $$I(v, w) = \min(1, \; (d_v / d(s_v, r_w))^\alpha) + \min(1, \; (d_v / d(s_w, r_v))^\alpha)$$

    $$\sum_{w \ne v: \; d_w \ge d_v} I(v, w) \, x_w \le \gamma \lambda \quad \forall v$$

    This is Kesselheim's function as the appendix of Even, Matsri and Medina quotes it. The source below prints it
    without the exponent, and with $d_w$ in the second ratio. Where gains are measured, their ratios stand in.

    Source: Asgeirsson, Halldorsson and Mitra, section IV-A.
    """

    role = "relaxation"
    suits = ("sinr",)

    gamma: PositiveFloat = 1.0
    """The limit of each row. The paper shows that some constant makes the LP a relaxation, and runs with 1."""

    def build(self, block: pyo.Block, model: Model) -> None:
        gain = model.gain

        @model.constraints_on_demand(block, limit=self.gamma * model.channels)
        def affectance(v: Links, w: Links) -> np.ndarray:
            # A gain is a distance to the power of minus alpha.
            own = gain(v.source, v.target)
            i = np.minimum(1, gain(v.source, w.target) / own) + np.minimum(1, gain(w.source, v.target) / own)
            return i * ((w != v) & w.at_least_as_long_as(v))
