"""Heavy slots by simulated annealing over sets of senders."""

from __future__ import annotations

import numpy as np

from wmf.interference.kernels import inlined, inner, kernel
from wmf.interference.kernels.chance import one_of, uniform
from wmf.interference.senders import Senders

_ADDS, _DROPS = 0.3, 0.05
"""Their shares of all moves."""


@inlined
def best_option(senders: Senders, sender: int, total: np.ndarray, more: np.ndarray, less: np.ndarray) -> int:
    """The best that gets through if the listeners hear total + more - less; or -1."""
    for option in range(senders.start[sender], senders.start[sender + 1]):
        ear = senders.listener[option]
        if total[ear] + more[ear] - less[ear] <= senders.limit[option]:
            return option
    return -1


@kernel
def anneal(
    senders: Senders, near: np.ndarray, start: np.ndarray, moves: int, heat: float, chance: np.ndarray
) -> np.ndarray:
    """The modes of the best set met. A move adds a sender, drops one, or swaps one for another that is `near` it.

    `heat` is what a move may lose, as a share of the mean member's weight. It falls to half of that.
    The senders are in the order of their nodes.
    """
    count, listeners = senders.heard.shape
    members, total, silence = np.empty(count + 1, np.int64), np.zeros(listeners), np.zeros(listeners)
    size, is_sending = len(start), np.zeros(senders.node[-1] + 1, np.bool_)
    for place in range(size):
        members[place], is_sending[senders.node[start[place]]] = start[place], True
        _hear(total, senders.heard[start[place]], silence)
    value = _value(senders, members, size, -1, total, silence, silence)
    best, record, scale = members[:size].copy(), value, value / max(1, size)
    for move in range(moves):
        kind, old = uniform(chance), one_of(size, chance)
        if size == 0 or kind < _ADDS:
            new, old = one_of(count, chance), -1
        else:
            new = -1 if kind < _ADDS + _DROPS else near[members[old], one_of(near.shape[1], chance)]
        more = senders.heard[new] if new >= 0 else silence
        less = senders.heard[members[old]] if old >= 0 else silence
        if new >= 0:
            is_free = not is_sending[senders.node[new]] or (
                old >= 0 and senders.node[members[old]] == senders.node[new]
            )
            if not is_free or best_option(senders, new, total, more, less) < 0:
                continue
        members[size] = new
        after = _value(senders, members, size + (new >= 0), old, total, more, less)
        if after < value + scale * heat * (1 - move / moves / 2) * np.log(uniform(chance)):
            continue
        _hear(total, more, less)
        value, size = after, size + (new >= 0)
        if old >= 0:
            is_sending[senders.node[members[old]]], size = False, size - 1
            members[old] = members[size]
        if new >= 0:
            is_sending[senders.node[new]] = True
        if value > record * (1 + 1e-12):
            best, record, scale = members[:size].copy(), value, value / size
    return modes_of(senders, best)


@kernel
def modes_of(senders: Senders, members: np.ndarray) -> np.ndarray:
    total, silence = np.zeros(senders.heard.shape[1]), np.zeros(senders.heard.shape[1])
    for member in members:
        _hear(total, senders.heard[member], silence)
    modes, found = np.empty(len(members), np.int64), 0
    for member in members:
        option = best_option(senders, member, total, silence, silence)
        if option >= 0:
            modes[found] = senders.mode[option]
            found += 1
    return modes[:found]


@inner
def _value(
    senders: Senders, members: np.ndarray, size: int, skip: int, total: np.ndarray, more: np.ndarray, less: np.ndarray
) -> float:
    value = 0.0
    for place in range(size):
        option = -1 if place == skip else best_option(senders, members[place], total, more, less)
        if option >= 0:
            value += senders.weight[option]
    return value


@inlined
def _hear(total: np.ndarray, more: np.ndarray, less: np.ndarray) -> None:
    for ear in range(len(total)):
        total[ear] += more[ear] - less[ear]
