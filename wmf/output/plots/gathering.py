"""A long frame with the repeats of each slot gathered, so that a timetable shows blocks and not hairlines."""

from __future__ import annotations

import numpy as np

from wmf.output.plots.reading import Reading, Step


def gathered(reading: Reading, links: list[int]) -> list[Step]:
    """Each distinct slot once. The next is always the one that differs least in these links, which keeps bars whole."""
    slots = reading.result.slots
    sends = np.array([np.isin(links, reading.links_of(slot.links)) for slot in slots], dtype=np.float32)
    steps, left, start = list[Step](), np.arange(len(slots)), 0
    while len(left):
        # The top row starts.
        difference = abs(sends[left] - sends[steps[-1].slot]).sum(axis=1) if steps else -sends[:, :1].sum(axis=1)
        slot = int(left[difference.argmin()])
        steps.append(Step(start, slots[slot].count, slot))
        start, left = start + slots[slot].count, left[left != slot]
    return steps
