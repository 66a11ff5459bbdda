"""Sharpening a vertex of an LP. Some solvers report only eight digits, and column generation needs more."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr

_DIGITS = 3e-7
"""Numbers this close, relatively, are taken to be equal. No correction is larger."""


def polished_primal(
    matrix: sparse.csr_array,
    x: np.ndarray,
    bounds: tuple[np.ndarray, np.ndarray],
    limits: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """With the rows that bind met exactly, by the least change to the variables that are off their bounds."""
    x = x.clip(*bounds)
    for bound in bounds:
        x = np.where(abs(x - bound) <= _DIGITS * abs(x), bound, x)
    activity, size = matrix @ x, abs(matrix) @ abs(x)
    lower, upper = limits
    nearest = np.where(activity - lower < upper - activity, lower, upper)
    binds, is_inside = abs(activity - nearest) <= _DIGITS * size, (bounds[0] < x) & (x < bounds[1])
    return _corrected(x, is_inside, matrix[binds], (nearest - activity)[binds]).clip(*bounds)


def polished_duals(matrix: sparse.csr_array, y: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """With the reduced costs that are all but 0 made so."""
    by_column = sparse.csr_array(matrix.T)
    reduced = cost - by_column @ y
    is_basic = abs(reduced) <= _DIGITS * (abs(by_column) @ abs(y))
    return _corrected(y, y != 0, by_column[is_basic], reduced[is_basic])


def _corrected(values: np.ndarray, may_move: np.ndarray, matrix: sparse.csr_array, residual: np.ndarray) -> np.ndarray:
    """Each value moves in proportion to its size, as its error does."""
    if not may_move.any() or not residual.any():
        return values
    relative = sparse.csr_array(matrix[:, may_move] * abs(values[may_move]))
    step = lsmr(relative, residual, atol=1e-8, btol=1e-8, conlim=1e12, maxiter=20 * relative.shape[1])[0]
    if not abs(step).max() <= 10 * _DIGITS:
        return values
    corrected = values.copy()
    corrected[may_move] += step * abs(values[may_move])
    return corrected
