from __future__ import annotations

import pyomo.environ as pyo

from wmf import Model
from wmf.blocks import MaxMinFairness


class LexicographicMaxMin(MaxMinFairness):
    r"""Max-min fairness that leaves no capacity unused: raise the least share, then the next least, and so on.

    $$\mathrm{lex} \max \; \mathrm{sorted}(T_d / r_d)$$

    Each round solves the LP of `max_min_fairness` over the demands that can still grow, and holds those whose row has
    a price at the share reached. Values and the bound speak of the least share.

    Source: each round is Eqs. 16 and 17 of Asgeirsson, Halldorsson and Mitra, who stop after the first.
    """

    def build(self, block: pyo.Block, model: Model) -> None:
        super().build(block, model)
        model.maximise_lexicographically(block.served)
