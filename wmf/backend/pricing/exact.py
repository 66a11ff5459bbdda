"""Proving that no slot is worth more than some amount, or finding one that is."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from wmf.interference.kernels.branch_and_bound import bit_rows, heaviest_set
from wmf.interference.kernels.local_search import SlotPrices
from wmf.interference.medium import Interference
from wmf.interference.modes import Slot
from wmf.lp.clock import Deadline
from wmf.lp.highs import Highs, Outcome, entries_of
from wmf.model.valid_rows import valid_families

_NO_WEIGHT = 1e-13
_MOST_ITEMS = 3000
_WORK_AT_EFFORT_1 = 2_000_000


class Heaviest(NamedTuple):
    slot: Slot | None
    """One that beats the floor, if any was found."""
    limit: float
    """No slot is worth more than this."""


def heaviest_slot(
    interference: Interference, prices: SlotPrices, floor: float, effort: int, deadline: Deadline
) -> Heaviest:
    """Branch and bound settles small or crowded cases; a MIP is better where the conflicts are sparse."""
    candidates = np.flatnonzero(prices.weight > _NO_WEIGHT)
    if len(candidates) == 0:
        return Heaviest(None, 0.0)
    found = _by_branching(interference, prices, candidates, floor, effort, deadline)
    if found.slot is not None or found.limit < np.inf or deadline.passed:
        return found
    return _by_mip(interference, prices, candidates, floor, effort, deadline)


def _by_branching(
    interference: Interference,
    prices: SlotPrices,
    candidates: np.ndarray,
    floor: float,
    effort: int,
    deadline: Deadline,
) -> Heaviest:
    rules, copies = interference.rules, interference.rules.channels
    items = len(candidates) * copies
    if items > _MOST_ITEMS:
        return Heaviest(None, np.inf)
    # Groups that cover the weights come out tighter when each starts from a mode with few rivals.
    conflicts = interference.conflicts(candidates, candidates)
    order = np.lexsort((prices.weight[candidates], conflicts.sum(axis=1)))
    modes, conflicts = candidates[order], conflicts[np.ix_(order, order)]
    ends = np.column_stack([rules.sender[modes], rules.receiver[modes]])
    lone = np.where(rules.radios[ends] == 1, ends, -1)
    share_a_radio = (lone[:, None, :, None] == ends[None, :, None, :]).any(axis=(2, 3)) if copies > 1 else conflicts
    same_channel = np.eye(copies, dtype=bool)
    excludes = bit_rows(np.kron(conflicts, same_channel) | np.kron(share_a_radio, ~same_channel))
    budget, probe = _WORK_AT_EFFORT_1 * effort // (items + 20), interference.workspace()
    chosen, left = deadline.watch(
        lambda stop: heaviest_set(rules, probe, prices, modes, copies, excludes, floor, budget, stop)
    )
    slot = interference.pack(modes[chosen // copies], chosen % copies) if len(chosen) else None
    if left == 0:
        return Heaviest(slot, np.inf)
    return Heaviest(slot, floor if slot is None else interference.slot_value(slot, prices))


class SlotRelaxation:
    """The most valuable slot, under rows that every slot satisfies. They count channels, and do not assign them."""

    def __init__(self, interference: Interference, weight: np.ndarray):
        self.lp, self.column, self.scale = Highs(), np.full(len(weight), -1), weight.max()
        candidates = np.flatnonzero(weight > _NO_WEIGHT)
        self.column[candidates] = self.lp.add_columns(len(candidates), upper=interference.parallel[candidates])
        self.lp.set_costs(self.column[candidates], weight[candidates] / self.scale)
        self._families = valid_families(interference)

    def limit(self, floor: float, deadline: Deadline) -> float:
        """No slot has a higher value. Rows are added until that falls to `floor`, or none is broken."""
        limit = np.inf
        while self.lp.solve(deadline) is Outcome.OPTIMAL:
            limit = self.lp.value * self.scale
            if limit <= floor or not self.add_broken_rows() or deadline.passed:
                break
        return limit

    def add_broken_rows(self) -> int:
        broken = [family.violated(self.lp.primal(self.column).clip(min=0)) for family in self._families]
        for rows in broken:
            self.lp.add_rows(len(rows.names), -np.inf, rows.limit, entries_of(rows.matrix, self.column), broken=True)
        return sum(len(rows.names) for rows in broken)


def _by_mip(
    interference: Interference,
    prices: SlotPrices,
    candidates: np.ndarray,
    floor: float,
    effort: int,
    deadline: Deadline,
) -> Heaviest:
    """Solve the relaxation in whole numbers, and cut off each answer that is no slot."""
    relaxation = SlotRelaxation(interference, prices.weight)
    lp, column, scale, limit = relaxation.lp, relaxation.column, relaxation.scale, relaxation.limit(floor, deadline)
    own = column[candidates]
    for _ in range(min(3 * effort, 100)):
        # Where interference adds up, pairs say too little: only a nearly tight start is worth a MIP.
        if limit <= floor or deadline.passed or (len(interference.rules.gain) and limit > 1.3 * floor):
            break
        lp.solve_integer(own, deadline, nodes=min(100 * effort, 10**6))
        limit = min(limit, lp.bound * scale)
        if lp.value * scale <= floor:
            break
        wanted = np.repeat(candidates, lp.primal(own).round().astype(np.int64))
        slot = interference.pack(wanted[np.argsort(-prices.weight[wanted], kind="stable")])
        if interference.slot_value(slot, prices) > floor:
            return Heaviest(slot, limit)
        if not relaxation.add_broken_rows():
            if interference.channels > 1 or len(slot.modes) == len(wanted):
                break
            misfit = _smallest_misfit(interference, wanted)
            lp.add_rows(
                1, -np.inf, len(misfit) - 1, entries_of(sparse.coo_array([np.ones(len(misfit))]), column[misfit])
            )
    return Heaviest(None, limit)


def _smallest_misfit(interference: Interference, modes: np.ndarray) -> np.ndarray:
    """Modes that do not fit together, though they would without any one of them."""
    for mode in modes:
        if len(interference.pack(rest := modes[modes != mode]).modes) < len(rest):
            modes = rest
    return modes
