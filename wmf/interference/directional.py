"""Flat-top beams, after Kuperman, Sun, Jones and Narula-Tam, section V."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from wmf.network.graph import Network
from wmf.spec.base import TOLERANCE
from wmf.spec.interference import Directional


def spoiled_pairs(spec: Directional, network: Network) -> tuple[np.ndarray, np.ndarray]:
    """The links a->b and c->d such that d is within range of a, d is in a's beam and a is in d's."""
    near = network.geometry.within(spec.range)

    def covered(apex: np.ndarray, aim: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each link, with each node in range that its beam from `apex` towards `aim` covers."""
        link, node = near[apex].nonzero()
        inside = network.geometry.angle(apex[link], aim[link], node) < spec.beamwidth / 2 * (1 - TOLERANCE)
        return link[inside], node[inside].astype(np.int64)

    # Both conditions speak of one pair of nodes (a, d), so the links are joined on that pair.
    nodes = len(network.nodes)
    sending, d = covered(network.source, network.target)
    hearing, a = covered(network.target, network.source)
    keys = np.r_[network.source[sending] * nodes + d, a * nodes + network.target[hearing]]
    pairs, pair = np.unique(keys, return_inverse=True)

    def by_pair(links: np.ndarray, columns: np.ndarray) -> sparse.csr_array:
        marks = np.ones(len(links), dtype=bool)
        return sparse.csr_array((marks, (links, columns)), shape=(len(network.source), len(pairs)))

    spoiler, victim = (by_pair(sending, pair[: len(sending)]) @ by_pair(hearing, pair[len(sending) :]).T).nonzero()
    return spoiler[spoiler != victim], victim[spoiler != victim]
