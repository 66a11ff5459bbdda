"""Kernels as plain Python. A call that takes too long is undone, so that the compiled kernel can start afresh."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from time import thread_time
from typing import Any

import numpy as np

SECONDS_FOR_A_KERNEL = 3.0
"""In all its calls together: about what it takes to compile one."""
_MOST_BYTES = 50_000
"""Of a call's arrays. A larger problem would only use up those seconds."""
_CALLS_BETWEEN_LOOKS = 1000


class TooSlowError(Exception):
    """The kernel is worth compiling."""


class _Allowance(threading.local):
    ends, calls = math.inf, 0


_allowance = _Allowance()


class Interpreted:
    def __init__(self, function: Callable[..., Any]):
        self._function, self._spent = function, 0.0

    def __call__(self, *arguments: Any) -> Any:
        if _allowance.ends < math.inf:
            return self._function(*arguments)  # Another kernel has called this one, and pays for it.
        arrays = list(_arrays_in(arguments))
        if self._spent >= SECONDS_FOR_A_KERNEL or sum(array.nbytes for array in arrays) > _MOST_BYTES:
            raise TooSlowError
        before, started = [array.tobytes() for array in arrays], thread_time()
        _allowance.ends = started + SECONDS_FOR_A_KERNEL - self._spent
        try:
            with np.errstate(all="ignore"):
                return _as_numba_returns(self._function(*arguments))
        except TooSlowError:
            for array, content in zip(arrays, before, strict=True):
                if array.tobytes() != content:
                    array[...] = np.frombuffer(content, array.dtype).reshape(array.shape)
            raise
        finally:
            _allowance.ends, self._spent = math.inf, self._spent + thread_time() - started


def watched(function: Callable[..., Any]) -> Callable[..., Any]:
    """Every long kernel keeps calling inner functions, so those are where its time is checked."""

    def call(*arguments: Any) -> Any:
        _allowance.calls += 1
        if _allowance.calls % _CALLS_BETWEEN_LOOKS == 0 and thread_time() > _allowance.ends:
            raise TooSlowError
        return function(*arguments)

    return call


def _arrays_in(values: tuple[Any, ...]) -> Iterator[np.ndarray]:
    for value in values:
        if isinstance(value, np.ndarray):
            yield value
        elif isinstance(value, tuple):
            yield from _arrays_in(value)


def _as_numba_returns(value: Any) -> Any:
    """With Python's numbers in place of numpy's."""
    if type(value) in (tuple, list):
        return type(value)(map(_as_numba_returns, value))
    return value.item() if isinstance(value, np.generic) else value
