"""The best plan and the best bound so far. Every method offers to it, and nothing else holds that state."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from wmf.backend.duals import Duals, Proof
from wmf.backend.plan import Plan

CLOSE_ENOUGH = 4e-7
"""A value this close to a bound, relatively, has met it."""
_TIE = 1e-7
_EXCESS_TIME = 1e-6
"""A plan that needs more time than there is, by this much, came from an LP that was led astray."""


def meets(value: float, bound: float) -> bool:
    return bound == -np.inf or bool(np.isfinite(bound) and value >= bound - CLOSE_ENOUGH * abs(bound))


class Incumbent:
    def __init__(self, on_change: Callable[[], None] = lambda: None):
        self.plan: Plan | None = None
        self.value = -np.inf
        self.plan_duals: Duals | None = None
        self.proof: Proof | None = None
        self._on_change = on_change

    @property
    def bound(self) -> float:
        """Minus infinity once it is proved that no schedule exists."""
        if self.proof is None:
            return np.inf
        value, allowance = self.proof.bound
        if (
            self.value == 0
            and self.plan
            and self.plan.traffic.linear.conditioning.lagrangian.is_noise(self.proof.bound)
        ):
            return 0.0
        # The margin for rounding would turn a bound of 1 into 1.00000000000002.
        for near in self.value, float(f"{value:.9g}"):
            if np.isfinite(value) and 0 <= value - near <= min(2 * allowance, 1e-10 * abs(value)):
                return near
        return value

    @property
    def is_proved(self) -> bool:
        """Whether the plan is optimal, or there is none."""
        return meets(self.value, self.bound)

    @property
    def has_nothing(self) -> bool:
        """Whether there is no plan, or only one of value 0 though more may be possible."""
        return not self.is_proved and (self.plan is None or self.value == 0)

    def offer(self, plan: Plan, duals: Duals | None = None) -> None:
        """On a tie the later plan wins: it has fewer slots, or higher levels of a lexicographic objective."""
        value = plan.traffic.value
        if plan.shares.sum() > 1 + _EXCESS_TIME:
            return
        if self.plan is None or value >= self.value - _TIE * abs(self.value):
            self.plan, self.value, self.plan_duals = plan, max(self.value, value), duals or self.plan_duals
            self._on_change()

    def offer_proof(self, proof: Proof) -> None:
        if self.proof is None or proof.bound.value <= self.proof.bound.value:
            self.proof = proof
            self._on_change()
