from __future__ import annotations

import math

import numpy as np
import pyomo.environ as pyo

from wmf import Block, InputError, Links, Model, fields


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

    role = "relaxation"
    suits = ("sinr",)

    def build(self, block: pyo.Block, model: Model) -> None:
        a, links, time = model.affectance, None, None
        if levels := _power_levels(model):
            links = model.working_links.at_powers(levels)
            time = block.time = pyo.Var(links.names, bounds=(0, model.channels))
            parallel: dict[tuple[str, str], list[str]] = {}
            for e, name in zip(links, links.names, strict=True):
                parallel.setdefault(e, []).append(name)
            block.shared = pyo.Constraint(model.links)
            for e, names in parallel.items():
                block.shared[e] = model.airtime[e] - sum(time[name] for name in names) <= 0

        def received_power(e: Links) -> np.ndarray:
            return e.power * model.gain(e.source, e.target)

        least = received_power(model.working_links if links is None else links).min(initial=np.inf)

        def bucket(e: Links) -> np.ndarray:
            return np.floor(np.log2(received_power(e) / least) + fields.TOLERANCE)

        @model.constraints_on_demand(block, limit=model.channels, links=links, time=time)
        def buckets(e: Links, w: Links) -> np.ndarray:
            return (w == e) + (a(w, e) + a(e, w)) * ((bucket(w) == bucket(e)) & w.at_least_as_long_as(e))


def _power_levels(model: Model) -> list[float]:
    """There are none where powers are fixed."""
    sinr = model.interference
    if sinr.chooses_power and sinr.rates:
        raise InputError("the block 'bucket_constraints' takes chosen powers or rates, but not both", "Use cliques.")
    if sinr.power_range is None:
        return sorted(set(sinr.power_levels or ()))
    low, high = sinr.power_range
    doublings = math.ceil(math.log2(high / low) - fields.TOLERANCE)
    return [*(low * 2**step for step in range(doublings)), high]
