"""Upper bounds from rows that every schedule satisfies."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from wmf.errors import WmfError
from wmf.lp.clock import Deadline
from wmf.lp.highs import Highs, Outcome, entries_of
from wmf.lp.linear import LinearModel
from wmf.lp.program import Program
from wmf.model.valid_rows import CliqueRows, link_rows, radio_rows
from wmf.schedule.refinement import Cut


class Outer:
    """The model under valid rows only: its value is an upper bound, and if it has no solution, no schedule does."""

    def __init__(self, linear: LinearModel):
        interference = linear.instance.interference
        self.program = Program(linear, [rows(interference) for rows in (radio_rows, CliqueRows, link_rows)])
        # Where power is chosen, slots use more energy than their modes would alone: a column for each row on energy.
        rows = np.flatnonzero(np.diff(linear.energy.indptr) * len(interference.power_choices) * linear.integer.any())
        self._rows, self._signs = rows, np.where(np.isfinite(linear.row_upper[rows]), 1.0, -1.0)
        entries = np.arange(len(rows)), self.program.rows[rows], self._signs
        self._extra_energy = self.program.lp.add_columns(len(rows), entries)

    def add_cut(self, cut: Cut | None) -> None:
        """No slot is worth more than the limit, so no mix of slots is. All links must be open."""
        if cut is None:
            return
        columns = np.r_[self.program.time_column, self._extra_energy]
        weights = np.r_[cut.weight, -self._signs * cut.row_prices[self._rows]]
        scale = max(abs(weights).max(), 1e-12)
        entries = entries_of(sparse.coo_array([weights / scale]), columns)
        self.program.lp.add_rows(1, -np.inf, cut.limit / scale, entries, broken=True)


def crude_bound(linear: LinearModel, deadline: Deadline) -> float:
    """For when there was no time for better: no source sends more than its links and its radios allow."""
    interference, demands = linear.instance.interference, linear.instance.demands
    number, (row_scale, unit) = interference.network.node_number, linear.scales
    room = np.bincount(interference.sender, interference.modes.capacity * interference.parallel, len(number))
    fastest = np.zeros(len(number))
    np.maximum.at(fastest, interference.sender, interference.modes.capacity)
    room, upper = np.minimum(room, fastest * interference.rules.radios * interference.rules.beams), linear.upper.copy()
    np.minimum.at(upper, linear.demand_column, room[[number[d.source] for d in demands]] / linear.demand_factor)
    if linear.concurrent:
        level, rates, _ = linear.concurrent
        upper[level] = min(upper[level], (upper[linear.demand_column] * linear.demand_factor / rates).min())
    flows = np.concatenate([np.empty(0, dtype=np.int64), *(columns for _, columns in linear.streams or ())])
    upper[flows] = np.minimum(upper[flows], interference.best_capacity.max() * interference.channels)
    # Rows on flows are many, so keep only those that may be all that holds some variable.
    on_flows, on_unlimited = (
        np.diff(linear.own[:, some].indptr) > 0 for some in (flows, np.isinf(upper - linear.lower))
    )
    kept = np.flatnonzero(~on_flows | on_unlimited)
    # Whatever the links could add to a row is taken off its limits.
    per_mode = linear.per_mode[kept]
    least, most = (per_mode.multiply(side) @ interference.parallel for side in (per_mode < 0, per_mode > 0))
    lp = Highs()
    columns = lp.add_columns(len(unit), lower=linear.lower / unit, upper=upper / unit)
    limits = (linear.row_lower[kept] - most) * row_scale[kept], (linear.row_upper[kept] - least) * row_scale[kept]
    lp.add_rows(len(kept), *limits, entries_of((linear.own * row_scale[:, None] * unit)[kept], columns))
    lp.set_costs(columns[-1], 1)
    if lp.solve(deadline) is not Outcome.OPTIMAL:
        raise WmfError("HiGHS found no bound on the objective; are the model's numbers far apart in size?")
    return lp.value * unit[-1]
