"""A scheduler for traffic that fills many rows at once, where longest-queue-first loses a sixth or more."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from wmf.backend.pricing.slots import SlotPricer
from wmf.backend.search import Search
from wmf.interference.kernels.local_search import SlotPrices
from wmf.lp.clock import Deadline
from wmf.schedulers.queues import drain_longest_first
from wmf.schedulers.timed_slots import TimedSlots

_BATCHES = 200
"""A slot runs for at most one in this many parts of the time that is left."""


@dataclass(frozen=True)
class TightestFirst:
    """Try ever harder to schedule the best traffic under valid rows, until those rows are all but met."""

    stage = "refine"

    efforts: tuple[int, ...]
    """Moves of local search for each slot, in each attempt."""

    def applies(self, search: Search) -> bool:
        traffic = search.valid.traffic if search.valid else None
        return bool(
            traffic and traffic.airtime.any() and search.is_packing and search.choices.routes_are_allowed(traffic)
        )

    def run(self, search: Search, deadline: Deadline) -> None:
        assert search.valid is not None and search.valid.traffic is not None
        traffic, limits = search.valid.traffic, search.valid.limits()
        # Each link is rounded up to whole slots. This many keep that near a quarter of a percent of any row.
        queue = np.ceil(traffic.airtime * 200 * (limits @ (traffic.airtime > 0)).max(initial=10))
        for moves in self.efforts:
            if search.value > 0.995 * traffic.value or deadline.passed:
                break
            search.offer_scaled(traffic, tightest_first(search.pricer, queue, limits, moves, deadline))


def tightest_first(
    pricer: SlotPricer, queue: np.ndarray, limits: sparse.csr_array, moves: int, deadline: Deadline
) -> TimedSlots:
    """No schedule is shorter than its fullest row. So each slot is the heaviest found when a mode weighs as much as
    its rows are close to the fullest. `queue` is in whole slots, and each row of `limits` allows 1 in a slot."""
    queue, timed, rows = queue.copy(), TimedSlots(), sparse.csr_array(limits[:, queue > 0])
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
        slot = pricer.search(SlotPrices(weight, np.empty(0)), [], climbs=1, moves=moves)[0]
        members, copies = np.unique(slot.modes, return_counts=True)
        time = min(batch, np.ceil(np.median(queue[members] / copies)))
        queue[members] = np.maximum(0, queue[members] - time * copies)
        timed.append((slot, time))
    return timed + drain_longest_first(pricer.interference, queue)
