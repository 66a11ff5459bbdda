"""Compiled routing: shortest-path trees, the flow along one, and the split of a flow into paths."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wmf.interference.kernels import inner, kernel
from wmf.network.graph import Network


class Arcs(NamedTuple):
    """The links, grouped by the end from which a search follows them."""

    start: np.ndarray
    link: np.ndarray
    tail: np.ndarray
    head: np.ndarray

    @classmethod
    def of(cls, network: Network, inward: bool) -> Arcs:
        tail, head = (network.target, network.source) if inward else (network.source, network.target)
        return cls.between(tail, head, len(network.nodes))

    @classmethod
    def between(cls, tail: np.ndarray, head: np.ndarray, nodes: int) -> Arcs:
        order = np.argsort(tail, kind="stable")
        return cls(np.searchsorted(tail[order], np.arange(nodes + 1)), order, tail, head)


@kernel
def shortest_tree(arcs: Arcs, length: np.ndarray, roots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each node's distance from the nearest root, and the link by which it is reached, or -1."""
    nodes = len(arcs.start) - 1
    distance, parent = np.full(nodes, np.inf), np.full(nodes, -1)
    heap, place, size = np.empty(nodes, np.int64), np.full(nodes, -1), 0
    for root in roots:
        distance[root], heap[size], place[root] = 0.0, root, size
        size += 1
    while size:
        node = heap[0]
        size -= 1
        _sink(heap, place, distance, heap[size], size)
        for at in range(arcs.start[node], arcs.start[node + 1]):
            link = arcs.link[at]
            reached, through = arcs.head[link], distance[node] + length[link]
            if through < distance[reached]:
                distance[reached], parent[reached] = through, link
                if place[reached] < 0:
                    place[reached] = size
                    size += 1
                _rise(heap, place, distance, reached)
    return distance, parent


@kernel
def tree_flow(arcs: Arcs, parent: np.ndarray, leaves: np.ndarray, amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The links and their loads when each leaf gets its amount along the tree."""
    through, links, count = np.zeros(len(parent)), np.empty(len(parent), np.int64), 0
    for i, node in enumerate(leaves):
        while parent[node] >= 0:
            if through[node] == 0:
                links[count] = parent[node]
                count += 1
            through[node] += amounts[i]
            node = arcs.tail[parent[node]]
    loads = np.empty(count)
    for i in range(count):
        loads[i] = through[arcs.head[links[i]]]
    return links[:count].copy(), loads


@kernel
def split_into_paths(
    back: Arcs, flow: np.ndarray, supply: np.ndarray, leaves: np.ndarray, amounts: np.ndarray
) -> tuple[list[int], list[float], list[int], list[int]]:
    """Paths from each leaf back to a node with `supply`, widest first, taken out of `flow`. Cycles are discarded.

    For each path: its leaf's place in `leaves`, its rate, and how many of the last list's links it has.
    """
    owners, rates, lengths, links = [0][:0], [0.0][:0], [0][:0], [0][:0]
    trail, seen_at = np.empty(len(supply), np.int64), np.full(len(supply), -1)
    for owner, leaf in enumerate(leaves):
        wanted = amounts[owner]
        while wanted > 1e-10 * amounts[owner]:
            node, steps = leaf, 0
            while supply[node] <= 0 and seen_at[node] < 0:
                widest = _widest(back, flow, node)
                if widest < 0:
                    break
                seen_at[node], trail[steps] = steps, widest
                node, steps = back.head[widest], steps + 1
            if steps == 0:
                break
            # The walk ended at a root, closed a cycle, or ran into noise that rounding left on its last link.
            arrived = supply[node] > 0
            first = 0 if arrived else seen_at[node] if seen_at[node] >= 0 else steps - 1
            rate = min(wanted, supply[node]) if arrived else np.inf
            for link in trail[first:steps]:
                rate = min(rate, flow[link])
            for step in range(steps):
                seen_at[back.tail[trail[step]]] = -1
                flow[trail[step]] -= rate if step >= first else 0.0
            if arrived:
                wanted, supply[node] = wanted - rate, supply[node] - rate
                owners.append(owner)
                rates.append(rate)
                lengths.append(steps)
                for link in trail[:steps]:
                    links.append(link)
    return owners, rates, lengths, links


@inner
def _widest(arcs: Arcs, flow: np.ndarray, node: int) -> int:
    widest, most = -1, 0.0
    for link in arcs.link[arcs.start[node] : arcs.start[node + 1]]:
        if flow[link] > most:
            widest, most = link, flow[link]
    return widest


@inner
def _rise(heap: np.ndarray, place: np.ndarray, key: np.ndarray, node: int) -> None:
    at = place[node]
    while at > 0 and key[heap[(at - 1) // 2]] > key[node]:
        heap[at] = heap[(at - 1) // 2]
        place[heap[at]], at = at, (at - 1) // 2
    heap[at], place[node] = node, at


@inner
def _sink(heap: np.ndarray, place: np.ndarray, key: np.ndarray, node: int, size: int) -> None:
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and key[heap[child + 1]] < key[heap[child]]
        if key[heap[child]] >= key[node]:
            break
        heap[at] = heap[child]
        place[heap[at]], at = at, child
    heap[at], place[node] = node, at
