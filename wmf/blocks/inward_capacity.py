from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import numpy as np
import pyomo.environ as pyo
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from wmf import Block, InputError, Links, Model, fields

OfPairs = Callable[[Links, Links], np.ndarray]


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

    role = "relaxation"
    suits = fields.PAIRWISE

    order: Literal["lexicographic", "longest_first", "as_listed"] | None = None
    """Of the links: by left end, by falling length, or as listed. Default: lexicographic if nodes have positions."""
    orientation: Literal["by_order", "nearest_sender", "as_listed"] = "by_order"
    """From the earlier link; from the link whose sender is nearer to the other's receiver; or, under `explicit`
    interference, from the first of each listed pair. The order settles the rest."""

    def build(self, block: pyo.Block, model: Model) -> None:
        points_at = self._orientation(model)

        def rho(a: Links, b: Links) -> np.ndarray:
            spared = np.array(1 - 1 / model.channels)
            for u in a.source, a.target:
                spared = spared * np.where((u == b.source) | (u == b.target), 1 - 1 / u.radios, 1)
            return 1 - spared

        def is_inward(a: Links, b: Links) -> np.ndarray:
            return model.conflicts(a, b) & points_at(b, a)

        has_cycle = self.orientation != "by_order" and _has_cycle(is_inward, model.working_links)

        @model.constraints_on_demand(block, limit=1 / 2 if has_cycle else 1)
        def inward(a: Links, b: Links) -> np.ndarray:
            return rho(a, b) * is_inward(a, b)

    def _orientation(self, model: Model) -> OfPairs:
        """Whether a conflict would point from the first link at the second. A link points at itself."""
        rank, strength = np.argsort(link_order(model.working_links, self._order(model))), self._strength(model)

        def points_at(b: Links, a: Links) -> np.ndarray:
            is_earlier = rank[b.index] <= rank[a.index]
            if strength is None:
                return is_earlier
            return np.where(strength(b, a) == strength(a, b), is_earlier, strength(b, a) > strength(a, b))

        return points_at

    def _order(self, model: Model) -> str:
        return self.order or ("lexicographic" if all(model.node(v).located for v in model.nodes) else "as_listed")

    def _strength(self, model: Model) -> OfPairs | None:
        """A conflict points from the stronger of its links."""
        if self.orientation == "by_order":
            return None
        if self.orientation == "nearest_sender":
            return lambda b, a: -b.source.distance(a.target)
        if model.interference.type != "explicit":
            raise InputError("only explicit interference lists conflicts", "Use by_order.", field="orientation")
        place = {link: number for number, link in enumerate(model.working_links)}
        listed = [place[first] * len(place) + place[second] for first, second in model.interference.conflicts]
        return lambda b, a: np.isin(b.index * len(place) + a.index, listed)


def link_order(links: Links, order: str) -> np.ndarray:
    """The links' places in one of the orders of `order`. Length stands for the interference radius of section 5."""
    if order == "longest_first":
        return np.argsort(-links.length, kind="stable")
    if order == "lexicographic":
        x, y = np.r_[links.source.x, links.target.x], np.r_[links.source.y, links.target.y]
        node = np.r_[links.source.index, links.target.index]
        ends = np.unique(np.c_[x, y, node], axis=0, return_inverse=True)[1].reshape(2, -1)
        return np.lexsort((ends.max(axis=0), ends.min(axis=0)))
    return np.arange(len(links))


def _has_cycle(is_inward: OfPairs, links: Links) -> bool:
    if not len(links):
        return False
    batches = (links[start : start + 256, None] for start in range(0, len(links), 256))
    graph = sparse.vstack([sparse.csr_array(is_inward(a, links)) for a in batches])
    return connected_components(graph, connection="strong")[0] < len(links)
