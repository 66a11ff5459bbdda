"""Demands that share a source, or a destination, can share one flow."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from wmf.model.instance import Instance


@dataclass(frozen=True, eq=False)
class Commodity:
    """A flow between `roots` and one leaf for each of its demands: away from the roots, or `inward`."""

    roots: tuple[int, ...]
    inward: bool
    demands: np.ndarray
    leaves: np.ndarray

    def part(self, members: np.ndarray) -> Commodity:
        return Commodity(self.roots, self.inward, self.demands[members], self.leaves[members])


def separate(instance: Instance, demand: int) -> list[Commodity]:
    """One demand by itself: one commodity, or under multicast one for each target."""
    number, spec = instance.network.node_number, instance.demands[demand]
    source, ends, own = number[spec.source], [number[end] for end in spec.ends], np.array([demand])
    if spec.any_of:
        return [Commodity(tuple(ends), True, own, np.array([source]))]
    return [Commodity((source,), False, own, np.array([end])) for end in ends]


def pooled(instance: Instance) -> list[Commodity]:
    """All but the multicast demands, grouped by source or by destination, whichever gives fewer groups."""
    number = instance.network.node_number
    unicast = [demand for demand in instance.demands if demand.target]
    by_target = len({demand.target for demand in unicast}) < len({demand.source for demand in unicast})
    groups: dict[tuple[tuple[str, ...], bool], list[tuple[int, int]]] = defaultdict(list)
    for index, demand in enumerate(instance.demands):
        if demand.target and not by_target:
            groups[(demand.source,), False].append((index, number[demand.target]))
        elif not demand.targets:
            groups[demand.ends, True].append((index, number[demand.source]))
    return [
        Commodity(tuple(number[root] for root in roots), inward, *np.array(members).T.copy())
        for (roots, inward), members in groups.items()
    ]
