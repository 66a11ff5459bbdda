"""Refinement without an LP, for networks whose master would be too slow: let queues find the prices.

Each link has a queue, and a price that grows exponentially with it. Traffic is admitted along the cheapest paths for
as long as the backlog is short, and each slot is the most valuable one that a quick search finds. After each epoch
the prices take in the mean queues, so that a short backlog is enough. An epoch's slots and paths are a schedule.
"""

from __future__ import annotations

import numpy as np

from wmf.backend.packing import routes_freely, traffic_of
from wmf.backend.pricing.routes import Router
from wmf.backend.pricing.slots import SlotPricer
from wmf.backend.search import Search
from wmf.interference.kernels.local_search import SlotPrices
from wmf.lp.clock import Deadline
from wmf.lp.linear import LinearModel
from wmf.lp.paths import shortest_tree, tree_flow
from wmf.lp.traffic import Flow, Traffic
from wmf.schedulers.queues import drain_longest_first
from wmf.schedulers.timed_slots import TimedSlots

_EPOCHS = (300,) * 4 + (600,) * 4 + (1200,) * 4 + (2400,) * 3 + (4800,) * 3
"""In slots. Short ones learn fast; long ones lose less to what is left in the queues."""
_STEEPNESS = 0.1
"""The logarithm of a link's price rises by this much for each slot of work in its queue."""
_BACKLOG = 25
"""In slots, at the current prices."""


class Backpressure:
    stage = "refine"

    def applies(self, search: Search) -> bool:
        """To max-min or total throughput with no requirement, where demands can be admitted one by one."""
        linear = search.linear
        is_plain = search.is_packing and routes_freely(linear) and linear.per_mode.nnz == 0
        return is_plain and not linear.has_one_level and not search.incumbent.is_proved

    def run(self, search: Search, deadline: Deadline) -> None:
        queues = _Queues(search.linear, search.pricer)
        for slots in _EPOCHS:
            search.offer_scaled(*queues.epoch(slots, deadline))
            if deadline.passed:
                return


class _Queues:
    def __init__(self, linear: LinearModel, pricer: SlotPricer):
        self.linear, self.pricer, self.router = linear, pricer, Router(linear)
        interference = linear.instance.interference
        self.modes, count = interference.modes, len(interference.modes)
        demands = [int(commodity.demands[0]) for commodity in self.router.commodities]
        self.size = linear.concurrent[1][demands] if linear.concurrent else np.ones(len(demands))
        self.weight = linear.objective_weights[demands]

        # To begin with, a link costs as much as it has rivals.
        sample = pricer.random.choice(count, min(count, 2000), replace=False)
        batches = np.array_split(np.arange(count), 1 + count // 500)
        self.base = 1.0 + np.concatenate([interference.conflicts(batch, sample).sum(axis=1) for batch in batches])
        self.queue, self.slot_value, self.turn = np.zeros(count), float(self.base.mean()), 0
        self.cost = np.zeros(len(demands))
        # A packet takes about one slot on a hop.
        hops = np.concatenate([self._route(k) for k in range(len(demands))])
        self.size *= 1 / np.mean(1 / interference.best_capacity[hops]) / self.size.mean()

    @property
    def price(self) -> np.ndarray:
        return self.base * np.exp(np.minimum(_STEEPNESS * self.queue, 30))

    def epoch(self, slots: int, deadline: Deadline) -> tuple[Traffic, TimedSlots]:
        interference, commodities = self.linear.instance.interference, self.router.commodities
        loads, sent = np.zeros((len(commodities), len(interference.best_capacity))), np.zeros(len(commodities))
        timed, served, queued = TimedSlots(), np.zeros(len(self.queue)), np.zeros(len(self.queue))
        while self.turn or not sent.any() or (len(timed) < slots and not deadline.passed):
            weight = np.where(self.queue >= 1, self.price, 0)
            # Once the epoch is over, the round of admissions is finished at once.
            if len(timed) >= slots or deadline.left == 0 or weight @ self.queue <= _BACKLOG * self.slot_value:
                k, links = self._admit()
                loads[k, links] += self.size[k]
                sent[k] += self.size[k]
                continue
            slot = self.pricer.search(
                SlotPrices(weight / weight.max(), np.empty(0)), [], climbs=1, moves=min(slots // 25, 100)
            )[0]
            self.slot_value += 0.05 * (weight[slot.modes].sum() - self.slot_value)
            np.subtract.at(self.queue, slot.modes, 1)
            np.add.at(served, slot.modes, 1)
            queued += self.queue
            timed.append((slot, 1.0))

        throughput = np.zeros(len(sent))
        throughput[[commodity.demands[0] for commodity in commodities]] = sent
        flows = [Flow(c, np.flatnonzero(load), load[load > 0]) for c, load in zip(commodities, loads, strict=True)]
        traffic = traffic_of(self.linear, flows, throughput)
        self.base *= np.exp(np.minimum(_STEEPNESS * queued / max(1, len(timed)), 3))
        extra = drain_longest_first(interference, np.ceil(traffic.airtime - served - 1e-9).clip(min=0))
        return traffic, timed + extra

    def _admit(self) -> tuple[int, np.ndarray]:
        """One packet: of each demand in turn under max-min, or else of the one that is worth most for its cost."""
        if self.linear.concurrent:
            k, self.turn = self.turn, (self.turn + 1) % len(self.size)
        else:
            self._route(int(self.pricer.random.integers(len(self.size))))
            k = int((self.weight / self.cost).argmax())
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
