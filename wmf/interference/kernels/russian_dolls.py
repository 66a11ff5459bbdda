"""The heaviest set of senders, by Russian-doll search.

Senders only disturb each other, so a set is worth at most the sum of any parts of it, each taken alone. Going backwards
through the senders, work out the most that a set can be worth for each pair of first members. Those values then bound
the rest of any set that starts earlier.
"""

from __future__ import annotations

import numpy as np

from wmf.interference.kernels import inner, kernel
from wmf.interference.senders import Senders


@kernel
def heaviest_from(
    senders: Senders,
    after_one: np.ndarray,
    after_two: np.ndarray,
    head: int,
    second: int,
    slack: float,
    budget: int,
    stop: np.ndarray,
) -> tuple[np.ndarray, float, int]:
    """The best set found that starts with these two, the most that any is worth, and what is left of `budget`.

    `after_one[k]` and `after_two[j, k]` are that most for the sets that start with k, or with j and k, after the head.
    Sets are only told apart where they differ by more than `slack`.
    """
    count, listeners = senders.heard.shape
    deepest = count - head + 1
    total, option = np.empty((deepest, listeners)), np.empty((deepest, deepest), np.int64)
    members, value = np.empty(deepest, np.int64), np.empty(deepest)
    for ear in range(listeners):
        total[1, ear] = senders.heard[head, ear]
    members[0], members[1], option[1, 0] = head, second, senders.start[head]
    best, most, floor, size = members[:0].copy(), -np.inf, 0.0, 1
    while size and budget > 0:
        new = members[size]
        if new == count or (size == 1 and new > second):
            size -= 1
            members[size] += 1
            continue
        # The members can only lose by one more, so a first test needs no work.
        bound = np.inf if size == 1 else _bound(senders, after_one, after_two, members, option[size], value[size], size)
        if bound > floor:
            budget = 0 if stop[0] else budget - 1
            worth = _with_one_more(senders, members, size, total[size], option[size], option[size + 1])
            bound = (
                -np.inf if worth < 0 else _bound(senders, after_one, after_two, members, option[size + 1], worth, size)
            )
        if bound <= floor:
            most = max(most, bound)
            members[size] += 1
            continue
        size += 1
        value[size], members[size] = worth + senders.weight[option[size, size - 1]], new + 1
        for ear in range(listeners):
            total[size, ear] = total[size - 1, ear] + senders.heard[new, ear]
        most = max(most, value[size])
        if value[size] + slack > floor:
            best, floor = members[:size].copy(), value[size] + slack
    return best, most, budget


@inner
def _bound(
    senders: Senders,
    after_one: np.ndarray,
    after_two: np.ndarray,
    members: np.ndarray,
    option: np.ndarray,
    worth: float,
    size: int,
) -> float:
    """For sets that go on with `members[size]`, if the earlier members have these options, and so this worth."""
    new = members[size]
    rest = after_one[new]
    for place in range(max(1, size - 3), size):
        rest = min(rest, after_two[members[place], new] - senders.weight[option[place]])
    return worth + rest


@inner
def _with_one_more(
    senders: Senders, members: np.ndarray, size: int, total: np.ndarray, before: np.ndarray, after: np.ndarray
) -> float:
    """What the earlier members are worth once `members[size]` joins. Negative if any is left with no option."""
    new, worth = members[size], 0.0
    for place in range(size, -1, -1):
        member = members[place]
        option = senders.start[new] if place == size else before[place]
        while option < senders.start[member + 1]:
            ear = senders.listener[option]
            if total[ear] + senders.heard[new, ear] <= senders.limit[option]:
                break
            option += 1
        if option == senders.start[member + 1] or (place < size and senders.node[member] == senders.node[new]):
            return -1.0
        after[place] = option
        worth += senders.weight[option] if place < size else 0.0
    return worth
