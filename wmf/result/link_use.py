"""What a result's frame puts on each link."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from wmf.result import Result


@dataclass(slots=True)
class LinkUse:
    slots: int = 0
    """In which the link may send, counted once for each channel."""
    airtime: float = 0.0
    load: float = 0.0
    energy: float = 0.0


def link_use(result: Result) -> dict[tuple[str, str], LinkUse]:
    """Of the links that the frame holds, in the order in which it first names them."""
    uses: dict[tuple[str, str], LinkUse] = defaultdict(LinkUse)
    for slot in result.slots:
        for sent in slot.links:
            use, time = uses[sent.source, sent.target], sent.busy * slot.count / result.frame
            use.slots += slot.count
            use.airtime += time
            use.load += time * sent.capacity
            use.energy += time * (sent.power or 0.0)
    return dict(uses)
