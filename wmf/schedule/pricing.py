"""Looking for slots that are worth more than the time they take."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wmf.interference.kernels.local_search import Worth, climb, entry_costs
from wmf.interference.medium import Interference
from wmf.interference.modes import Slot

_FROM_SCRATCH = Slot(np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64), np.empty(0))


class Pricer:
    def __init__(self, interference: Interference, seed: int):
        self.interference, self.random = interference, np.random.default_rng(seed)
        self._workspaces = interference.workspace(), interference.workspace()

    def search(self, worth: Worth, known: Sequence[Slot], climbs: int, moves: int) -> list[Slot]:
        """The results of local searches, most of which start from one of the `known` slots."""
        candidates = np.flatnonzero(worth.weight > 1e-12)
        found = []
        for number in range(climbs if len(candidates) else 0):
            start = known[int(self.random.integers(len(known)))] if known and number % 4 else _FROM_SCRATCH
            noisy = worth.weight[candidates] * self.random.lognormal(sigma=0.2 if number else 0, size=len(candidates))
            order, seed = candidates[np.argsort(-noisy, kind="stable")], int(self.random.integers(2**31))
            begin = start.modes, start.channels
            found.append(Slot(*climb(self.interference.rules, *self._workspaces, worth, order, begin, moves, seed)))
        return found

    def entry_costs(self, worth: Worth, hosts: Sequence[Slot], modes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each mode, the least weight that one of the `hosts` loses to take it in, and which host that is."""
        rules = self.interference.rules
        costs = np.array([entry_costs(rules, *self._workspaces, worth, (h.modes, h.channels), modes) for h in hosts])
        return costs.min(axis=0), costs.argmin(axis=0)

    def hosting(self, worth: Worth, host: Slot, mode: int) -> Slot:
        """The host with the mode taken in."""
        weight = worth.weight.copy()
        weight[mode] = 1e6 * (weight.max() or 1.0)
        start, order = (host.modes, host.channels), np.array([mode])
        hosted = Worth(weight, worth.fee)
        return Slot(*climb(self.interference.rules, *self._workspaces, hosted, order, start, 1, 0))
