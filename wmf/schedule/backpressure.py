"""Refinement without an LP, for networks whose master would be too slow: let queues find the prices.

Each link has a queue, and a price that grows exponentially with it. Traffic is admitted along the cheapest paths for
as long as the backlog is short, and each slot is the dearest one that a quick search finds. After each epoch the prices
take in the mean queues, so that a short backlog is enough. An epoch's slots and paths are a schedule.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from wmf.interference.kernels.local_search import Worth
from wmf.lp.clock import Deadline
from wmf.lp.linear import LinearModel
from wmf.lp.packing import is_packing, traffic_of, worth
from wmf.lp.paths import shortest_tree, tree_flow
from wmf.lp.routes import Router
from wmf.lp.traffic import Flow, Traffic
from wmf.schedule.greedy.queues import drain_longest_first
from wmf.schedule.plan import Turns
from wmf.schedule.pricing import Pricer

_EPOCHS = (300,) * 4 + (600,) * 4 + (1200,) * 4 + (2400,) * 3 + (4800,) * 3
"""In slots. Short ones learn fast; long ones lose less to what is left in the queues."""
_MOST_DEMANDS = 300
_STEEPNESS = 0.1
"""The logarithm of a link's price rises by this much for each slot of work in its queue."""
_BACKLOG = 25
"""In slots, at the current prices."""


def suits_backpressure(linear: LinearModel) -> bool:
    """Max-min or total throughput, with no requirement, and few enough demands to admit one by one."""
    separate = len(np.unique(linear.demand_column)) == len(linear.demand_column) <= _MOST_DEMANDS
    return separate and is_packing(linear) and linear.per_mode.nnz == 0


def backpressure(linear: LinearModel, pricer: Pricer, deadline: Deadline) -> Iterator[tuple[Traffic, Turns]]:
    """Ever better traffic with its slots."""
    queues = _Queues(linear, pricer)
    for slots in _EPOCHS:
        yield queues.epoch(slots, deadline)
        if deadline.passed:
            return


class _Queues:
    def __init__(self, linear: LinearModel, pricer: Pricer):
        self.linear, self.pricer, self.router = linear, pricer, Router(linear)
        interference = linear.instance.interference
        self.modes, count = interference.modes, len(interference.modes)
        demands = [int(commodity.demands[0]) for commodity in self.router.commodities]
        self.size = linear.concurrent[1][demands] if linear.concurrent else np.ones(len(demands))
        self.worth = worth(linear)[demands]

        # To begin with, a link costs as much as it has rivals.
        sample = pricer.random.choice(count, min(count, 2000), replace=False)
        batches = np.array_split(np.arange(count), 1 + count // 500)
        self.base = 1.0 + np.concatenate([interference.conflicts(batch, sample).sum(axis=1) for batch in batches])
        self.queue, self.slot_worth, self.turn = np.zeros(count), float(self.base.mean()), 0
        self.cost = np.zeros(len(demands))
        # A packet takes about one slot on a hop.
        hops = np.concatenate([self._route(k) for k in range(len(demands))])
        self.size *= 1 / np.mean(1 / interference.best_capacity[hops]) / self.size.mean()

    @property
    def price(self) -> np.ndarray:
        return self.base * np.exp(np.minimum(_STEEPNESS * self.queue, 30))

    def epoch(self, slots: int, deadline: Deadline) -> tuple[Traffic, Turns]:
        interference, commodities = self.linear.instance.interference, self.router.commodities
        loads, sent = np.zeros((len(commodities), len(interference.best_capacity))), np.zeros(len(commodities))
        turns, served, queued = Turns(), np.zeros(len(self.queue)), np.zeros(len(self.queue))
        while self.turn or not sent.any() or (len(turns) < slots and not deadline.passed):
            weight = np.where(self.queue >= 1, self.price, 0)
            # Once the epoch is over, the round of admissions is finished at once.
            if len(turns) >= slots or deadline.left == 0 or weight @ self.queue <= _BACKLOG * self.slot_worth:
                k, links = self._admit()
                loads[k, links] += self.size[k]
                sent[k] += self.size[k]
                continue
            slot = self.pricer.search(
                Worth(weight / weight.max(), np.empty(0)), [], climbs=1, moves=min(slots // 25, 100)
            )[0]
            self.slot_worth += 0.05 * (weight[slot.modes].sum() - self.slot_worth)
            np.subtract.at(self.queue, slot.modes, 1)
            np.add.at(served, slot.modes, 1)
            queued += self.queue
            turns.append((slot, 1.0))

        throughput = np.zeros(len(sent))
        throughput[[commodity.demands[0] for commodity in commodities]] = sent
        flows = [Flow(c, np.flatnonzero(load), load[load > 0]) for c, load in zip(commodities, loads, strict=True)]
        traffic = traffic_of(self.linear, flows, throughput)
        self.base *= np.exp(np.minimum(_STEEPNESS * queued / max(1, len(turns)), 3))
        extra = drain_longest_first(interference, np.ceil(traffic.airtime - served - 1e-9).clip(min=0))
        return traffic, turns + extra

    def _admit(self) -> tuple[int, np.ndarray]:
        """One packet: of each demand in turn under max-min, or else of the one that is worth most for its cost."""
        if self.linear.concurrent:
            k, self.turn = self.turn, (self.turn + 1) % len(self.size)
        else:
            self._route(int(self.pricer.random.integers(len(self.size))))
            k = int((self.worth / self.cost).argmax())
        links = self._route(k)
        modes = np.searchsorted(self.modes.link, links)
        self.queue[modes] += self.size[k] / self.modes.capacity[modes]
        return k, links

    def _route(self, k: int) -> np.ndarray:
        commodity = self.router.commodities[k]
        arcs = self.router.arcs[commodity.inward]
        length = np.full(len(arcs.link), np.inf)
        length[self.modes.link] = self.price / self.modes.capacity
        distance, parent = shortest_tree(arcs, length, np.array(commodity.roots))
        self.cost[k] = distance[commodity.leaves[0]]
        return tree_flow(arcs, parent, commodity.leaves, np.ones(1))[0]
