"""The shortest paths of all demands at once, for a method that asks for them thousands of times."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wmf.interference.kernels import kernel
from wmf.lp.paths import Arcs, shortest_tree, tree_flow
from wmf.model.instance import Instance


class _Trees(NamedTuple):
    """One for each group of demands. Tree t has the roots from `first_root[t]` on, and likewise its leaves."""

    is_inward: np.ndarray
    first_root: np.ndarray
    roots: np.ndarray
    first_leaf: np.ndarray
    leaves: np.ndarray


class Forest:
    """A tree for each of the instance's groups. Every demand must be unicast, and free to take any path."""

    def __init__(self, instance: Instance):
        groups = instance.groups
        self._arcs = Arcs.of(instance.network, inward=False), Arcs.of(instance.network, inward=True)
        self._trees = _Trees(
            np.array([group.inward for group in groups]),
            *_joined([np.array(group.roots) for group in groups]),
            *_joined([group.leaves for group in groups]),
        )
        self._demand_of_leaf = np.concatenate([group.demands for group in groups])
        self._parents = np.full((len(groups), len(instance.network.nodes)), -1)

    def grow(self, length: np.ndarray) -> np.ndarray:
        """Find the trees for these lengths of the links, and return each demand's distance."""
        distance = np.empty(len(self._demand_of_leaf))
        distance[self._demand_of_leaf] = grow_trees(self._arcs, self._trees, length, self._parents)
        return distance

    def flow(self, amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The groups, links and loads when each demand sends its amount along the trees that were grown last."""
        return load_trees(self._arcs, self._trees, self._parents, amounts[self._demand_of_leaf])


def _joined(parts: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    return np.cumsum([0, *map(len, parts)]), np.concatenate(parts)


@kernel
def grow_trees(arcs: tuple[Arcs, Arcs], trees: _Trees, length: np.ndarray, parents: np.ndarray) -> np.ndarray:
    """Each leaf's distance. Fills `parents`."""
    distances = np.empty(len(trees.leaves))
    for t in range(len(parents)):
        roots = trees.roots[trees.first_root[t] : trees.first_root[t + 1]]
        distance, parent = shortest_tree(arcs[1] if trees.is_inward[t] else arcs[0], length, roots)
        for node in range(len(parent)):
            parents[t, node] = parent[node]
        for at in range(trees.first_leaf[t], trees.first_leaf[t + 1]):
            distances[at] = distance[trees.leaves[at]]
    return distances


@kernel
def load_trees(
    arcs: tuple[Arcs, Arcs], trees: _Trees, parents: np.ndarray, amounts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    tree, link, load = np.empty(parents.size, np.int64), np.empty(parents.size, np.int64), np.empty(parents.size)
    count = 0
    for t in range(len(parents)):
        sending = trees.first_leaf[t] + np.flatnonzero(amounts[trees.first_leaf[t] : trees.first_leaf[t + 1]])
        way = arcs[1] if trees.is_inward[t] else arcs[0]
        links, loads = tree_flow(way, parents[t], trees.leaves[sending], amounts[sending])
        for at in range(len(links)):
            tree[count], link[count], load[count] = t, links[at], loads[at]
            count += 1
    return tree[:count], link[:count], load[:count]
