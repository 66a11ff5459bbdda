"""Compiling the kernels, which is no part of any time limit."""

from __future__ import annotations

from functools import cache

import numpy as np

from wmf.backend.frames.ordering import ordered
from wmf.backend.large.balancing import move_demands
from wmf.backend.pricing.bellman_ford import bellman_ford_tree, break_negative_cycles, shortest_within
from wmf.backend.pricing.slots import SlotPricer
from wmf.interference.cliques import heavy_cliques
from wmf.interference.kernels.branch_and_bound import NEVER, bit_rows, heaviest_set
from wmf.interference.kernels.local_search import SlotPrices
from wmf.lp.paths import Arcs, shortest_tree, split_into_paths, tree_flow
from wmf.model.instance import Instance
from wmf.spec.demands import Demand
from wmf.spec.interference import KHop
from wmf.spec.network import Chain, NetworkSpec


@cache
def warm_up() -> None:
    """Call each kernel once. The first time after installing, numba compiles it; from then on it loads from disk."""
    instance = Instance.resolve(NetworkSpec(generate=Chain(nodes=2)), KHop(k=1), (Demand(source="n0", target="n1"),))
    interference, ones, first, second = instance.interference, np.ones(2), np.array([0]), np.array([1])
    heavy_cliques(interference, ones, 1.0, 1, thorough=False)
    heaviest_set(
        interference.rules,
        interference.workspace(),
        SlotPrices(ones, np.empty(0)),
        first,
        0,
        bit_rows(np.eye(1) > 0),
        0.0,
        1,
        NEVER,
    )
    pricer, prices, slot = SlotPricer(interference, 0), SlotPrices(ones, np.empty(0)), interference.pack(first)
    pricer.search(prices, [], 1, 1)
    pricer.entry_costs(prices, [slot], second)
    ordered([], 1, [], instance.network)
    arcs = Arcs.of(instance.network, inward=False)
    tree = shortest_tree(arcs, ones, first)
    bellman_ford_tree(arcs, ones, first)
    break_negative_cycles(arcs, ones)
    shortest_within(arcs, ones, first, second, 1)
    tree_flow(arcs, tree[1], second, np.ones(1))
    no_rows = np.zeros(3, dtype=np.int64), first[:0], ones[:0]
    move_demands(
        arcs, tree, ones, second, np.ones(1), (np.zeros(2, dtype=np.int64), first[:0]), no_rows, np.zeros(1), 0.0
    )
    split_into_paths(arcs, np.ones(2), np.array([np.inf, 0.0]), second, np.ones(1))
