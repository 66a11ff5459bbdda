"""Which of the ways to a frame to take."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

import numpy as np

from wmf.backend.frames.framing import Framing
from wmf.backend.frames.given_size import fuller_frames
from wmf.backend.frames.shortest import shorter_frames, sure_frames
from wmf.backend.plan import Frame
from wmf.errors import NoScheduleError
from wmf.work import within

_WORK_FOR_A_SHORTER_FRAME = 1.5
_MORE_ROUNDS_FOR_IDLE_TIME = 20, 80
_LONG_FRAME = 10_000
"""Rounding to a frame scales traffic down by 1%, which integers may forbid. Beyond this, they are chosen again."""


def better_and_better(framing: Framing, size: int | Literal["auto"], refine: bool) -> Iterator[Frame]:
    """Without `refine`, the slots keep their proportions unless that gives no frame."""
    if size != "auto":
        yield from fuller_frames(framing, size, refine)
        return
    best, has_integers = None, framing.search.linear.integer.any()

    def is_too_long() -> bool:
        return best is None or bool(has_integers and best.size > _LONG_FRAME)

    for frame in sure_frames(framing, refine):
        if best is None or frame.size < best.size:
            yield (best := frame)
    if framing.has_master and (refine or is_too_long()):
        shorter = shorter_frames(framing, best)
        # A shorter frame is a convenience, so the search for one gives up when the next step takes long.
        while found := within(np.inf if is_too_long() else _WORK_FOR_A_SHORTER_FRAME, lambda: next(shorter, None)):
            yield (best := found)
    # Where the requirements are tight, further slots may still buy the idle time that a short frame needs.
    for rounds in _MORE_ROUNDS_FOR_IDLE_TIME:
        if best and best.size > _LONG_FRAME and framing.scaled_down is None:
            for frame in sure_frames(framing, refine, rounds):
                if frame.size < best.size:
                    yield (best := frame)
    if has_integers and is_too_long():
        capped = None
        for capped in fuller_frames(framing, _LONG_FRAME, refine):
            if best is None or capped.value != 0:
                yield (best := capped)
        if capped and capped is best:
            # Its whole values may differ from the plan's, and leave time for a much shorter frame.
            yield from shorter_frames(Framing(framing.search, capped.plan, framing.kept), capped)
    # Where 1% of the value buys no idle time, more of it may.
    for kept in (0.9, 0.5, -np.inf) if best is None else ():
        if frames := list(sure_frames(Framing(framing.search, framing.plan, kept), refine=True)):
            yield min(frames, key=lambda frame: frame.size)
            return


def no_frame(size: int | Literal["auto"]) -> NoScheduleError:
    cure = "Loosen the tightest of them a little" if size == "auto" else "Use a longer frame, or `frame: auto`"
    what = "frame of whole slots" if size == "auto" else f"frame of {size} slots"
    return NoScheduleError(f"Time sharing meets the requirements, but no {what} was found that does. {cure}.")
