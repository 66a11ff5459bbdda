"""Diving: narrow a restriction step by step, with pricing on, until the relaxation's solution is whole."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce

import numpy as np

from wmf.backend.incumbent import meets
from wmf.backend.integers.choices import Fork
from wmf.backend.integers.relaxation import Best, Relaxation
from wmf.backend.master.program import Evaluation
from wmf.backend.restriction import Restriction
from wmf.lp.clock import Deadline

_HARMLESS = 0.97
"""A step that keeps this share of the value stands without a look at the other way."""

Order = Callable[[list[Fork]], list[Fork]]
"""The forks in the order in which to take them, each turned so that its way `up` is the one to try."""


def least_used_first(forks: list[Fork]) -> list[Fork]:
    """Switch off what the LP uses least. That suits a limit on how many things may be on."""
    return [Fork(1 - fork.lean, fork.up, fork.down) for fork in sorted(forks, key=lambda fork: fork.lean)]


def most_used_first(forks: list[Fork]) -> list[Fork]:
    """Commit to what the LP uses most. That suits a choice of one among many."""
    return sorted(forks, key=lambda fork: -fork.lean)


def shaken(order: Order, random: np.random.Generator) -> Order:
    """The same order, with each fork's lean disturbed by chance."""
    return lambda forks: order([fork._replace(lean=fork.lean * random.lognormal(sigma=0.5)) for fork in forks])


def dive(relaxation: Relaxation, restriction: Restriction, order: Order, best: Best, deadline: Deadline) -> None:
    """Give up as soon as the value is no better than the best one."""

    def evaluated(narrowed: Restriction) -> tuple[Restriction, Evaluation]:
        return narrowed, relaxation.evaluate(narrowed, deadline, cutoff=best.value)

    (restriction, now), batch = evaluated(restriction), 1
    while now.traffic and not meets(best.value, now.value) and not deadline.passed:
        if not (forks := order(best.choices.dives(now.traffic))):
            best.complete(now.traffic, deadline)
            return
        # Steps grow while they are harmless, and shrink until the fork that does the harm stands alone.
        while True:
            batch = min(batch, len(forks))
            narrowed, then = evaluated(reduce(lambda so_far, fork: fork.up(so_far), forks[:batch], restriction))
            if then.value >= now.value - (1 - _HARMLESS) * abs(now.value):
                batch *= 2
                break
            if batch == 1 or deadline.passed:
                narrowed, then = max(
                    (narrowed, then), evaluated(forks[0].down(restriction)), key=lambda it: it[1].value
                )
                break
            batch //= 2
        restriction, now = narrowed, then
