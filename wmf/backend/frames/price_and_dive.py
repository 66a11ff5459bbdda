"""Slots and routes made for a short frame: fix a few whole slots, generate columns for the time that is left, repeat.

Rounding alone fails here, since a plan may have more distinct slots than the frame has room for.
"""

from __future__ import annotations

import math

import numpy as np

from wmf.backend.frames.framing import Framing
from wmf.backend.plan import Frame
from wmf.lp.clock import Deadline

_PART_FIXED = 1 / 8
"""Of the free slots, in one step. It doubles whenever a step overruns its time."""
_ROUNDS_A_STEP = 2
_PART_RELEASED, _MOST_FAILURES = 0.3, 4
_GOOD_ENOUGH = 0.002


def priced_frame(framing: Framing, best: Frame | None, size: int, deadline: Deadline) -> Frame | None:
    """Dive from the plan. Then release a part of the best frame and dive again, until that has failed a few times."""
    master, ideal, failures = framing.master, framing.plan.traffic.value, 0
    start = None
    while failures < _MOST_FAILURES and not deadline.passed:
        if best and best.value >= ideal - _GOOD_ENOUGH * abs(ideal):
            break
        counts = np.zeros(len(master.slots), dtype=np.int64)
        if start:
            master.adopt(start.plan.traffic)
            counts = framing.search.random.binomial(framing.counts_of(start), 1 - _PART_RELEASED)
        frame = _dive(framing, counts, size, deadline)
        is_better = frame and (best is None or frame.value > best.value + 1e-6 * abs(best.value))
        best, failures = (frame, 0) if is_better else (best, failures + 1)
        start = best
    master.start_from(framing.plan)
    return best


def _dive(framing: Framing, counts: np.ndarray, size: int, deadline: Deadline) -> Frame | None:
    master, part = framing.master, _PART_FIXED
    master.set_phase_1(False)
    while (free := size - counts.sum()) > 0:
        master.require_shares(counts / size)
        steps_left = 2 + math.log1p(min(free, len(counts)) * part) / part
        if not _reoptimise(framing, step := deadline.share(1 / steps_left), deadline):
            return None
        part = min(1.0, 2 * part) if step.passed else max(_PART_FIXED, part / 1.5)
        wanted = master.shares() * size
        counts = np.floor(wanted + 1e-6).astype(np.int64)
        beyond, free = wanted - counts, size - counts.sum()
        if beyond.max(initial=0) < 1e-6:
            break
        fixed = min(free, 1 + int(part * free), np.count_nonzero(beyond >= 1e-6))
        counts[np.argsort(-beyond, kind="stable")[:fixed]] += 1
    return framing.on_counts(counts, size, deadline)


def _reoptimise(framing: Framing, step: Deadline, deadline: Deadline) -> bool:
    """Whether the master has a solution after a few rounds."""
    for number, now in enumerate(framing.search.generation.rounds(deadline)):
        if now.value > -np.inf and (number >= _ROUNDS_A_STEP or step.passed):
            return True
        if now.stalls:
            return now.value > -np.inf
    return False
