from __future__ import annotations

import math
from typing import ClassVar

import numpy as np
import pyomo.environ as pyo

from wmf.blocks.base import Block, Role
from wmf.errors import InputError
from wmf.interference.medium import Interference
from wmf.interference.sinr import SLACK
from wmf.model.on_demand import FormulaRows
from wmf.model.quantities import Model, composition_of
from wmf.spec.base import TOLERANCE
from wmf.spec.interference import AnyInterference, Sinr


class BucketConstraints(Block):
    r"""Symmetric affectance among links whose received powers $S_e$ are within a factor of two.

    $$B_i = \{e : \lfloor \log_2(S_e / S_{\min}) \rfloor = i\}$$

    $$x_e + \sum_{w \in B_i, \; w \ne e: \; d_w \ge d_e} (a_w(e) + a_e(w)) \, x_w \le \lambda
    \quad \forall i, \; e \in B_i$$

    The affectance $a$ is that of `symmetric_affectance`. Where the scheduler chooses powers, each link stands for
    parallel links, one for each power level, that share its airtime. A power range gives the levels that double from
    its low end, and its high end.

    Source: Even, Matsri and Medina, Eq. 8 and sections 2 and 9.
    """

    role: ClassVar[Role] = "relaxation"
    suits: ClassVar = ("sinr",)

    def build(self, block: pyo.Block, model: Model) -> None:
        composition = composition_of(model)
        interference = composition.instance.interference
        signals, names, time = interference.signals(), interference.mode_names, None
        if len(interference.power_choices):
            modes, powers = _parallel_links(interference)
            signals = interference.signals(modes, powers)
            names = [f"{names[mode]} at {power:.12g} mW" for mode, power in zip(modes, powers, strict=True)]
            block.time = pyo.Var(names, bounds=(0, interference.channels))
            time = list(block.time.values())
            composition.level_time = modes, powers, time
            block.shared = pyo.Constraint(model.links)
            for own in np.split(np.arange(len(modes)), np.flatnonzero(np.diff(modes)) + 1):
                link = interference.network.links[interference.modes.link[modes[own[0]]]]
                block.shared[link] = model.airtime[link] - sum(time[i] for i in own) <= 0
        bucket, length = signals.buckets(), signals.length

        def weight(rows: np.ndarray, w: np.ndarray) -> np.ndarray:
            e = rows[:, None]
            counted = (bucket[w] == bucket[e]) & (length[w] >= length[e] * (1 - TOLERANCE))
            return (e == w) + signals.symmetric_affectance(e, w) * counted

        composition.rows_on_demand(block, "buckets", FormulaRows(weight, interference.channels, names), time)

    def _check(self, interference: AnyInterference) -> None:
        super()._check(interference)
        if isinstance(interference, Sinr) and interference.chooses_power and interference.rates:
            raise InputError(f"the block '{self.type}' takes chosen powers or rates, but not both", "Use cliques.")


def _parallel_links(interference: Interference) -> tuple[np.ndarray, np.ndarray]:
    """Each mode with each power level at which it works alone."""
    levels = interference.power_choices
    if interference.rules.continuous:
        doublings = math.ceil(math.log2(levels[-1] / levels[0]) - TOLERANCE)
        levels = np.append(levels[0] * 2.0 ** np.arange(doublings), levels[-1])
    modes, level = np.nonzero(interference.modes.power[:, None] <= levels * SLACK)
    return modes, levels[level]
