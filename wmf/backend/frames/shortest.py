"""A short frame that keeps 99% of a plan's value."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from wmf.backend.frames.framing import Framing
from wmf.backend.frames.rounding import KEPT, LONGEST_FRAME, SAFELY_KEPT, bisect, exact_fit, shortest_fit
from wmf.backend.large.tightest_first import tightest_first
from wmf.backend.plan import Frame, Plan
from wmf.backend.starts import thinned
from wmf.lp.clock import Deadline
from wmf.lp.interface import Outcome

_LONGEST_OF_THE_SCHEDULER = 1000
"""Up to this size, an unrefined frame has only the scheduler's slots. In a short one, others would be most of it."""
_SIZES_TRIED_ONE_BY_ONE = 40
_ROWS_OF_ALL_THOSE_DIVES = 5000
"""Most of these dives fail, and a large LP is slow to show that."""


def sure_frame(framing: Framing, refine: bool, deadline: Deadline, grace: Deadline) -> Frame | None:
    """A frame that takes no search: the exact shares if their denominator is small, or idle time to round them up."""
    plan = framing.plan
    framing.hold_levels(SAFELY_KEPT)
    exact = exact_fit(plan)
    if framing.search.linear.scalable:
        spare: Plan | None = plan.scaled(SAFELY_KEPT)
    else:
        spare = None if refine else _shrunk(framing, grace)
        spare = spare or _with_idle_time(framing, deadline.share(0.3), grace)
    frames = [exact]
    if spare and not refine:
        frames.append(shortest_fit(spare, deadline.share(0.3), new_slots=False))
    if spare and (refine or all(frame is None or frame.size > _LONGEST_OF_THE_SCHEDULER for frame in frames)):
        frames.append(shortest_fit(spare, deadline.share(0.3)))
    return min(filter(None, frames), key=lambda frame: frame.size, default=None)


def shorter_frame(framing: Framing, best: Frame | None, deadline: Deadline) -> Frame | None:
    """By diving, at ever smaller sizes. The slots' proportions may change."""

    def dive(size: int) -> Frame | None:
        return framing.dive(size, framing.target, deadline)

    for size in _natural_sizes(framing):
        if (
            (best is None or size <= 1.5 * best.size)
            and not deadline.passed
            and (frame := dive(size) or _made_to_size(framing, size, deadline))
        ):
            best = frame
            break
    best = bisect(dive, 0, best.size if best else LONGEST_FRAME, deadline) or best
    # Sizes that suit the shares' denominators work where much larger ones fail, which bisection cannot see.
    if len(framing.plan.slots) <= _SIZES_TRIED_ONE_BY_ONE:
        affordable = min(_SIZES_TRIED_ONE_BY_ONE, _ROWS_OF_ALL_THOSE_DIVES // framing.master.lp.shape[0])
        for size in range(1, min(best.size, affordable) if best else 25 * _SIZES_TRIED_ONE_BY_ONE):
            if deadline.passed:
                break
            if frame := dive(size):
                return frame
    return best


def _shrunk(framing: Framing, deadline: Deadline) -> Plan | None:
    """The plan with each share a little smaller, if the flows can adapt to that."""
    master, plan = framing.master, framing.plan
    shares = (1 + KEPT) / 2 * plan.shares
    master.hold_shares(np.bincount(master.slots.places(plan.slots), shares, len(master.slots)))
    if master.optimise(deadline) is not Outcome.OPTIMAL or (traffic := master.traffic()).value < framing.target:
        return None
    return master.plan() if master.linear.pays_for_power else Plan(traffic, plan.slots, shares).supplied()


def _with_idle_time(framing: Framing, deadline: Deadline, grace: Deadline) -> Plan | None:
    """A nearly as good plan that leaves time idle. Scaling would break a minimum rate; solving again does not."""
    master, plan, found = framing.master, framing.plan, None
    master.hold_shares(np.inf)
    with master.maximising_idle_time(framing.target + 1e-6 * abs(framing.target)):
        for now in framing.search.generation.rounds(grace):
            if now.value > -np.inf:
                found = master.plan()
                if found.shares.sum() < (1 + KEPT) / 2 or now.stalls or deadline.passed:
                    break
    master.start_from(plan)
    return found if found and found.shares.sum() < 1 - 1e-7 and found.traffic.value >= framing.target else None


def _natural_sizes(framing: Framing) -> list[int]:
    """Where a bottleneck sets the value to p / q, a frame of q slots or a small multiple often loses nothing."""
    value = framing.plan.traffic.value / framing.master.interference.best_capacity.max()
    simple = Fraction(value).limit_denominator(5000)
    return [times * simple.denominator for times in (1, 2, 3)] if abs(simple - value) < 2e-9 * abs(value) else []


def _made_to_size(framing: Framing, size: int, deadline: Deadline) -> Frame | None:
    """The master's slots suit fractional shares. Slots made for this very size often succeed where they fail."""
    master, search, traffic = framing.master, framing.search, framing.plan.traffic
    for flow in dict.fromkeys((traffic, thinned(traffic, 0))):
        if search.valid is None or deadline.passed:
            return None
        queue = np.ceil(flow.airtime * size - 1e-6).clip(min=0)
        timed = tightest_first(search.pricer, queue, search.valid.limits(), 20, deadline)
        master.add_slots(slot for slot, _ in timed)
        if 0 < sum(count for _, count in timed) <= size:
            slots, counts = zip(*timed, strict=True)
            whole = np.bincount(master.slots.places(slots), counts, len(master.slots)).astype(np.int64)
            if (frame := framing.on_counts(whole, size, deadline)) and frame.value >= framing.target:
                return frame
    return framing.dive(size, framing.target, deadline)
