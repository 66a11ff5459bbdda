"""Schedulers that drain a queue of packets on each link (Asgeirsson, Halldorsson and Mitra, section VI)."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from wmf.interference.medium import Interference
from wmf.interference.modes import Slot
from wmf.schedulers.timed_slots import TimedSlots
from wmf.work import checkpoint

_MOST_PACKETS = 100_000
_MOST_FINE_SLOTS = 2500


def packets(airtime: np.ndarray, resolution: int) -> tuple[np.ndarray, float]:
    """Each mode's queue and the scale: the least used gets a packet, the most used at least `resolution`."""
    used = airtime[airtime > 0]
    if len(used) == 0:
        return np.zeros(len(airtime)), 1.0
    scale = min(max(1 / used.min(), resolution / used.max()), max(resolution, _MOST_PACKETS) / used.max())
    return np.ceil(airtime * scale * (1 - 1e-9)), scale


def drain(queue: np.ndarray, choose: Callable[[np.ndarray, np.ndarray], Slot], batch: float = 1.0) -> TimedSlots:
    """Run the slot that `choose` makes from the waiting modes and their queues, until all queues are empty.

    A slot runs until one of its queues is empty, or for at most the share `batch` of the longest queue.
    Batches are coarser after some thousand slots, so that no traffic takes long to schedule.
    """
    queue, timed, waiting = queue.astype(float), TimedSlots(), np.flatnonzero(queue > 0)
    noise = 1e-12 * queue.max(initial=0)
    while len(waiting):
        slot = choose(waiting, lengths := queue[waiting])
        copies = np.bincount(slot.modes)[slot.modes] if np.count_nonzero(slot.channels) else 1
        time = (until_empty := queue[slot.modes] / copies).min()
        if batch < 1 and len(timed) > _MOST_FINE_SLOTS:
            time = math.ceil(np.median(until_empty))
        elif batch < 1:
            time = math.ceil(min(time, batch * lengths.max()))
        queue[slot.modes] -= time * copies
        waiting = waiting[queue[waiting] > noise]
        timed.append((slot, float(time)))
        checkpoint(2e-5 + 1.2e-7 * len(waiting))
    return timed


def pack_in_order(interference: Interference, modes: np.ndarray) -> Slot:
    """Each mode in turn, on as many channels as it can get."""
    return interference.pack(modes.repeat(interference.parallel[modes]) if interference.channels > 1 else modes)


def drain_longest_first(interference: Interference, queue: np.ndarray) -> TimedSlots:
    def choose(waiting: np.ndarray, lengths: np.ndarray) -> Slot:
        return pack_in_order(interference, waiting[(-lengths).argsort(kind="stable")])

    return drain(queue, choose, batch=1 / 16)


def longest_queue_first(interference: Interference, airtime: np.ndarray, resolution: int = 1000) -> TimedSlots:
    """Fill each slot greedily, in the order of falling queue length."""
    queue, scale = packets(airtime, resolution)
    return [(slot, count / scale) for slot, count in drain_longest_first(interference, queue)]
