from __future__ import annotations

from typing import Any, ClassVar, Literal

import numpy as np
import pyomo.environ as pyo
from scipy.sparse.csgraph import breadth_first_order

from wmf.blocks.base import Block, Role
from wmf.errors import InputError
from wmf.interference.pairwise import nearness
from wmf.model.quantities import Model, at_most, composition_of
from wmf.network.graph import Network
from wmf.spec.base import NodeId
from wmf.spec.interference import Ieee80211, KHop


class NodeOrdering(Block):
    r"""LP-NODE: a node and its earlier neighbours share the air.

    $N_L(i)$ holds the nodes that interfere with node $i$ and come before it in the order. With
    $\tau_{jk} = x_{jk} + x_{kj}$ and $\tau_j = \sum_k \tau_{jk}$, the row counts each link at these nodes once:

    $$\sum_{j \in N_L(i) \cup \{i\}} \tau_j - \sum_{j, k \in N_L(i) \cup \{i\}} \tau_{jk} \le \lambda \quad \forall i$$

    With one antenna at each node, its value is at least a third of the optimum under `ieee80211` in lexicographic
    order. On one channel, where only the neighbours in a tree interfere, the breadth-first order gives the optimum.
    Elsewhere it may promise more than any schedule gives.

    Source: Buragohain, Suri, Toth and Zhou, Eqs. 2, 4 and 5, and Theorems 3 and 4.
    """

    role: ClassVar[Role] = "relaxation"
    suits: ClassVar = ("ieee80211", "k_hop")

    order: Literal["lexicographic", "breadth_first"] | None = None
    """By x and then y, or outwards from `root`. Default: lexicographic if nodes have positions and no root is set."""
    root: NodeId | None = None
    """Where the breadth-first order starts. Default: the first node."""

    def build(self, block: pyo.Block, model: Model) -> None:
        interference = composition_of(model).instance.interference
        network, spec = interference.network, interference.spec
        assert isinstance(spec, Ieee80211 | KHop)
        near, rank = nearness(spec, network), np.argsort(self._order(network))

        @block.Constraint(model.nodes)
        def neighbourhood(_: pyo.Block, node: str) -> Any:
            i = network.node_number[node]
            earlier = [j for j in near.indices[near.indptr[i] : near.indptr[i + 1]] if rank[j] <= rank[i]]
            links = dict.fromkeys(link for j in earlier for link in model.links_at(network.ids[j]))
            return at_most(sum(model.airtime[link] for link in links), interference.channels)

    def _order(self, network: Network) -> np.ndarray:
        if self.order == "lexicographic" and self.root:
            raise InputError("a lexicographic order has no root", "Remove one of the two.", field="root")
        if self.order == "lexicographic" or (self.order is None and network.located and not self.root):
            return np.lexsort(network.geometry.flat.T[::-1])
        network.require_nodes([root := self.root or network.ids[0]], "root")
        order: dict[int, None] = {}
        for start in (network.node_number[root], *range(len(network.nodes))):
            if start not in order:
                order |= dict.fromkeys(breadth_first_order(network.adjacency, start)[0].tolist())
        return np.array(list(order))
