"""A scheduler for traffic that fills many rows at once, where longest-queue-first loses a sixth or more."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from wmf.interference.kernels.local_search import Worth
from wmf.lp.clock import Deadline
from wmf.schedule.greedy.queues import drain_longest_first
from wmf.schedule.plan import Turns
from wmf.schedule.pricing import Pricer

_BATCHES = 200
"""A slot runs for at most one in this many parts of the time that is left."""


def tightest_first(
    pricer: Pricer, queue: np.ndarray, limits: sparse.csr_array, moves: int, deadline: Deadline
) -> Turns:
    """No schedule is shorter than its fullest row. So each slot is the heaviest found when a mode weighs as much as
    its rows are close to the fullest. `queue` is in whole slots, and each row of `limits` allows 1 in a slot."""
    queue, turns, rows = queue.copy(), Turns(), sparse.csr_array(limits[:, queue > 0])
    modes = np.flatnonzero(queue)
    by_mode, weight = sparse.csr_array(rows.T), np.zeros(len(queue))
    while queue.any() and not deadline.passed:
        left = queue[modes]
        backlog = rows @ left
        longest = backlog.max(initial=left.max())
        batch = max(1.0, np.floor(longest / _BATCHES))
        pressure = by_mode @ np.exp((backlog - longest) / max(batch, 0.02 * longest))
        # Among equals, long queues go first: that keeps choices open until the end.
        weight[modes] = (pressure + 1e-3) * (left / longest) ** 0.2
        slot = pricer.search(Worth(weight, np.empty(0)), [], climbs=1, moves=moves)[0]
        members, copies = np.unique(slot.modes, return_counts=True)
        time = min(batch, np.ceil(np.median(queue[members] / copies)))
        queue[members] = np.maximum(0, queue[members] - time * copies)
        turns.append((slot, time))
    return turns + drain_longest_first(pricer.interference, queue)
