"""Models in which a slot is feasible if no two of its links conflict.

A link occupies three *sites*: its source as a sender, its target as a receiver, and the link itself. Two links
conflict if a site of one clashes with a site of the other. Most models then need only a sparse table of nodes.
In a user's own model, the link's row and column of its table take the place of its sender and its receiver.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from wmf.errors import InputError
from wmf.interference.directional import spoiled_pairs
from wmf.interference.tables import Table
from wmf.network.graph import Network
from wmf.spec.interference import Directional, Explicit, Ieee80211, KHop, Protocol, Sinr, Transmitter
from wmf.spec.own_interference import AnyInterference


def clashes(spec: AnyInterference, network: Network) -> sparse.csr_array:
    """A symmetric relation on sites, numbered senders first, then receivers, then links."""
    nodes, links = len(network.nodes), len(network.source)
    never = sparse.csr_array((nodes, nodes), dtype=bool)
    senders = receivers = across = never
    between_links = sparse.csr_array((links, links), dtype=bool)
    match spec:
        case Ieee80211():
            senders = receivers = across = network.geometry.within(spec.radius)
        case KHop():
            senders = receivers = across = within_hops(network, spec.k - 1)
        case Protocol():
            across = network.geometry.within(spec.radius)
        case Transmitter():
            senders = network.geometry.within(2 * spec.radius)
        case Explicit():
            between_links = _symmetric(*listed_pairs(spec, network), links)
        case Directional() if spec.beamwidth == 360:
            across = network.geometry.within(spec.range)
        case Directional():
            between_links = _symmetric(*spoiled_pairs(spec, network), links)
        case Sinr():
            pass
    table = [[senders, across, None], [across, receivers, None], [None, None, between_links]]
    return sparse.block_array(table, format="csr").sorted_indices()


def clashes_in(table: Table) -> sparse.csr_array:
    """The same for a user's own model. Disturbances add up instead, and so clash with nothing."""
    count, links = max(table.cells.shape), len(table.row)
    rows, columns = np.nonzero(table.cells) if table.cells.dtype == bool else (table.row[:0],) * 2
    return _symmetric(rows, count + columns, 2 * count + links).sorted_indices()


def within_hops(network: Network, hops: int) -> sparse.csr_array:
    """Which nodes are at most so many radio hops apart, ignoring direction; each is near itself."""
    near = sparse.eye_array(len(network.nodes), dtype=bool, format="csr")
    for _ in range(hops):
        wider = near + near @ network.radio_adjacency
        if wider.nnz == near.nnz:
            break
        near = wider
    return near


def listed_pairs(spec: Explicit, network: Network) -> tuple[np.ndarray, np.ndarray]:
    """The first and the second link of each listed conflict."""
    for number, pair in enumerate(spec.conflicts):
        field = f"interference.conflicts[{number}]"
        for a, b in pair:
            if (a, b) not in network.link_number:
                raise InputError(f"the network has no link {a} -> {b}", "Check the ids and the direction.", field=field)
            if network.wired[network.link_number[a, b]]:
                raise InputError(f"{a} -> {b} is wired, and so disturbs nothing", "Remove this conflict.", field=field)
        if pair[0] == pair[1]:
            raise InputError("a link is listed against itself", "Remove this conflict.", field=field)
    numbers = np.array([[network.link_number[link] for link in pair] for pair in spec.conflicts], dtype=np.int64)
    return numbers.reshape(-1, 2)[:, 0], numbers.reshape(-1, 2)[:, 1]


def _symmetric(first: np.ndarray, second: np.ndarray, size: int) -> sparse.csr_array:
    marks = np.ones(2 * len(first), dtype=bool)
    return sparse.csr_array((marks, (np.r_[first, second], np.r_[second, first])), shape=(size, size))
