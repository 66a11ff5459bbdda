"""The columns of a pandas DataFrame, read under the same names and units as those of a table."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from wmf.errors import InputError
from wmf.files.columns import Column, Heading
from wmf.files.naming import Naming
from wmf.files.numbers import readings
from wmf.spec.ids import id_text


def is_frame(value: object) -> bool:
    # Whoever holds a DataFrame has imported pandas already; nobody else need have it.
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame)


class FrameColumns:
    """Those that are among `known`, and the others. A level of the index counts if it is named as a known column."""

    def __init__(self, frame: Any, known: tuple[Column, ...], naming: Naming):
        self.labels = frame.index.tolist()
        titles = [str(title).strip() for title in frame.columns]
        if twice := [title for title in titles if titles.count(title) > 1]:
            raise InputError(f"two columns are named {twice[0]!r}", "Remove or rename one.")
        self._series = {title: frame.iloc[:, place] for place, title in enumerate(titles)}
        for level, name in enumerate(frame.index.names):
            if name is not None:
                self._series.setdefault(str(name), frame.index.get_level_values(level))
        self.headings = naming.recognise(self._series, known)
        read = {heading.title for heading in self.headings.values()}
        self.others = [title for title in titles if title not in read]
        kept = [heading.title for column, heading in self.headings.items() if column.stays_an_attribute]
        self._attributes = self.others + kept
        if twice := [title for title in self.others if title.lower() in map(str.lower, read)]:
            raise InputError(f"two columns are named {twice[0]!r}", "Remove or rename one.")

    def rows(self) -> Iterator[tuple[Any, dict[str, Any], dict[str, Any]]]:
        """Each row's label, its filled cells by the name of their known column, and its other cells by title."""
        known = {column.name: self._values(column, heading) for column, heading in self.headings.items()}
        others = {title: cells(self._series[title]) for title in self._attributes}
        for row, label in enumerate(self.labels):
            record = {name: values[row] for name, values in known.items() if values[row] is not None}
            yield label, record, {title: values[row] for title, values in others.items()}

    def _values(self, column: Column, heading: Heading) -> list[Any]:
        values = []
        for label, cell in zip(self.labels, cells(self._series[heading.title]), strict=True):
            try:
                values.append(cell_value(column, cell, heading.unit))
            except InputError as error:
                error.field = f"loc[{label!r}].{heading.title}"
                raise
        return values


def cells(series: Any) -> list[Any]:
    """None wherever pandas sees no value."""
    missing = series.isna().tolist() if getattr(series, "nlevels", 1) == 1 else [False] * len(series)
    # As a Python float, a float32 of 0.1 would read 0.10000000149.
    values = series.to_numpy() if series.dtype == np.float32 else series.tolist()
    return [None if is_missing else value for value, is_missing in zip(values, missing, strict=True)]


def cell_value(column: Column, cell: Any, unit: str = "") -> Any:
    if cell is None:
        return None
    if column.kind == "text":
        return column.value(_id(cell))
    if column.kind == "number" and isinstance(cell, str) and "," in cell:
        values, _ = readings(cell)
        if len(set(values.values())) > 1:
            fault = f"{cell!r} may mean {values['.']:g} or {values[',']:g}"
            raise InputError(fault, "Make the column numeric, as with `decimal` or `thousands` in read_csv.")
    return column.value(cell, unit)


def _id(cell: Any) -> str:
    """One missing value turns a column of integers into floats."""
    if isinstance(cell, list | set | dict | np.ndarray):
        raise InputError(f"a {type(cell).__name__} is no id", "Give one node to a cell.")
    if not isinstance(cell, float | np.floating) or not float(cell).is_integer():
        return id_text(cell)
    if abs(np.spacing(cell)) > 1:
        raise InputError(f"as a float, the id {cell} has lost digits", "Read the column with dtype=str.")
    return str(int(cell))
