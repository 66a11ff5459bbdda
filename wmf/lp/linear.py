"""A model as sparse matrices, so that a warm LP can honour any block's rows with no call to Pyomo."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from wmf.model.commodities import Commodity
from wmf.model.instance import Instance
from wmf.model.on_demand import RowFamily
from wmf.model.quantities import Part


class Origin(NamedTuple):
    """Where a row comes from."""

    part: Part | None
    """None for what a user added to the model by hand."""
    component: Any
    """The Pyomo constraint or objective, or the shared variable whose bounds the row states."""


class Family(NamedTuple):
    rows: RowFamily
    columns: np.ndarray | None = None
    """None: its rows are on the modes' airtimes."""
    constraint: Any = None
    """The Pyomo constraint that stands for it."""


@dataclass(frozen=True, eq=False)
class LinearModel:
    """Maximise the last column, subject to `row_lower <= own x + load L + airtime A + energy E <= row_upper`.

    The last row holds that column below the objective. L, A and E are by link, and follow from the modes' airtimes.
    """

    instance: Instance
    variables: list[Any]
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray

    origins: list[Origin]
    own: sparse.csr_array
    load: sparse.csr_array
    airtime: sparse.csr_array
    energy: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    families: list[Family]

    demand_column: np.ndarray
    demand_factor: np.ndarray
    """A demand's throughput is this factor times its column."""
    streams: list[tuple[Commodity, np.ndarray]] | None
    """The columns of each commodity's flow, link by link. None where routes are generated instead."""
    flow_columns: np.ndarray | None
    """Demands by links, where the model has `flow`."""
    levelling: np.ndarray | None
    """For a lexicographic objective, the row that holds each demand above the level."""

    @property
    def objective_column(self) -> int:
        return len(self.lower) - 1

    @cached_property
    def per_mode(self) -> sparse.csr_array:
        """The coefficient of each mode's airtime in each row."""
        interference = self.instance.interference
        of_link, modes = interference.of_link, interference.modes
        total = self.load @ (of_link * modes.capacity) + self.airtime @ of_link + self.energy @ (of_link * modes.power)
        return sparse.csr_array(total)

    def rewards(self, matrix: sparse.csr_array) -> np.ndarray:
        """The rows that more of some quantity of `matrix` could help to satisfy."""
        entries = sparse.coo_array(matrix)
        limit = np.where(entries.data > 0, self.row_lower[entries.row], self.row_upper[entries.row])
        return np.unique(entries.row[np.isfinite(limit) & (entries.data != 0)])

    @cached_property
    def scalable(self) -> bool:
        """Whether a solution stays one, with its value in proportion, when everything is scaled down."""
        holds_zero = (np.r_[self.lower, self.row_lower] <= 0).all() and (np.r_[self.upper, self.row_upper] >= 0).all()
        return bool(holds_zero and self.row_upper[-1] == 0 and not self.integer.any())

    @cached_property
    def concurrent(self) -> tuple[int, np.ndarray, np.ndarray] | None:
        """If throughputs appear only in rows `rate * z <= throughput` for one z: its column, the rates and the rows."""
        count = len(self.demand_column)
        if (self.demand_column == self.demand_column[0]).all() and count > 1:
            return int(self.demand_column[0]), self.demand_factor, np.empty(0, dtype=np.int64)
        throughputs = sparse.csc_array(self.own[:, :count])
        if any(family.columns is not None and family.columns.min() < count for family in self.families):
            return None
        if (np.diff(throughputs.indptr) != 1).any() or (throughputs.data >= 0).any():
            return None
        if len(np.unique(rows := throughputs.indices)) < count:
            return None
        others = sparse.csr_array(self.own[rows][:, count:])
        plain = (
            (self.row_upper[rows] == 0).all() and np.isinf(self.row_lower[rows]).all() and self.per_mode[rows].nnz == 0
        )
        if not plain or (np.diff(others.indptr) != 1).any():
            return None
        level = count + int(others.indices[0])
        if (others.indices != others.indices[0]).any() or (others.data <= 0).any() or level == self.objective_column:
            return None
        return (level, others.data / -throughputs.data, rows) if self.lower[level] >= 0 else None

    def with_one_level(self) -> LinearModel:
        """A concurrent model with each throughput fixed at `rate * z`, which loses nothing and saves a row for each."""
        assert self.concurrent is not None
        level, rates, dropped = self.concurrent
        count, rows = len(rates), np.delete(np.arange(len(self.origins)), dropped)
        return replace(
            self,
            variables=self.variables[count:],
            lower=self.lower[count:],
            upper=self.upper[count:],
            integer=self.integer[count:],
            origins=[self.origins[row] for row in rows],
            own=self.own[rows][:, count:],
            load=self.load[rows],
            airtime=self.airtime[rows],
            energy=self.energy[rows],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            families=[f if f.columns is None else f._replace(columns=f.columns - count) for f in self.families],
            demand_column=np.full(count, level - count),
            demand_factor=rates,
        )

    @cached_property
    def scales(self) -> tuple[np.ndarray, np.ndarray]:
        """A factor for each row and a unit for each column that bring numbers near 1, whatever units the user chose."""
        capacity = self.instance.interference.best_capacity
        capacity = capacity[capacity > 0]
        # Slow links set the pace, so the harmonic mean; but a few that are next to useless must not.
        traffic = max(1 / np.mean(1 / capacity), 1e-4 * np.median(capacity)) / len(self.demand_column)
        unit = np.where(self.integer, 1.0, 0.0)
        unit[self.demand_column] = traffic / self.demand_factor.mean()
        for columns in [*(columns for _, columns in self.streams or ()), self.flow_columns]:
            if columns is not None:
                unit[columns] = traffic
        own, on_links = abs(self.own), abs(self.per_mode).max(axis=1).toarray().ravel()

        def largest_terms() -> np.ndarray:
            return np.maximum((own * unit).max(axis=1).toarray().ravel(), on_links)

        # Any other variable gets the unit at which it weighs as much as the rest of its rows.
        for _ in range(4):
            size, entries = largest_terms(), sparse.coo_array(own)
            telling = (unit[entries.col] == 0) & (size[entries.row] > 0) & (entries.data > 0)
            columns, logs = entries.col[telling], np.log(size[entries.row[telling]] / entries.data[telling])
            votes = np.bincount(columns, minlength=len(unit))
            unit[votes > 0] = np.exp(np.bincount(columns, logs, len(unit))[votes > 0] / votes[votes > 0])
        unit[unit == 0] = 1.0

        # A small limit must be met to within a share of itself, not of the row's largest coefficient.
        size, limits = largest_terms(), abs(np.column_stack([self.row_lower, self.row_upper]))
        limit = np.where(limits > 0, limits, np.inf).min(axis=1)
        return 1 / np.where(size > 0, np.clip(limit, 1e-6 * size, size), 1.0), unit
