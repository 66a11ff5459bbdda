from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar, Literal

import numpy as np
import pyomo.environ as pyo
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from wmf.blocks.base import PAIRWISE, Block, Role
from wmf.errors import InputError
from wmf.interference.medium import Interference
from wmf.interference.orders import link_order
from wmf.interference.pairwise import listed_pairs
from wmf.model.on_demand import FormulaRows
from wmf.model.quantities import Model, composition_of
from wmf.spec.interference import Explicit

Arrows = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""For links a (a column) and b (a row): whether a conflict between them points from b to a."""


class InwardCapacity(Block):
    r"""Point each conflict one way; a link then answers only for the conflicts that point at it.

    The interference factor $\rho(a, b)$ is the share of $a$'s choices of radios and channel that $b$ blocks. With
    $\tau(u)$ radios at each end $u$ that the two links share:

    $$\rho(a, b) = 1 - (1 - 1 / \lambda) \prod_u (1 - 1 / \tau(u))$$

    $$\sum_{b \in N^{\mathrm{in}}[a]} \rho(a, b) \, x_b \le 1 \quad \forall a$$

    $N^{\mathrm{in}}[a]$ holds $a$ and the links whose conflict with it points at it. The limit is $1/2$ if the
    orientation has a cycle. With one beam at each node, the smallest-last greedy schedule carries its flow.

    Source: Wan and Wan, sections 3, 3.3 and 3.4.
    """

    role: ClassVar[Role] = "relaxation"
    suits: ClassVar = PAIRWISE

    order: Literal["lexicographic", "longest_first", "as_listed"] | None = None
    """Of the links: by left end, by falling length, or as listed. Default: lexicographic if nodes have positions."""
    orientation: Literal["by_order", "nearest_sender", "as_listed"] = "by_order"
    """From the earlier link; from the link whose sender is nearer to the other's receiver; or, under `explicit`
    interference, from the first of each listed pair. The order settles the rest."""

    def build(self, block: pyo.Block, model: Model) -> None:
        interference = composition_of(model).instance.interference
        points = self._arrows(interference)

        def rho_inward(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return interference.interference_factors(a, b) * points(a[:, None], b)

        rows = FormulaRows(rho_inward, 1.0, interference.mode_names)
        if self.orientation != "by_order" and _has_cycle(rows):
            rows = FormulaRows(rho_inward, 0.5, interference.mode_names)
        composition_of(model).rows_on_demand(block, "inward", rows)

    def _arrows(self, interference: Interference) -> Arrows:
        network, spec = interference.network, interference.spec
        rank = np.argsort(link_order(interference, self.order))
        if self.orientation == "by_order":
            return lambda a, b: rank[b] <= rank[a]
        if self.orientation == "nearest_sender":
            distance = network.geometry.distance

            def strength(a: np.ndarray, b: np.ndarray) -> np.ndarray:
                return -distance(network.source[b], network.target[a])
        elif isinstance(spec, Explicit):
            first, second = listed_pairs(spec, network)

            def strength(a: np.ndarray, b: np.ndarray) -> np.ndarray:
                return np.isin(b * len(rank) + a, first * len(rank) + second)
        else:
            raise InputError("only explicit interference lists conflicts", "Use by_order.", field="orientation")
        return lambda a, b: np.where(
            strength(a, b) == strength(b, a), rank[b] <= rank[a], strength(a, b) > strength(b, a)
        )


def _has_cycle(rows: FormulaRows) -> bool:
    graph = sparse.vstack([batch.matrix for batch in rows.every_row()])
    return connected_components(graph, connection="strong")[0] < graph.shape[0]
