"""Rounding a plan to whole slots while its traffic stays as it is. No LP is needed."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Literal, TypeVar

import numpy as np

from wmf.backend.plan import Frame, Plan
from wmf.lp.clock import Deadline
from wmf.schedulers.queues import drain_longest_first
from wmf.schedulers.timed_slots import incidence

KEPT = 0.99
"""The share of the best time sharing that an automatic frame keeps."""
SAFELY_KEPT = KEPT + 1e-6
LONGEST_FRAME = 10**9
Found = TypeVar("Found")


def frame_by_scaling(plan: Plan, size: int | Literal["auto"], deadline: Deadline) -> Frame:
    """For a plan whose traffic may be scaled down."""
    if size != "auto":
        return fullest_fit(plan, size)
    rounded = shortest_fit(plan.scaled(SAFELY_KEPT), deadline) or fullest_fit(plan, LONGEST_FRAME)
    # A scheduler's slots often have whole counts already.
    size = round(1 / plan.shares.min(initial=1))
    exact = fit(plan, size) if size <= rounded.size else None
    return exact or _stretched(rounded, 1 / SAFELY_KEPT)


def fit(plan: Plan, size: int, new_slots: bool = True) -> Frame | None:
    """The plan in a frame of this size, if its spare time pays for the rounding."""
    linear, airtime = plan.traffic.linear, plan.traffic.airtime
    interference, counts = linear.instance.interference, np.ceil(plan.shares * size * (1 - 1e-9)).astype(np.int64)
    if counts.sum() <= size:
        return Frame(plan, counts, size)
    # Other slots would need other powers, and so other energy.
    if linear.pays_for_power or not new_slots:
        return None
    # Round down instead, and let new slots make up what the modes then lack. That packs better.
    counts = np.floor(plan.shares * size * (1 + 1e-9)).astype(np.int64)
    lacking = np.ceil(airtime * size * (1 - 1e-9)) - counts @ incidence(plan.slots, len(airtime))
    extra = drain_longest_first(interference, lacking.clip(min=0))
    slots = [*(plan.slots[i] for i in np.flatnonzero(counts)), *(slot for slot, _ in extra)]
    counts = np.r_[counts[counts > 0], [count for _, count in extra]].astype(np.int64)
    return Frame(Plan(plan.traffic, slots, counts / size), counts, size) if counts.sum() <= size else None


def exact_fit(plan: Plan) -> Frame | None:
    """The frame whose size is the common denominator of the shares, if they have one."""
    if len(plan.shares) >= 500:
        return None
    size = math.lcm(*(Fraction(share).limit_denominator(10**5).denominator for share in plan.shares))
    return fit(plan, size) if size < LONGEST_FRAME else None


def shortest_fit(plan: Plan, deadline: Deadline, new_slots: bool = True) -> Frame | None:
    """A short frame for a plan that leaves some time spare."""
    spare = 1 - plan.shares.sum()
    # Rounding up costs less than one slot for each, so this many always suffice.
    size = min(math.ceil(len(plan.slots) / max(spare, 1e-12)) + 1, LONGEST_FRAME)
    if (frame := fit(plan, size, new_slots)) is None:
        return None
    return bisect(lambda size: fit(plan, size, new_slots), 0, size, deadline) or frame


def bisect(attempt: Callable[[int], Found | None], low: int, high: int, deadline: Deadline) -> Found | None:
    """What the least size between `low` and `high` gives, to within 5%, supposing that larger sizes are easier."""
    best = None
    while high > max(low + 1, 1.05 * low) and not deadline.passed:
        middle = min(high - 1, max(low + 1, high // 8, round(math.sqrt(low * high))))
        if (found := attempt(middle)) is None:
            low = middle
        else:
            best, high = found, middle
    return best


def _stretched(frame: Frame, most: float) -> Frame:
    """With a scalable traffic raised, by the factor `most` at most, until it fills some mode's slots."""
    plan, shares = frame.plan, frame.counts / frame.size
    airtime = plan.traffic.airtime
    supply, used = shares @ incidence(plan.slots, len(airtime)), airtime > 0
    factor = max(1.0, (supply[used] / airtime[used]).min(initial=most))
    return Frame(Plan(plan.traffic.scaled(factor), plan.slots, shares), frame.counts, frame.size)


def fullest_fit(plan: Plan, size: int) -> Frame:
    """As much of a scalable plan as fits into a frame of this size."""
    low, high, best = 0.0, 1.0, Frame(Plan(plan.traffic.scaled(0), [], np.empty(0)), np.empty(0, dtype=np.int64), size)
    if whole := fit(plan, size):
        return whole
    for _ in range(12):
        if (frame := fit(plan.scaled(middle := (low + high) / 2), size)) is None:
            high = middle
        else:
            low, best = middle, frame
    return best
