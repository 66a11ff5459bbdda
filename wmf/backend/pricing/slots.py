"""Looking for slots that are worth more than the time they take."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from wmf.interference.kernels.local_search import SlotPrices, climb, entry_costs
from wmf.interference.kernels.state import Occupancy
from wmf.interference.medium import Interference
from wmf.interference.modes import Slot

Item = TypeVar("Item")
Answer = TypeVar("Answer")
_Workspaces = tuple[Occupancy, Occupancy]

_WORK_WORTH_A_THREAD = 1500
_FROM_SCRATCH = Slot(np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64), np.empty(0))


class SlotPricer:
    def __init__(self, interference: Interference, seed: int):
        self.interference, self.random = interference, np.random.default_rng(seed)
        self._workspaces = interference.workspace(), interference.workspace()
        self._spare_workspaces = interference.workspace(), interference.workspace()

    def search(self, prices: SlotPrices, known: Sequence[Slot], climbs: int, moves: int) -> list[Slot]:
        """The results of local searches, most of which start from one of the `known` slots."""
        candidates = np.flatnonzero(prices.weight > 1e-12)
        starts = []
        for number in range(climbs if len(candidates) else 0):
            start = known[int(self.random.integers(len(known)))] if known and number % 4 else _FROM_SCRATCH
            noisy = prices.weight[candidates] * self.random.lognormal(sigma=0.2 if number else 0, size=len(candidates))
            order = candidates[np.argsort(-noisy, kind="stable")]
            starts.append((order, (start.modes, start.channels), moves, int(self.random.integers(2**31))))

        def climbed(start: Any, workspaces: _Workspaces) -> Slot:
            return Slot(*climb(self.interference.rules, *workspaces, prices, *start))

        return self._for_each(starts, climbed, work=len(candidates) * moves)

    def climb(self, prices: SlotPrices, start: Slot, moves: int) -> Slot:
        """One local search."""
        candidates = np.flatnonzero(prices.weight > 1e-12)
        order, seed = candidates[np.argsort(-prices.weight[candidates])], int(self.random.integers(2**31))
        members = start.modes, start.channels
        return Slot(*climb(self.interference.rules, *self._workspaces, prices, order, members, moves, seed))

    def entry_costs(
        self, prices: SlotPrices, hosts: Sequence[Slot], modes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each mode, the least weight that one of the `hosts` loses to take it in, and which host that is."""

        def costs_in(host: Slot, workspaces: _Workspaces) -> np.ndarray:
            return entry_costs(self.interference.rules, *workspaces, prices, (host.modes, host.channels), modes)

        costs = np.array(self._for_each(hosts, costs_in, work=len(modes) * int(np.count_nonzero(prices.weight))))
        return costs.min(axis=0), costs.argmin(axis=0)

    def hosting(self, prices: SlotPrices, host: Slot, mode: int) -> Slot:
        """The host with the mode taken in."""
        weight = prices.weight.copy()
        weight[mode] = 1e6 * (weight.max() or 1.0)
        start, order = (host.modes, host.channels), np.array([mode])
        hosted = SlotPrices(weight, prices.fee)
        return Slot(*climb(self.interference.rules, *self._workspaces, hosted, order, start, 1, 0))

    def _for_each(self, items: Sequence[Item], job: Callable[[Item, _Workspaces], Answer], work: float) -> list[Answer]:
        """On two threads if each item is `work` enough. No job depends on another, so neither do the answers."""

        def done(share: Sequence[Item], workspaces: _Workspaces) -> list[Answer]:
            return [job(item, workspaces) for item in share]

        if len(items) < 2 or work < _WORK_WORTH_A_THREAD:
            return done(items, self._workspaces)
        with ThreadPoolExecutor(1) as thread:
            second_half = thread.submit(done, items[len(items) // 2 :], self._spare_workspaces)
            return done(items[: len(items) // 2], self._workspaces) + second_half.result()


class SlotMemory:
    """For a long run of slots under slowly changing prices. Each search goes on from the best of the recent slots."""

    def __init__(self, pricer: SlotPricer, size: int = 200):
        self.pricer, self._slots, self._count = pricer, [_FROM_SCRATCH] * size, 0
        self._members = np.full((size, 1), -1)
        """A row of modes for each slot, filled up with -1."""

    def improved(self, prices: SlotPrices, moves: int) -> Slot:
        values = np.append(prices.weight, 0)[self._members].sum(axis=1)
        slot = self.pricer.climb(prices, self._slots[int(values.argmax())], moves)
        if (missing := len(slot.modes) - self._members.shape[1]) > 0:
            self._members = np.pad(self._members, ((0, 0), (0, missing)), constant_values=-1)
        place, self._count = self._count % len(self._slots), self._count + 1
        self._slots[place], self._members[place] = slot, -1
        self._members[place, : len(slot.modes)] = slot.modes
        return slot
