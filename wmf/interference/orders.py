"""Static orders of the links."""

from __future__ import annotations

import numpy as np

from wmf.interference.medium import Interference


def link_order(interference: Interference, order: str | None) -> np.ndarray:
    """The modes in a static order. Wan and Wan's section 5 has the first two, with length for interference radius."""
    network = interference.network
    if order == "longest_first":
        return np.argsort(-network.length[interference.modes.link], kind="stable")
    if order == "lexicographic" or (order is None and network.located):
        rank = np.argsort(np.lexsort(network.geometry.flat.T[::-1]))
        ends = rank[interference.sender], rank[interference.receiver]
        return np.lexsort((np.maximum(*ends), np.minimum(*ends)))
    return np.arange(len(interference.modes))
