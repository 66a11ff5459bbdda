"""Capacity algorithms, repeated until all queues are empty (Asgeirsson, Halldorsson and Mitra, Theorems 5 and 8).

Both take the shortest waiting link first, and then each link on which those already taken weigh little.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from wmf.interference.medium import Interference
from wmf.interference.modes import Slot
from wmf.interference.sinr import Signals
from wmf.schedulers.queues import drain, packets
from wmf.schedulers.timed_slots import TimedSlots

Weight = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""What one link weighs on each of some longer ones."""


def algorithm_c(interference: Interference, airtime: np.ndarray) -> TimedSlots:
    """Halldorsson and Mitra's, for fixed powers: a link joins while its affectance, given and taken, is below 1/2."""
    signals = at_highest_power(interference)

    def capacity(by_length: np.ndarray) -> np.ndarray:
        taken = _admitted(by_length, signals.symmetric_affectance, 1 / 2)
        return taken[signals.affectance(taken[:, None], taken).sum(axis=0) <= 1]

    return _repeated(capacity, interference, airtime)


def kesselheim(interference: Interference, airtime: np.ndarray) -> TimedSlots:
    """Kesselheim's, for chosen powers: link w joins while the sum of I(v, w) over the links v taken is below tau.

    I depends on geometry alone. The slot then gets the least powers that work.
    """
    signals = interference.signals()
    sender, receiver, gain = signals.sender, signals.receiver, signals.gain
    limit = tau(signals.alpha or 1, signals.threshold[np.flatnonzero(airtime)].max())

    def i(v: np.ndarray, w: np.ndarray) -> np.ndarray:
        # The caps of I at 1 are left out, since they decide nothing below tau.
        return (gain[sender[v], receiver[w]] + gain[sender[w], receiver[v]]) / gain[sender[v], receiver[v]]

    return _repeated(lambda by_length: _admitted(by_length, i, limit), interference, airtime)


def tau(alpha: float, beta: float) -> float:
    """A limit under which some powers make the set feasible (Theorem 7, which leaves the constant open).

    From the longest link down, let each have 2 beta times the interference that it gets from longer ones. By the
    triangle inequality, the shorter ones then add at most K = 4 beta 3^alpha tau times all that its receiver hears,
    signal included. The threshold is met if K <= 1 / (2 beta + 2). A beta below 1 counts as 1, which keeps tau below 1.
    """
    beta = max(beta, 1)
    return float(3.0**-alpha / (8 * beta * (beta + 1)))


def at_highest_power(interference: Interference) -> Signals:
    """Affectance needs powers. Where they are yet to be chosen, the highest stands in."""
    highest = interference.power_choices[-1:]
    return interference.signals(power=np.repeat(highest, len(interference.modes)) if len(highest) else None)


def _admitted(by_length: np.ndarray, weight: Weight, limit: float) -> np.ndarray:
    taken, left, borne = [], by_length, np.zeros(len(by_length))
    while len(left):
        taken.append(left[0])
        borne = borne[1:] + weight(left[0], left[1:])
        left, borne = left[1:][borne < limit], borne[borne < limit]
    return np.array(taken, dtype=np.int64)


def _repeated(
    capacity: Callable[[np.ndarray], np.ndarray], interference: Interference, airtime: np.ndarray
) -> TimedSlots:
    """`capacity` fills one channel after another. A link that then fails the true test waits for a later slot."""
    length = interference.signals().length

    def choose(waiting: np.ndarray, _: np.ndarray) -> Slot:
        left, groups = waiting[np.argsort(length[waiting], kind="stable")], []
        for _channel in range(interference.rules.channels):
            groups.append(capacity(left))
            left = left[~np.isin(left, groups[-1])]
        channels = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        return interference.pack(np.concatenate(groups), channels)

    queue, scale = packets(airtime, 1000)
    return [(slot, count / scale) for slot, count in drain(queue, choose)]
