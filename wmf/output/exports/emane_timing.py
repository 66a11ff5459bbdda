"""The part of a slot that EMANE must leave empty. It drops a frame whose end reaches the receiver in the next slot."""

from __future__ import annotations

import logging

import numpy as np

from wmf.errors import InputError
from wmf.network.geometry import Geometry
from wmf.output.exports.emane_options import EmaneOptions
from wmf.result import Result

_METRES_A_MICROSECOND = 299.792458


def slot_overhead(result: Result, options: EmaneOptions) -> int:
    """In microseconds: as given, or else the least with which a full slot arrives in time."""
    delay = _longest_delay(result)
    needed = delay + 1  # The instant at which a slot ends belongs to the next.
    travel = f"signals take {delay:,} microseconds over the longest link in use"
    if options.slot_overhead is None:
        if needed >= options.slot_duration:
            fault = f"it leaves no time for data, since {travel}" if delay else "it leaves no time for data"
            cure = f"Give more than {needed}, or --slot-overhead 0 if EMANE is to get no locations."
            raise InputError(fault, cure, field="slot_duration")
        return needed
    # EMANE itself keeps one microsecond free, which is enough where there is no delay.
    if delay and options.slot_overhead < needed:
        warning = f"{travel}, so with locations EMANE drops its full slots; give --slot-overhead {needed} or more"
        logging.getLogger("wmf").warning(warning)
    return options.slot_overhead


def _longest_delay(result: Result) -> int:
    """In whole microseconds, rounded as EMANE does. Coordinates count as metres."""
    located = [node for node in result.problem.network.nodes or () if node.located]
    place = {node.id: number for number, node in enumerate(located)}
    hops = {(sent.source, sent.target) for slot in result.slots for sent in slot.links}
    ends = [(place[a], place[b]) for a, b in hops if a in place and b in place]
    if not ends:
        return 0
    metres = Geometry.of(located).distance(*np.array(ends).T).max()
    return int(metres / _METRES_A_MICROSECOND + 0.5)
