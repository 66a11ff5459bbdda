"""Shortest paths where Dijkstra's method fails: with negative lengths, or under a limit on hops."""

from __future__ import annotations

import numpy as np

from wmf.interference.kernels import inner, kernel
from wmf.lp.paths import Arcs


@kernel
def break_negative_cycles(arcs: Arcs, length: np.ndarray) -> tuple[list[int], list[int]]:
    """Find cycles of negative length, and raise their negative links to 0 in `length`, until there is none.

    Returns how many links each cycle has, and all their links.
    """
    nodes = len(arcs.start) - 1
    distance, parent, walk = np.zeros(nodes), np.full(nodes, -1), np.empty(nodes, np.int64)
    sizes, links = [0][:0], [0][:0]
    while _relax(arcs, length, distance, parent):
        # A cycle among the parents is negative. Each walk along them is numbered by the node at which it starts.
        for node in range(nodes):
            walk[node] = -1
        for start in range(nodes):
            node = start
            while walk[node] < 0 and parent[node] >= 0:
                walk[node], node = start, arcs.tail[parent[node]]
            if walk[node] == start:
                before = len(links)
                while parent[node] >= 0:
                    link = parent[node]
                    links.append(link)
                    length[link], parent[node], node = max(length[link], 0.0), -1, arcs.tail[link]
                sizes.append(len(links) - before)
    return sizes, links


@kernel
def bellman_ford_tree(arcs: Arcs, length: np.ndarray, roots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Like `shortest_tree`, for lengths that may be negative but form no negative cycle."""
    nodes = len(arcs.start) - 1
    distance, parent = np.full(nodes, np.inf), np.full(nodes, -1)
    for root in roots:
        distance[root] = 0.0
    for _ in range(nodes):
        if not _relax(arcs, length, distance, parent):
            break
    return distance, parent


@kernel
def shortest_within(
    arcs: Arcs, length: np.ndarray, roots: np.ndarray, leaves: np.ndarray, hops: int
) -> tuple[np.ndarray, list[int], list[int]]:
    """Each node's distance from the roots in at most `hops` links. There must be no negative cycle.

    Also how many links the path of each leaf has, and all those links, from the leaves back to the roots.
    """
    nodes = len(arcs.start) - 1
    distance, last_link = np.full(nodes, np.inf), np.full((hops, nodes), -1, np.int32)
    for root in roots:
        distance[root] = 0.0
    for hop in range(hops):
        before = distance.copy()
        for link in range(len(length)):
            through = before[arcs.tail[link]] + length[link]
            if through < distance[arcs.head[link]]:
                distance[arcs.head[link]], last_link[hop, arcs.head[link]] = through, link
    sizes, links = [0][:0], [0][:0]
    for node in leaves:
        before_path = len(links)
        for hop in range(hops - 1, -1, -1):
            if last_link[hop, node] >= 0:
                links.append(int(last_link[hop, node]))
                node = arcs.tail[links[-1]]
        sizes.append(len(links) - before_path)
    return distance, sizes, links


@inner
def _relax(arcs: Arcs, length: np.ndarray, distance: np.ndarray, parent: np.ndarray) -> bool:
    """One pass over the links; whether it shortened any distance."""
    shortened = False
    for link in arcs.link:
        through = distance[arcs.tail[link]] + length[link]
        if through < distance[arcs.head[link]]:
            distance[arcs.head[link]], parent[arcs.head[link]], shortened = through, link, True
    return shortened
