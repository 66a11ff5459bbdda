"""Random numbers that are the same in compiled and in plain kernels, and that leave numpy's own generator alone."""

from __future__ import annotations

import numpy as np

from wmf.interference.kernels import inlined

_MODULUS, _MULTIPLIER = 2**31 - 1, 48271
"""Of Park and Miller's generator."""


def seeded(seed: int) -> np.ndarray:
    return np.array([1 + seed % (_MODULUS - 1)])


@inlined
def uniform(state: np.ndarray) -> float:
    """Above 0 and below 1."""
    state[0] = state[0] * _MULTIPLIER % _MODULUS
    return state[0] / _MODULUS


@inlined
def one_of(count: int, state: np.ndarray) -> int:
    return int(count * uniform(state))
