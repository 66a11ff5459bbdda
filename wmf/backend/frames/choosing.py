"""Which of the ways to a frame to take."""

from __future__ import annotations

from typing import Literal

from wmf.backend.frames.framing import Framing
from wmf.backend.frames.given_size import fuller_frame, rounded_frame
from wmf.backend.frames.shortest import shorter_frame, sure_frame
from wmf.backend.plan import Frame
from wmf.errors import NoScheduleError
from wmf.lp.clock import Deadline


def chosen_frame(
    framing: Framing,
    size: int | Literal["auto"],
    refine: bool,
    longest: int | None,
    deadline: Deadline,
    grace: Deadline,
) -> Frame:
    """Without `refine`, the slots keep their proportions unless that gives no frame.

    `longest` caps an automatic frame where some frame within it is found. `grace` is for the first frame alone.
    """

    def of_size(size: int) -> Frame | None:
        framing.hold_levels(0)
        frame = rounded_frame(framing, size, deadline, grace)
        return fuller_frame(framing, frame, size, deadline if frame else grace) if refine or not frame else frame

    def is_too_long(frame: Frame | None) -> bool:
        return longest is not None and (frame is None or frame.size > longest)

    if size != "auto":
        frame = of_size(size)
    else:
        frame = sure_frame(framing, refine, deadline, grace)
        if is_too_long(frame):
            frame = shorter_frame(framing, frame, deadline.share(0.5))
        elif refine or frame is None:
            frame = shorter_frame(framing, frame, deadline if frame else grace)
        capped = of_size(longest) if longest and is_too_long(frame) else None
        if capped and (frame is None or capped.value != 0):
            # Its whole values may differ from the plan's, and leave time for a much shorter frame.
            frame = shorter_frame(Framing(framing.search, capped.plan), capped, deadline)
    if frame is None:
        cure = "Loosen the tightest of them a little" if size == "auto" else "Use a longer frame, or `frame: auto`"
        what = "frame of whole slots" if size == "auto" else f"frame of {size} slots"
        raise NoScheduleError(f"Time sharing meets the requirements, but no {what} was found that does. {cure}.")
    return frame
