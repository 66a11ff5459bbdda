from __future__ import annotations

import pyomo.environ as pyo

from wmf import Block, Model


class Cliques(Block):
    r"""Links that conflict pairwise take turns, and so do the links at one radio.

    For each clique $Q$ of links of which no two can share a channel, and each node $v$ that has $R_v$ radios and
    serves at most $A_v$ links on a channel:

    $$\sum_{e \in Q} x_e \le \lambda$$

    $$\sum_{e \in \mathrm{out}(v)} x_e / A_v + \sum_{e \in \mathrm{in}(v)} x_e / A_v \le \min(R_v, \lambda)$$

    Every schedule satisfies these rows, so its value is an upper bound. Odd rings of conflicts, and interference that
    only adds up over three links or more, escape them.

    Source: the conflict graph of Buragohain, Suri, Toth and Zhou, sections II-A and IV-A.
    """

    role = "relaxation"
    holds_for_every_schedule = True

    def build(self, block: pyo.Block, model: Model) -> None:
        model.radio_constraints(block)
        model.clique_constraints(block)
