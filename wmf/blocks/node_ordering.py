from __future__ import annotations

from typing import Any, Literal

import numpy as np
import pyomo.environ as pyo

from wmf import Block, InputError, Model, fields


class NodeOrdering(Block):
    r"""LP-NODE: a node and its earlier neighbours share the air.

    $N_L(i)$ holds the nodes that interfere with node $i$ and come before it in the order. With
    $\tau_{jk} = x_{jk} + x_{kj}$ and $\tau_j = \sum_k \tau_{jk}$, the row counts each link at these nodes once:

    $$\sum_{j \in N_L(i) \cup \{i\}} \tau_j - \sum_{j, k \in N_L(i) \cup \{i\}} \tau_{jk} \le \lambda \quad \forall i$$

    With one antenna at each node, its value is at least a third of the optimum under `ieee80211` in lexicographic
    order. On one channel, where only the neighbours in a tree interfere, the breadth-first order gives the optimum.
    Elsewhere its value may be more than any schedule gives.

    Source: Buragohain, Suri, Toth and Zhou, Eqs. 2, 4 and 5, and Theorems 3 and 4.
    """

    role = "relaxation"
    suits = ("ieee80211", "k_hop")

    order: Literal["lexicographic", "breadth_first"] | None = None
    """By x and then y, or outwards from `root`. Default: lexicographic if nodes have positions and no root is set."""
    root: fields.NodeId | None = None
    """Where the breadth-first order starts. Default: the first node."""

    def build(self, block: pyo.Block, model: Model) -> None:
        rule, rank = model.interference, {node: place for place, node in enumerate(self._order(model))}
        reach = {"radius": rule.radius} if rule.type == "ieee80211" else {"hops": rule.k - 1}

        @block.Constraint(model.nodes)
        def neighbourhood(_: pyo.Block, i: str) -> Any:
            earlier = [j for j in model.neighbours(i, **reach) if rank[j] < rank[i]]
            links = dict.fromkeys(e for j in (*earlier, i) for e in model.links_at(j))
            return sum(model.airtime[e] for e in links) <= model.channels if links else pyo.Constraint.Skip

    def _order(self, model: Model) -> list[str]:
        nodes, has_positions = model.all_nodes, all(model.node(v).located for v in model.nodes)
        if self.order == "lexicographic" and self.root:
            raise InputError("a lexicographic order has no root", "Remove one of the two.", field="root")
        if self.order == "lexicographic" or (self.order is None and has_positions and not self.root):
            return list(nodes[np.lexsort((nodes.y, nodes.x))])
        try:
            root = model.node(self.root or model.nodes.first()).id
        except InputError as error:
            error.field = "root"
            raise
        order: dict[str, None] = {}
        for start in root, *nodes:
            frontier = [] if start in order else [start]
            while frontier:
                order |= dict.fromkeys(frontier)
                frontier = list(dict.fromkeys(j for i in frontier for j in model.neighbours(i) if j not in order))
        return list(order)
