"""How near two amounts must be. NaN and infinity are near nothing."""

from __future__ import annotations

from dataclasses import dataclass
from math import isfinite

RELATIVE = 1e-6
FLOOR = 1e-9
"""The share of a quantity's natural unit that counts as nothing."""


def close(a: float, b: float, unit: float = 0.0) -> bool:
    return isfinite(a - b) and abs(a - b) <= RELATIVE * max(abs(a), abs(b)) + FLOOR * unit


@dataclass(frozen=True, slots=True)
class Amount:
    """A computed value, and how far rounding may have moved it."""

    value: float
    slack: float
    """A share of the size of its own terms."""
    noise: float = 0.0
    """What counts as nothing, beside a limit that is itself nothing."""

    @classmethod
    def of(cls, value: float, unit: float) -> Amount:
        return cls(value, RELATIVE * abs(value), FLOOR * unit)

    def breaches(self, low: float | None, high: float | None) -> str:
        """How it lies outside the limits, in words; empty if it lies within."""
        if not isfinite(self.value + self.slack):
            return "is not a finite number"
        if low is not None and self.value < low - self.slack - self.noise * (low == 0):
            return f"is {self.value:.9g}, which is {low - self.value:.3g} below the least allowed, {low:.9g}"
        if high is not None and self.value > high + self.slack + self.noise * (high == 0):
            return f"is {self.value:.9g}, which is {self.value - high:.3g} above the most allowed, {high:.9g}"
        return ""
