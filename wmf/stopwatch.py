"""The time that counts towards limits. It stands still while kernels are compiled, or run uncompiled."""

from __future__ import annotations

from threading import Lock
from time import monotonic


class Stopwatch:
    """It stands still within `with`, which several threads may enter."""

    def __init__(self) -> None:
        self._lock, self._holders = Lock(), 0
        self._lost = self._stopped_at = 0.0

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                self._stopped_at = monotonic()
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._lost += monotonic() - self._stopped_at

    def read(self) -> float:
        with self._lock:
            return (self._stopped_at if self._holders else monotonic()) - self._lost

    @property
    def still_for(self) -> float:
        return monotonic() - self._stopped_at if self._holders else 0.0


STOPWATCH = Stopwatch()
working_time = STOPWATCH.read
