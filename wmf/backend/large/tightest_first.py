"""A scheduler for traffic that fills many rows at once, where longest-queue-first loses a sixth or more."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from wmf.backend.congestion import Backlog
from wmf.backend.plan import Plan
from wmf.backend.pricing.slots import SlotPricer
from wmf.backend.search import LINKS_OF_A_QUICK_MASTER, Search
from wmf.interference.kernels.local_search import SlotPrices
from wmf.lp.traffic import Traffic
from wmf.schedulers.timed_slots import TimedSlots
from wmf.work import count, wait_until

_MOVES = 60, 200, 1000
"""Of local search for each slot, in each attempt."""
_CONTENDER = 0.96
"""More moves gain a few percent, so they cannot lift a plan that is below this share of the incumbent."""
_BATCHES = 200
"""A slot runs for at most one in this many parts of the time that is left."""


def wide_flow(search: Search) -> Traffic | None:
    """The best traffic under valid rows, if it is on many links and no plan comes close to it.

    Where interference adds up, those rows say little about what is hard to schedule.
    """
    valid, linear = search.valid, search.linear
    if not (valid and valid.traffic and search.has_a_start) or valid.is_stale or linear.is_discrete:
        return None
    is_wide = np.count_nonzero(valid.traffic.airtime) > LINKS_OF_A_QUICK_MASTER
    has_room = search.value < 0.995 * valid.traffic.value
    return valid.traffic if is_wide and has_room and not linear.instance.interference.is_additive else None


def tightest_rows_first(search: Search) -> None:
    """Try ever harder to schedule a wide flow, for as long as that may beat the other methods."""

    def settled_flow() -> Traffic | None:
        return wide_flow(search) if search.valid and search.valid.is_settled else None

    # The master waits for these slots, so it gets some for an early flow. What those give says nothing of later ones.
    wait_until(lambda: settled_flow() or (wide_flow(search) and search.suits_the_master))
    if not settled_flow():
        _schedule(search, _MOVES[0])
    for moves in _MOVES:
        wait_until(settled_flow)
        if _schedule(search, moves) < _CONTENDER * search.value:
            return


def _schedule(search: Search, moves: int) -> float:
    """Returns the plan's value."""
    assert search.valid and search.valid.traffic
    traffic, limits = search.valid.traffic, search.valid.limits(len(search.valid.traffic.time))
    # Each link is rounded up to whole slots. This many keep that near a quarter of a percent of any row.
    queue = np.ceil(traffic.airtime * 200 * (limits @ (traffic.airtime > 0)).max(initial=10))
    search.offer_scaled(traffic, timed := tightest_first(search.pricer, queue, limits, moves))
    search.packed = Plan.squeezed(traffic, timed)
    return search.packed.traffic.value


def tightest_first(pricer: SlotPricer, queue: np.ndarray, limits: sparse.csr_array, moves: int) -> TimedSlots:
    """No schedule is shorter than its fullest row. So each slot is the heaviest found when a mode weighs as much as
    its rows are close to the fullest. `queue` is in whole slots, and each row of `limits` allows 1 in a slot."""
    queue, timed, modes, weight = queue.copy(), TimedSlots(), np.flatnonzero(queue), np.zeros(len(queue))
    backlog = Backlog(sparse.vstack([limits[:, modes], sparse.csr_array((1, len(modes)))], format="csr"), softness=0.02)
    while queue.any():
        count(1.5e-4 + 4e-9 * backlog.rows.nnz)
        left = queue[modes]
        longest, pressure = (backlog.rows @ left).max(initial=left.max()), backlog.prices(left)
        # Among equals, long queues go first: that keeps choices open until the end.
        weight[modes] = (pressure / (pressure.max() or 1) + 1e-3) * (left / longest) ** 0.2
        slot = pricer.search(SlotPrices(weight, np.empty(0)), [], climbs=1, moves=moves)[0]
        members, copies = np.unique(slot.modes, return_counts=True)
        time = min(max(1.0, np.floor(longest / _BATCHES)), np.ceil(np.median(queue[members] / copies)))
        queue[members] = np.maximum(0, queue[members] - time * copies)
        timed.append((slot, time))
    return timed
