"""Pairs of modes that can never share a channel, and cliques of them."""

from __future__ import annotations

import numpy as np

from wmf.interference.kernels import kernel
from wmf.interference.kernels.occupancy import add, clear, fits
from wmf.interference.kernels.state import Occupancy, Rules


@kernel
def conflict_table(rules: Rules, probe: Occupancy, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    table = np.empty((len(rows), len(columns)), np.bool_)
    for i in range(len(rows)):
        add(rules, probe, rows[i], 0)
        for j in range(len(columns)):
            table[i, j] = not fits(rules, probe, columns[j], 0)
        clear(rules, probe)
    return table


@kernel
def grow_clique(rules: Rules, probe: Occupancy, order: np.ndarray) -> np.ndarray:
    """The maximal clique that takes, in `order`, each mode that conflicts with all taken before it."""
    left, taken, count = order.copy(), 0, len(order)
    while taken < count:
        add(rules, probe, left[taken], 0)
        taken += 1
        kept = taken
        for at in range(taken, count):
            if not fits(rules, probe, left[at], 0):
                left[kept] = left[at]
                kept += 1
        count = kept
        clear(rules, probe)
    return left[:count].copy()
