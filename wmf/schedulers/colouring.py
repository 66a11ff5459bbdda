"""Schedulers that serve the links in one fixed order."""

from __future__ import annotations

import math

import numpy as np

from wmf.interference.medium import Interference
from wmf.schedulers.queues import drain, pack_in_order
from wmf.schedulers.timed_slots import TimedSlots


def in_fixed_order(interference: Interference, need: np.ndarray, order: np.ndarray) -> TimedSlots:
    """Wan and Wan's greedy link schedule (section 3.2). On whole numbers it is first-fit colouring with counts."""
    rank = np.zeros(len(need), dtype=np.int64)
    rank[order] = np.arange(len(order))
    return drain(need, lambda waiting, _: pack_in_order(interference, waiting[np.argsort(rank[waiting])]))


def welsh_powell(interference: Interference, airtime: np.ndarray, precision: float) -> TimedSlots:
    """FAD-WNC (Kuperman, Sun, Jones and Narula-Tam, section IV): colour a link's slots, highest degree first.

    A link that carries flow gets z = max(floor(R u), 1) slots, where u is its airtime and R the least power of ten
    that gives each at least `precision`. Each of these has the degree z - 1 plus the z of all conflicting links.
    """
    used, least = np.flatnonzero(airtime), math.ceil(precision) if precision > 1 else precision
    scale = 10.0 ** math.ceil(math.log10(least) - math.log10(airtime[used].min()) - 1e-10) if least else 0.0
    slots = np.where(airtime > 0, np.maximum(np.floor(scale * airtime * (1 + 1e-9)), 1), 0)
    batches = np.array_split(used, 1 + len(used) // 256)
    degree = np.concatenate([interference.conflicts(batch, used) @ slots[used] for batch in batches])
    timed = in_fixed_order(interference, slots, used[np.argsort(-degree, kind="stable")])
    return [(slot, count * airtime.max() / slots.max()) for slot, count in timed]


def smallest_last(interference: Interference, airtime: np.ndarray) -> TimedSlots:
    """Wan and Wan's GreedyLS (section 3.2). Its length is at most Delta*(d)."""
    return in_fixed_order(interference, airtime, smallest_last_order(interference, airtime)[0])


def smallest_last_order(interference: Interference, airtime: np.ndarray) -> tuple[np.ndarray, float]:
    """The used modes, with the one that meets least interference put last again and again; and Delta*(d)."""
    used = np.flatnonzero(airtime)
    batches = np.array_split(used, 1 + len(used) // 256)
    met = np.concatenate([interference.interference_factors(batch, used) @ airtime[used] for batch in batches])
    backwards, worst, noise = [], 0.0, 1e-12 * met.max(initial=0)
    for _ in used:
        # The links of a clique tie. The first of them goes last, whatever rounding says.
        last = int((met <= met.min() + noise).argmax())
        worst, met[last] = max(worst, met[last]), np.inf
        met -= interference.interference_factors(used[last : last + 1], used)[0] * airtime[used[last]]
        backwards.append(used[last])
    return np.array(backwards[::-1], dtype=np.int64), float(worst)
