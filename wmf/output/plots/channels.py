"""The channels in a picture's key."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from wmf.errors import listing
from wmf.output.plots.style import channel_colour


def channel_labels(channels: Iterable[int]) -> dict[str, str]:
    """By colour. There may be more channels than colours, and then a label names all that share one."""
    sharing = defaultdict(list)
    for channel in channels:
        sharing[channel_colour(channel)].append(channel)
    return {colour: f"channel{'s' * (len(own) > 1)} {listing(own, 4)}" for colour, own in sharing.items()}
