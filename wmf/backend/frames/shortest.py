"""A short frame that keeps 99% of a plan's value."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import islice

import numpy as np

from wmf.backend.frames.framing import Framing
from wmf.backend.frames.rounding import KEPT, LONGEST_FRAME, bisected, exact_fit, shorter_fits, stretched
from wmf.backend.plan import Frame, Plan
from wmf.lp.interface import Outcome

_LONGEST_OF_THE_SCHEDULER = 1000
"""Up to this size, an unrefined frame has only the scheduler's slots. In a short one, others would be most of it."""
_ROUNDS_FOR_IDLE_TIME = 5
_SIZES_TRIED_ONE_BY_ONE = 40
_ROWS_OF_ALL_THOSE_DIVES = 5000
"""Most of these dives fail, and a large LP is slow to show that."""


def sure_frames(framing: Framing, refine: bool, rounds: int = _ROUNDS_FOR_IDLE_TIME) -> Iterator[Frame]:
    """Frames that take no search: the exact shares if their denominator is small, or idle time to round them up."""
    sizes = [LONGEST_FRAME]
    if exact := framing.checked(exact_fit(framing.plan), framing.target):
        sizes.append(exact.size)
        yield exact
    if (spare := framing.scaled_down) is None:
        framing.hold_levels(max(0.0, framing.kept) + 1e-6)
        spare = (None if refine else _shrunk(framing)) or with_idle_time(framing, rounds)
    for new_slots in (True,) if refine else (False, True):
        if spare and (refine or not new_slots or min(sizes) > _LONGEST_OF_THE_SCHEDULER):
            for frame in shorter_fits(spare, new_slots, partial(framing.checked, least=framing.target)):
                sizes.append(frame.size)
                fuller = stretched(frame, 1 / (framing.kept + 1e-6)) if spare is framing.scaled_down else None
                yield framing.checked(fuller, frame.value) or frame


def shorter_frames(framing: Framing, best: Frame | None) -> Iterator[Frame]:
    """By diving, at ever smaller sizes. The slots' proportions may change."""
    dive = partial(framing.dive, target=framing.target)
    framing.hold_levels(framing.kept + 1e-6)
    for size in _natural_sizes(framing):
        if (best is None or size <= 1.5 * best.size) and (frame := dive(size)):
            yield (best := frame)
            break
    for frame in bisected(dive, best.size if best else LONGEST_FRAME):
        yield (best := frame)
    # Sizes that suit the shares' denominators work where much larger ones fail, which bisection cannot see.
    if len(framing.plan.slots) <= _SIZES_TRIED_ONE_BY_ONE:
        affordable = min(_SIZES_TRIED_ONE_BY_ONE, _ROWS_OF_ALL_THOSE_DIVES // framing.master.lp.shape[0])
        sizes = range(1, min(best.size, affordable) if best else 25 * _SIZES_TRIED_ONE_BY_ONE)
        yield from islice(filter(None, map(dive, sizes)), 1)


def _shrunk(framing: Framing) -> Plan | None:
    """The plan with each share a little smaller, if the flows can adapt to that."""
    master, plan = framing.master, framing.plan
    shares = (1 + KEPT) / 2 * plan.shares
    master.hold_shares(np.bincount(master.slots.places(plan.slots), shares, len(master.slots)))
    if master.optimise() is not Outcome.OPTIMAL or (traffic := master.traffic()).value < framing.target:
        return None
    return master.plan() if master.linear.depends_on_slots else Plan(traffic, plan.slots, shares).supplied()


def with_idle_time(framing: Framing, rounds: int = _ROUNDS_FOR_IDLE_TIME) -> Plan | None:
    """A nearly as good plan that leaves time idle. Scaling would break a minimum rate; solving again does not."""
    master, plan, found = framing.master, framing.plan, None
    master.hold_shares(np.inf)
    with master.maximising_idle_time(framing.target + 1e-6 * abs(plan.traffic.value)):
        for number, now in enumerate(framing.search.generation.rounds()):
            if now.value > -np.inf:
                found = master.plan()
                if found.busy < (1 + KEPT) / 2 or now.stalls or (found.busy < 1 - 1e-4 and number > rounds):
                    break
    master.start_from(plan)
    return found if found and found.busy < 1 - 1e-7 and found.traffic.value >= framing.target else None


def _natural_sizes(framing: Framing) -> list[int]:
    """Where a bottleneck sets the value to p / q, a frame of q slots or a small multiple often loses nothing."""
    value = framing.plan.traffic.value / framing.master.interference.best_capacity.max()
    simple = Fraction(value).limit_denominator(5000)
    return [times * simple.denominator for times in (1, 2, 3)] if abs(simple - value) < 2e-9 * abs(value) else []
