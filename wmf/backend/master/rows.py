"""A program's rows on traffic: those that the model writes out, and those that its families generate."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from scipy import sparse

from wmf.backend.duals import Generated
from wmf.lp.interface import NO_ENTRIES, ById, Entries, Lp, entries_of, joined
from wmf.lp.linear import Family, LinearModel
from wmf.model.on_demand import Rows

_DENSE, _MODES_OF_A_COSTLY_ROW = 0.3, 1000
"""Each route has a coefficient in such a row, so every pivot pays for it."""


class ModelRows:
    """The model's written rows, scaled.

    A block may have a row for each demand and link, of which routes touch few. So a row that only a flow can break
    stays out of the LP until a route has a coefficient in it.
    """

    def __init__(self, linear: LinearModel, lp: Lp, columns: np.ndarray, per_mode: sparse.csr_array):
        """`per_mode` is what the columns for traffic pay for a unit of airtime."""
        self.linear, self.lp, self._columns = linear, lp, columns
        self.scale, unit = linear.scales
        self._own = sparse.csr_array(linear.own * self.scale[:, None] * unit)
        self._by_mode, self._by_flow, self.reserved = (
            sparse.csr_array((terms * self.scale[:, None]).T) for terms in (per_mode, linear.flow, linear.reserved)
        )
        self._flow_place = np.full(len(linear.demand_column), -1)
        self._flow_place[linear.flow_demands] = np.arange(len(linear.flow_demands))
        self.ids = np.full(len(self.scale), -1)
        """-1 while a row is out."""
        self._add(np.flatnonzero(~_only_flows_can_break(linear)))

        rows, signs = _sides_that_may_break(linear)
        rows, signs = self.ids[rows[self.ids[rows] >= 0]], signs[self.ids[rows] >= 0]
        self.artificial = lp.add_columns(len(rows), (np.arange(len(rows)), rows, signs), upper=0)
        """With these, phase 1 always has a solution, and so duals that can prove the model infeasible."""

    def entries_of_airtime(self, airtime: sparse.csr_array) -> Entries:
        """For new columns, each of which takes a row of these airtimes by mode."""
        return entries_of(airtime @ self._by_mode, self.ids) if self._by_mode.nnz else NO_ENTRIES

    def entries_of_flows(self, loads: sparse.coo_array, demands: np.ndarray) -> Entries:
        """For new columns, each of which is a row of these loads by link, and belongs to one of the demands."""
        if not self._by_flow.nnz:
            return NO_ENTRIES
        place = self._flow_place[demands][loads.row]
        counted, flows = place >= 0, place * loads.shape[1] + loads.col
        shape = loads.shape[0], self._by_flow.shape[0]
        terms = (
            sparse.csr_array((loads.data[counted], (loads.row[counted], flows[counted])), shape=shape) @ self._by_flow
        )
        self._add(np.unique(terms.indices[self.ids[terms.indices] < 0]))
        return entries_of(terms, self.ids)

    def airtime_prices(self, dual: ById) -> np.ndarray:
        return self._by_mode @ dual(self.ids)

    def flow_prices(self, dual: ById) -> dict[int, np.ndarray]:
        """For each demand whose flow is in some row, what a unit of it costs there on each link."""
        if not len(demands := self.linear.flow_demands):
            return {}
        prices = (self._by_flow @ dual(self.ids)).reshape(len(demands), -1)
        return dict(zip(demands.tolist(), prices, strict=True))

    def _add(self, rows: np.ndarray) -> None:
        if len(rows):
            lower, upper = (limit[rows] * self.scale[rows] for limit in (self.linear.row_lower, self.linear.row_upper))
            self.ids[rows] = self.lp.add_rows(len(rows), lower, upper, entries_of(self._own[rows], self._columns))


def _only_flows_can_break(linear: LinearModel) -> np.ndarray:
    """The rows that hold without any flow, whatever the values of their variables."""
    terms, rows = sparse.coo_array(linear.own), len(linear.origins)
    ends = terms.data * linear.lower[terms.col], terms.data * linear.upper[terms.col]
    least, most = (np.bincount(terms.row, extreme(*ends), rows) for extreme in (np.minimum, np.maximum))
    only_on_flows = (np.diff(linear.flow.indptr) > 0) & (np.diff(linear.per_mode.indptr) == 0)
    only_on_flows[linear.rewarding_rows] = False
    return only_on_flows & (linear.row_lower <= least) & (most <= linear.row_upper)


def _sides_that_may_break(linear: LinearModel) -> tuple[np.ndarray, np.ndarray]:
    """The rows that may not hold with no traffic and the variables near 0, each with the sign that mends it."""
    at_rest = linear.own @ np.clip(0, linear.lower, linear.upper)
    has_integers = np.diff(linear.own[:, linear.integer].indptr) > 0
    too_low = np.flatnonzero(np.isfinite(linear.row_lower) & (has_integers | (at_rest < linear.row_lower)))
    too_high = np.flatnonzero(np.isfinite(linear.row_upper) & (has_integers | (at_rest > linear.row_upper)))
    return np.r_[too_low, too_high], np.r_[np.ones(len(too_low)), -np.ones(len(too_high))]


class GeneratedRows:
    def __init__(self, written: ModelRows):
        self.lp, self._unit = written.lp, written.linear.scales[1]
        self.batches: list[Generated] = []
        self._ids, self._scales, self._airtime_limits = np.empty(0, dtype=np.int64), np.empty(0), np.empty(0)
        self._modes = len(written.linear.instance.interference.modes)
        self._names: dict[int, set[str]] = defaultdict(set)
        self._by_mode: list[tuple[np.ndarray, sparse.csr_array]] = []
        """Ids of rows on airtimes, and modes by those rows."""
        self.are_dense = False
        self._removable: dict[int, tuple[int, str]] = {}
        """By id, the family and the name of each row that may still be taken out."""
        self._taken_out: set[tuple[int, str]] = set()

    def unseen(self, family: Family, rows: Rows) -> Rows:
        """A row that is there already can only seem broken within the solver's tolerance."""
        known = self._names[id(family.rows)]
        return rows.only([row for row, name in enumerate(rows.names) if name not in known])

    def add(self, family: Family, rows: Rows, entries: Entries) -> None:
        # Only rows with the limit 0 have no scale of their own.
        scale = 1.0 if family.columns is None or rows.limit.any() else 1 / self._unit[family.columns[0]]
        new, columns, values = entries
        ids = self.lp.add_rows(len(rows.names), -np.inf, rows.limit, (new, columns, values * scale), broken=True)
        self._names[id(family.rows)].update(rows.names)
        self.batches.append(Generated(family, rows))
        is_dense = rows.matrix.nnz > _DENSE * len(ids) * self._modes and self._modes > _MODES_OF_A_COSTLY_ROW
        self.are_dense |= is_dense
        if is_dense or family.columns is not None:
            keys = ((row, (id(family.rows), name)) for row, name in zip(ids.tolist(), rows.names, strict=True))
            self._removable |= {row: key for row, key in keys if key not in self._taken_out}
        self._ids, self._scales = np.r_[self._ids, ids], np.r_[self._scales, np.full(len(ids), scale)]
        self._airtime_limits = np.r_[self._airtime_limits, rows.limit * (family.columns is None)]
        if family.columns is None:
            self._by_mode.append((ids, sparse.csr_array(rows.matrix.T)))
            # Merging blocks of like size keeps both their number and the cost of merging small.
            while len(self._by_mode) > 1 and self._by_mode[-2][1].nnz < 2 * self._by_mode[-1][1].nnz:
                merged, blocks = zip(*self._by_mode[-2:], strict=True)
                self._by_mode[-2:] = [(np.concatenate(merged), sparse.hstack(blocks, format="csr"))]

    def entries_of_airtime(self, airtime: sparse.csr_array) -> Entries:
        return joined(*(entries_of(airtime @ by_mode, ids) for ids, by_mode in self._by_mode))

    def prune(self) -> None:
        """Right after a solve: take out costly rows that are slack. One that comes back stays for good.

        A dense row slows every pivot, and each old tangent to a curve costs a pivot as the optimum moves on.
        """
        if not self._removable:
            return
        idle = sorted(self._removable.keys() & self.lp.basic()[0].tolist())
        for row in idle:
            family, name = key = self._removable.pop(row)
            self._names[family].remove(name)
            self._taken_out.add(key)
        for place, (ids, by_mode) in enumerate(self._by_mode):
            if not (is_in := ~np.isin(ids, idle)).all():
                self._by_mode[place] = ids[is_in], by_mode[:, is_in]
        self.lp.delete_rows(np.array(idle, dtype=np.int64))

    def prices(self, dual: ById) -> np.ndarray:
        """Of all batches, one after the other, for the rows as their families state them."""
        return dual(self._ids).clip(min=0) * self._scales

    def allowed(self, dual: ById) -> float:
        """The limits of the rows on airtimes, at their prices."""
        return float(dual(self._ids).clip(min=0) @ self._airtime_limits)

    def airtime_prices(self, dual: ById) -> np.ndarray:
        return sum((by_mode @ dual(ids).clip(min=0) for ids, by_mode in self._by_mode), np.zeros(self._modes))
