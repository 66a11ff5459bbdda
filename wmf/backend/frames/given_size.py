"""The best frame found with a given number of slots."""

from __future__ import annotations

import numpy as np

from wmf.backend.frames.framing import Framing
from wmf.backend.frames.price_and_dive import priced_frame
from wmf.backend.frames.rounding import fit, fullest_fit
from wmf.backend.plan import Frame
from wmf.lp.clock import Deadline

_MOST_SLOTS_FOR_A_MIP = 300


def rounded_frame(framing: Framing, size: int, deadline: Deadline, grace: Deadline) -> Frame | None:
    """The plan's own slots in their own proportions, as nearly as whole counts allow."""
    if frame := fit(framing.plan, size):
        return frame
    linear, scaled = framing.search.linear, fullest_fit(framing.plan, size)
    counts = framing.counts_of(scaled)
    best = _best_of(scaled if linear.scalable else None, framing.on_counts(counts, size, grace))
    if best is None and linear.integer.any():
        best = framing.with_new_integers(counts, size, deadline, grace)
        framing.search.return_to(framing.plan)
    return best


def fuller_frame(framing: Framing, best: Frame | None, size: int, deadline: Deadline) -> Frame | None:
    """By diving, with new slots too, and by a MIP over the master's slots. The slots' proportions may change."""

    def searched() -> Frame | None:
        return _best_of(framing.dive(size, -np.inf, deadline), _by_mip(framing, size, deadline))

    if best and best.plan.traffic is framing.plan.traffic:
        return best
    best = _best_of(best, framing.dive(size, -np.inf, deadline.share(0.1)))
    best = priced_frame(framing, best, size, deadline.share(1.0 if framing.search.linear.levelling is None else 0.6))
    best = _best_of(best, _by_mip(framing, size, deadline))
    if best is None or framing.search.linear.levelling is None:
        return best
    # Of the frames that serve the least served as well, prefer one that also keeps most for the others.
    for share in 0.9999, 0.99, 0.9, 0.7, 0.5:
        framing.hold_levels(share)
        if (frame := searched()) and frame.value >= best.value * (1 - 1e-5):
            return frame
    framing.hold_levels(0)
    return best


def _best_of(*frames: Frame | None) -> Frame | None:
    return max(filter(None, frames), key=lambda frame: frame.value, default=None)


def _by_mip(framing: Framing, size: int, deadline: Deadline) -> Frame | None:
    master, lp, slots = framing.master, framing.master.lp, len(framing.master.slots)
    if slots > _MOST_SLOTS_FOR_A_MIP:
        return None
    master.set_phase_1(False)
    master.hold_shares(np.inf)
    counts, each, ones = lp.add_columns(slots, upper=size), np.arange(slots), np.ones(slots)
    share_within_count = np.r_[each, each], np.r_[master.slots.columns, counts], np.r_[size * ones, -ones]
    rows = np.r_[
        lp.add_rows(slots, -np.inf, 0, share_within_count), lp.add_rows(1, -np.inf, size, (0 * each, counts, ones))
    ]
    lp.solve_integer(counts, deadline.share(0.5), nodes=2000)
    found = lp.primal(counts).round().astype(np.int64) if lp.value > -np.inf else None
    lp.delete_rows(rows)
    lp.delete_columns(counts)
    return None if found is None else framing.on_counts(found, size, deadline)
