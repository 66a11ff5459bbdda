"""How the value and the bound move while a solve goes on."""

from __future__ import annotations

from collections.abc import Callable
from math import isfinite
from typing import Protocol

from wmf.lp.clock import Clock
from wmf.result import Progress

_ALL_KEPT = 100
"""So many points are kept however soon they follow each other, so that a small solve shows every round."""


class Standing(Protocol):
    """The best value and the best bound so far."""

    @property
    def value(self) -> float: ...

    @property
    def bound(self) -> float: ...


class History:
    def __init__(
        self, clock: Clock, incumbent: Callable[[], Standing], sign: int, listener: Callable[[Progress], None] | None
    ):
        """`sign` turns the backend's values, which are maximised, into the user's."""
        self._clock, self._incumbent, self._sign, self._listener = clock, incumbent, sign, listener
        self.stage, self._points = "LP", list[Progress]()

    def enter(self, stage: str) -> None:
        self.stage = stage
        self.note()

    def note(self) -> None:
        incumbent, last = self._incumbent(), self._points[-1] if self._points else None
        value, bound = (
            float(self._sign * x) + 0.0 if isfinite(x) else None for x in (incumbent.value, incumbent.bound)
        )
        now = Progress(seconds=self._clock.elapsed, stage=self.stage, value=value, bound=bound)
        # Points are kept ever more sparsely, which suits a plot over a logarithmic or a linear time axis alike.
        is_due = last is not None and (len(self._points) < _ALL_KEPT or now.seconds > 1.03 * last.seconds)
        has_moved = last is not None and (value, bound) != (last.value, last.bound) and is_due
        if last is None or last.stage != now.stage or has_moved:
            self._points.append(now)
        if self._listener:
            self._listener(now)

    def ending(self, value: float, bound: float) -> tuple[Progress, ...]:
        return *self._points, Progress(seconds=self._clock.elapsed, stage="done", value=value, bound=bound)
