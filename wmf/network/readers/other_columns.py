"""The columns of a table that wmf has no use for, as attributes. Their cells are read when one is asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from sys import intern

from wmf.errors import InputError
from wmf.files.columns import Column, Heading
from wmf.files.numbers import marks_shown
from wmf.files.scalars import Scalar, from_cell, is_number, without_blanks
from wmf.files.tables import Table
from wmf.network.attributes import Owner


@dataclass
class OtherColumns:
    table: Table
    headings: Mapping[Column, Heading]
    """The columns that wmf reads itself."""
    decimal: str | None
    ids: tuple[list[str | None], ...]
    """A column of node ids, or the columns of sources and of targets."""

    def names(self) -> list[str]:
        return [self.table.titles[place] for place in self._places]

    def stated(self, name: str) -> Iterator[tuple[Owner, Scalar]]:
        places = [place for place in self._places if self.table.titles[place] == name]
        if len(places) > 1:
            raise InputError(f"two columns are named {name!r}", "Remove or rename one.", line=self.table.header_line)
        if not places:
            return
        lines, columns = self._cells
        cells, mark, values = columns[places[0]], self._mark(), {}
        for text in dict.fromkeys(cells):
            try:
                values[text] = from_cell(text, mark(text))
            except InputError as error:
                error.field, error.line = name, lines[cells.index(text)]
                raise
        values = without_blanks(values)
        for *ids, text in zip(*self.ids, cells, strict=True):
            if text in values and all(ids):
                yield ids[0] if len(ids) == 1 else (ids[0], ids[1]), values[text]

    @cached_property
    def _places(self) -> list[int]:
        read = {heading.place for column, heading in self.headings.items() if not column.stays_an_attribute}
        return [place for place, title in enumerate(self.table.titles) if title and place not in read]

    @cached_property
    def _cells(self) -> tuple[list[int], list[list[str]]]:
        """The line of each row, and the cells of each column."""
        lines: list[int] = []
        columns: list[list[str]] = [[] for _ in self.table.titles]
        for line, row in replace(self.table, notes=[]).rows():
            lines.append(line)
            for column, cell in zip(columns, row, strict=True):
                column.append(intern(cell))
        return lines, columns

    def _mark(self) -> Callable[[str], str | None]:
        """The columns that must hold numbers count first, since `1,6` elsewhere may be a list."""
        _, columns = self._cells
        numbers: list[Iterable[str]]
        numbers = [set(columns[heading.place]) for column, heading in self.headings.items() if column.kind == "number"]
        if not any(map(marks_shown, numbers)):
            numbers = [filter(is_number, set(columns[place])) for place in self._places]
        return self.table.decimal_mark(numbers, self.decimal)
