"""Greedy schedulers: each turns the airtimes of any model's solution into first slots."""

from __future__ import annotations

import numpy as np

from wmf.blocks.base import PAIRWISE
from wmf.errors import InputError
from wmf.lp.clock import Deadline
from wmf.lp.traffic import Traffic
from wmf.schedulers.buckets import bucket_by_bucket
from wmf.schedulers.colouring import smallest_last, welsh_powell
from wmf.schedulers.distributed import distributed
from wmf.schedulers.queues import algorithm_c, longest_queue_first
from wmf.schedulers.timed_slots import TimedSlots
from wmf.spec.interference import AnyInterference
from wmf.spec.options import Method, Schedule

SUITS: dict[Method, tuple[str, ...] | None] = {
    "longest_queue_first": None,
    "algorithm_c": ("sinr",),
    "distributed": ("sinr",),
    "buckets": ("sinr",),
    "welsh_powell": PAIRWISE,
    "smallest_last": PAIRWISE,
}
"""The types of interference that each scheduler works under. None: all."""


def check_method(method: Method, interference: AnyInterference, field: str) -> None:
    if (suits := SUITS[method]) is not None and interference.type not in suits:
        cure = f"It needs {' or '.join(suits)}; longest_queue_first suits all."
        raise InputError(f"the scheduler '{method}' does not suit {interference.type} interference", cure, field=field)


def first_slots(
    method: Method,
    traffic: Traffic,
    options: Schedule,
    deadline: Deadline,
    levels: tuple[np.ndarray, ...] | None = None,
) -> TimedSlots:
    """`levels` are modes, powers and airtimes, where the relaxation has planned powers."""
    interference, airtime = traffic.linear.instance.interference, traffic.airtime
    airtime = np.where(airtime > 1e-9 * airtime.max(), airtime, 0.0)
    if not airtime.any():
        return []
    match method:
        case "longest_queue_first":
            return longest_queue_first(interference, airtime)
        case "algorithm_c":
            return algorithm_c(interference, airtime)
        case "distributed":
            return distributed(interference, airtime, options.seed, deadline)
        case "buckets":
            return bucket_by_bucket(traffic, levels)
        case "welsh_powell":
            return welsh_powell(interference, airtime, options.precision)
        case "smallest_last":
            return smallest_last(interference, airtime)
