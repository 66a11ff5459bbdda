from __future__ import annotations

import pyomo.environ as pyo

from wmf import Block, Model


class NoInterference(Block):
    r"""The wired network: only its own capacity limits a link.

    $$x_e \le 1 \quad \forall e$$

    With several channels, the limit is the number of them that both ends have radios for. Its value is an upper
    bound. Where conflicts between pairs are all that keeps links apart, and no link has more than $\delta$ of them,
    it is at most $\delta + 1$ times the optimum.

    Source: Kuperman, Sun, Jones and Narula-Tam, section IV-A and Theorem 1.
    """

    role = "relaxation"
    holds_for_every_schedule = True

    def build(self, block: pyo.Block, model: Model) -> None:
        model.link_constraints(block)
