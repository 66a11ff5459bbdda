from __future__ import annotations

from typing import Any

import pyomo.environ as pyo

from wmf.blocks.symmetric_affectance import SymmetricAffectance
from wmf.model.quantities import Link, Model, at_most, composition_of


class MimoAntennaCaps(SymmetricAffectance):
    r"""Symmetric affectance in which links out of a source or into a target answer to antennas instead.

    With $O_d$ the links out of demand $d$'s source, $I_d$ those into its target, $M$ all of these together, $k$
    demands, capacities $c_w$, and $A$ antennas at the node in question:

    $$\sum_{w \notin M, \; w \ne v: \; d_w \ge d_v} (a_v(w) + a_w(v)) \, x_w \le \gamma \lambda
    \quad \forall v \notin M$$

    $$\sum_{w \in O_d} f_d(w) / c_w \le \lambda A / k \quad \forall d$$

    $$\sum_{w \in I_d} f_d(w) / c_w \le \lambda A / k \quad \forall d$$

    The paper's slots are those of `interference.aligned_terminals`.

    Source: Asgeirsson, Halldorsson and Mitra, Eqs. 11, 12, 14 and 15.
    """

    def build(self, block: pyo.Block, model: Model) -> None:
        interference = composition_of(model).instance.interference
        self._state(block, model, ~interference.terminal)

        def cap(d: int, node: str, links: list[Link]) -> Any:
            capacity = {link: model.capacity(link) for link in links if model.capacity(link)}
            if len(set(capacity.values())) == 1 and model.demand(d).target and not self.floor:
                # The same row without `flow`, which lets the backend generate paths: without a floor, nothing circles.
                streams = model.throughput[d] / max(capacity.values())
            else:
                streams = sum(model.flow[d, *link] / own for link, own in capacity.items())
            return at_most(streams, interference.channels * (model.node(node).antennas or 1) / len(model.demands))

        ends = [(d, end) for d in model.demands for end in model.demand(d).ends]
        sources = [(d, model.demand(d).source) for d in model.demands]
        block.out_of_source = pyo.Constraint(sources, rule=lambda _, d, s: cap(d, s, model.links_from(s)))
        block.into_target = pyo.Constraint(ends, rule=lambda _, d, t: cap(d, t, model.links_to(t)))
