"""The best plan and the best bound so far. Every method offers to it, and nothing else holds that state."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from wmf.backend.plan import Plan

if TYPE_CHECKING:
    from wmf.backend.master.program import Duals

CLOSE_ENOUGH = 4e-7
"""A value this close to a bound, relatively, has met it."""
_TIE = 1e-7


def meets(value: float, bound: float) -> bool:
    return bound == -np.inf or bool(np.isfinite(bound) and value >= bound - CLOSE_ENOUGH * abs(bound))


class Incumbent:
    def __init__(self, on_change: Callable[[], None] = lambda: None):
        self.plan: Plan | None = None
        self.value = -np.inf
        self.bound = np.inf
        """Minus infinity once it is proved that no schedule exists."""
        self.plan_duals: Duals | None = None
        self.bound_duals: Duals | None = None
        self._on_change = on_change

    @property
    def is_proved(self) -> bool:
        """Whether the plan is optimal, or there is none."""
        return meets(self.value, self.bound)

    @property
    def has_nothing(self) -> bool:
        """Whether there is no plan, or only one of value 0 though more may be possible."""
        return not self.is_proved and (
            self.plan is None or abs(self.value) <= 1e-9 * self.plan.traffic.linear.scales[1][-1]
        )

    def offer(self, plan: Plan, duals: Duals | None = None) -> None:
        """On a tie the later plan wins: it has fewer slots, or higher levels of a lexicographic objective."""
        value = plan.traffic.value
        if self.plan is None or value >= self.value - _TIE * abs(self.value):
            self.plan, self.value, self.plan_duals = plan, max(self.value, value), duals or self.plan_duals
            self._on_change()

    def offer_bound(self, bound: float, duals: Duals | None = None) -> None:
        if bound < self.bound or (bound == self.bound and duals):
            self.bound, self.bound_duals = bound, duals
            self._on_change()
