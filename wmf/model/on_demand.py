"""Families of rows that are too many or too dense to write out. Only those that a solution breaks are added."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
from scipy import sparse

VIOLATION = 2e-8
"""A row counts as broken beyond this share of its limit, which is well above the LP solver's tolerance."""

_ROWS_A_ROUND = 30
_CELLS_KEPT = 25_000_000
_CELLS_AT_ONCE = 250_000


class TooManyRowsError(Exception):
    """A family cannot be listed."""


@dataclass(frozen=True, eq=False)
class Rows:
    """`matrix @ values <= limit`, with a name for each row."""

    names: list[str]
    matrix: sparse.csr_array
    limit: np.ndarray
    certain: bool = True
    """False if the search was cut short, so that finding no row proves nothing."""

    def only(self, rows: Sequence[int] | np.ndarray) -> Rows:
        if len(rows) == len(self.names):
            return self
        return Rows([self.names[row] for row in rows], self.matrix[rows], self.limit[rows], self.certain)


class RowFamily(Protocol):
    def violated(self, values: np.ndarray) -> Rows:
        """Some of the rows that `values` break, and at least one if there is any."""

    def every_row(self) -> Iterator[Rows]:
        """The whole family, in batches."""


def listed(family: RowFamily, most_terms: int, gives_up: Callable[[], bool] = lambda: False) -> list[Rows] | None:
    """All of its rows, or None if they are too many."""
    batches, terms = [], 0
    try:
        for rows in family.every_row():
            batches.append(rows)
            if (terms := terms + rows.matrix.nnz) > most_terms or gives_up():
                return None
    except TooManyRowsError:
        return None
    return batches


@dataclass(frozen=True, eq=False)
class FormulaRows:
    """A row for each column, with a positive limit and with coefficients, none negative, that follow from a formula."""

    coefficients: Callable[[np.ndarray, np.ndarray], np.ndarray]
    """The table for the given rows and columns."""
    limit: np.ndarray
    names: Sequence[str]
    width: int
    """Further columns, which stand for cables, have no row and are in none."""
    _columns: dict[int, np.ndarray] = field(default_factory=dict, init=False, repr=False)
    """Solutions keep to much the same links from round to round, so the latest columns are kept."""

    def violated(self, values: np.ndarray) -> Rows:
        support = np.flatnonzero(values[: len(self.names)] > 0)
        congestion = self._activity(support, values) / self.limit
        broken = np.flatnonzero(congestion > 1 + VIOLATION)
        return self._rows(self._unlike(broken[np.argsort(-congestion[broken], kind="stable")], support, values))

    def every_row(self) -> Iterator[Rows]:
        return (self._rows(batch) for batch in self._batches(len(self.names)))

    def _activity(self, support: np.ndarray, values: np.ndarray) -> np.ndarray:
        count, kept = len(self.names), self._columns
        room = min(_CELLS_KEPT // count, 2 * len(support))
        new = np.array([c for c in support.tolist() if c not in kept], dtype=np.int64)
        for column in kept.keys() - support.tolist() if len(kept) + len(new) > room else ():
            del kept[column]
        activity = sum((values[c] * kept[c] for c in support.tolist() if c in kept), np.zeros(count))
        for batch in np.array_split(new, 1 + count * len(new) // max(count, _CELLS_AT_ONCE)) if len(new) else ():
            columns = self.coefficients(np.arange(count), batch).T
            activity += values[batch] @ columns
            kept.update(zip(batch[: max(0, room - len(kept))].tolist(), map(np.copy, columns), strict=False))
        return activity

    def _unlike(self, ranked: np.ndarray, support: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The worst rows tend to be near copies. Keep one only if mending those before it would leave it broken."""
        ranked = ranked[: 20 * _CELLS_AT_ONCE // max(1, len(support))]
        table, left = self.coefficients(ranked, support) / self.limit[ranked, None], values[support].copy()
        kept: list[int] = []
        while len(ranked) and len(kept) < max(_ROWS_A_ROUND, len(support) // 10):
            activity = table @ left
            worst = int(activity.argmax())
            if kept and activity[worst] <= 1 + VIOLATION:
                break
            kept.append(worst)
            row = table[worst].copy()
            left = np.maximum(0, left - row * left * (activity[worst] - 1) / (row**2 @ left))
            table[worst] = 0
        return ranked[kept]

    def _batches(self, width: int) -> list[np.ndarray]:
        count = len(self.names)
        return np.array_split(np.arange(count), 1 + count * width // max(width, _CELLS_AT_ONCE))

    def _rows(self, rows: np.ndarray) -> Rows:
        matrix = sparse.csr_array(self.coefficients(rows, np.arange(len(self.names))))
        matrix.resize(len(rows), self.width)
        return Rows([self.names[row] for row in rows], matrix, self.limit[rows])


@dataclass(frozen=True, eq=False)
class StoredRows:
    """Sparse rows that are all at hand, of which few will bind."""

    rows: Rows

    def violated(self, values: np.ndarray) -> Rows:
        return self.rows.only(np.flatnonzero(self.rows.matrix @ values > self.rows.limit * (1 + VIOLATION)))

    def every_row(self) -> Iterator[Rows]:
        yield self.rows


@dataclass(frozen=True, eq=False)
class SummedRows:
    """A family whose columns are each the sum of some finer ones, such as a mode's airtime on each channel."""

    family: RowFamily
    parts: sparse.csr_array
    """Its columns by the finer ones."""

    def violated(self, values: np.ndarray) -> Rows:
        return self._spread(self.family.violated(self.parts @ values))

    def every_row(self) -> Iterator[Rows]:
        return map(self._spread, self.family.every_row())

    def _spread(self, rows: Rows) -> Rows:
        return replace(rows, matrix=rows.matrix @ self.parts)
