"""The opening of a refined search: which starts to try depends on how many links the traffic uses."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from wmf.lp.clock import Deadline
from wmf.lp.traffic import Traffic
from wmf.schedule.backpressure import backpressure, suits_backpressure
from wmf.schedule.greedy.pressure import tightest_first
from wmf.schedule.plan import Turns
from wmf.schedule.search import Search
from wmf.schedule.starts import along_shortest_paths, thinned

_LINKS_OF_A_QUICK_MASTER = 500


def open_search(search: Search, traffic: Traffic, turns: Turns, allowed: Traffic | None, deadline: Deadline) -> None:
    """`turns` are the first slots of `traffic`, and `allowed` is the best traffic under valid rows."""
    links = np.count_nonzero(traffic.airtime)
    if search.master.confined or (links <= _LINKS_OF_A_QUICK_MASTER and not search.without_lp):
        search.start_from(traffic, turns)
        if allowed is not None and allowed is not traffic and not search.master.confined:
            search.start_from(thinned(allowed, _LINKS_OF_A_QUICK_MASTER))
        return

    search.offer(traffic, turns)
    if search.takes_offers:
        _improve_without_lp(search, allowed, deadline if search.without_lp else deadline.share(0.4))
    if search.without_lp:
        return
    if (plan := search.plan) is not None and len(plan.slots) < 2 * links:
        search.start_from(plan.traffic, list(zip(plan.slots, plan.shares, strict=True)))
    else:
        if search.master.routing is None:
            # Flows on links cannot be thinned one by one, so shortest paths make sure of a first plan.
            search.start_from(along_shortest_paths(search.linear))
            search.secure(deadline)
        search.start_from(thinned(plan.traffic if plan else traffic, _LINKS_OF_A_QUICK_MASTER))


def _improve_without_lp(search: Search, allowed: Traffic | None, deadline: Deadline) -> None:
    by_queues = suits_backpressure(search.linear)
    # Where interference adds up, valid rows say too little about what is hard to schedule.
    if allowed is not None and allowed.airtime.any() and not (by_queues and len(search.master.interference.rules.gain)):
        limits = search.balanced.limits if search.balanced else search.outer.program.limits()
        efforts = (30, 200, 1000) if search.without_lp and not by_queues else (100,)
        _schedule_tightly(search, allowed, limits, efforts, deadline.share(0.3 if by_queues else 1))
    if by_queues and search.value < 0.9 * search.bound:
        for found in backpressure(search.linear, search.refinement.pricer, deadline):
            search.offer(*found)


def _schedule_tightly(
    search: Search, traffic: Traffic, limits: sparse.csr_array, efforts: tuple[int, ...], deadline: Deadline
) -> None:
    """Try ever harder to schedule traffic that fills many valid rows at once, until those rows are all but met."""
    # Each link is rounded up to whole slots. This many keep that near a quarter of a percent of any row.
    queue = np.ceil(traffic.airtime * 200 * (limits @ (traffic.airtime > 0)).max(initial=10))
    for moves in efforts:
        if search.value > 0.995 * traffic.value or deadline.passed:
            break
        search.offer(traffic, tightest_first(search.refinement.pricer, queue, limits, moves, deadline))
