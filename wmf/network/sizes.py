"""Refusing a network that is too large, from counts alone, before it is built."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import dijkstra

from wmf.files import limits
from wmf.network.graph import Network
from wmf.spec.interference import Directional, Ieee80211, KHop, Protocol, Sinr, Transmitter
from wmf.spec.network import Chain, Grid, Scatter, Tree
from wmf.spec.own_interference import AnyInterference

_SAMPLED_NODES = 128


def check_generated(spec: Grid | Scatter | Chain | Tree) -> None:
    nodes = spec.rows * (spec.columns or spec.rows) if isinstance(spec, Grid) else spec.nodes
    limits.NODES.check(nodes, field="network.generate")


def check_interference(spec: AnyInterference, network: Network) -> None:
    """Under `sinr` there is a gain for every pair of nodes; the other models list the pairs that are near."""
    nodes = len(network.nodes)
    match spec:
        case Sinr():
            limits.SINR_NODES.check(nodes, field="interference.type")
        case KHop() if nodes**2 > limits.NEAR_PAIRS.most:
            limits.NEAR_PAIRS.check(_pairs_within_hops(network, spec.k - 1), field="interference.k")
        case Ieee80211() | Protocol():
            limits.NEAR_PAIRS.check(network.geometry.pairs_within(spec.radius), field="interference.radius")
        case Transmitter():
            limits.NEAR_PAIRS.check(network.geometry.pairs_within(2 * spec.radius), field="interference.radius")
        case Directional():
            # With narrow beams, each link is tried against each node in range.
            times = 1 if spec.beamwidth == 360 else max(1, len(network.source) // nodes)
            limits.NEAR_PAIRS.check(times * network.geometry.pairs_within(spec.range), field="interference.range")


def _pairs_within_hops(network: Network, hops: int) -> int:
    """Estimated from a fixed sample of nodes, since counting them all would cost as much as listing them."""
    nodes, graph = len(network.nodes), network.radio_adjacency.astype(float)
    sample = np.random.default_rng(0).choice(nodes, _SAMPLED_NODES, replace=False)
    near = sum(
        np.isfinite(dijkstra(graph, indices=batch, limit=min(hops, nodes))).sum() for batch in np.split(sample, 8)
    )
    return int(near) * nodes // _SAMPLED_NODES
