"""Generated columns, and how long each has been idle."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import Generic, TypeVar

import numpy as np

from wmf.lp.interface import Lp

Item = TypeVar("Item")


class Pool(Generic[Item]):
    def __init__(self, key: Callable[[Item], Hashable]):
        self.items: list[Item] = []
        self.columns = np.empty(0, dtype=np.int64)
        self._idle = np.empty(0, dtype=np.int64)
        self._key = key
        self._column: dict[Hashable, int] = {}

    def __len__(self) -> int:
        return len(self.items)

    def unseen(self, items: Iterable[Item]) -> list[Item]:
        keyed = {self._key(item): item for item in items}
        return [item for key, item in keyed.items() if key not in self._column]

    def extend(self, items: list[Item], columns: np.ndarray) -> None:
        self.items += items
        self._column.update(zip(map(self._key, items), columns.tolist(), strict=True))
        self.columns, self._idle = np.r_[self.columns, columns], np.r_[self._idle, 0 * columns]

    def columns_of(self, items: Iterable[Item]) -> np.ndarray:
        """-1 for an item that is not here."""
        return np.array([self._column.get(self._key(item), -1) for item in items], dtype=np.int64)

    def places(self, items: Iterable[Item]) -> np.ndarray:
        return np.searchsorted(self.columns, self.columns_of(items))

    def prune(self, lp: Lp, basic: np.ndarray, keep: int) -> None:
        """Of the columns outside the basis, delete all but the `keep` that were in it last."""
        self._idle = np.where(np.isin(self.columns, basic), 0, self._idle + 1)
        spare = np.flatnonzero(self._idle > 0)
        if len(spare) > 1.3 * keep:
            ranked = spare[np.lexsort((-lp.reduced_cost(self.columns[spare]), self._idle[spare]))]
            self.delete(lp, ranked[keep:])

    def delete(self, lp: Lp, places: np.ndarray) -> None:
        lp.delete_columns(self.columns[places])
        kept, keys = np.delete(np.arange(len(self)), places), list(self._column.items())
        self.items, self._column = [self.items[i] for i in kept], dict(keys[i] for i in kept)
        self.columns, self._idle = self.columns[kept], self._idle[kept]
