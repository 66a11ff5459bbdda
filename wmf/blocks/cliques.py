from __future__ import annotations

from typing import ClassVar

import pyomo.environ as pyo

from wmf.blocks.base import Block, Role
from wmf.model.quantities import Model, composition_of
from wmf.model.valid_rows import CliqueRows, radio_rows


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

    role: ClassVar[Role] = "relaxation"
    _holds_for_every_schedule: ClassVar[bool] = True

    def build(self, block: pyo.Block, model: Model) -> None:
        composition = composition_of(model)
        composition.rows_on_demand(block, "radios", radio_rows(composition.instance.interference))
        composition.rows_on_demand(block, "clique", CliqueRows(composition.instance.interference))
