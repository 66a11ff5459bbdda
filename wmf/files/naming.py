"""Which of a source's names stand for which column: those that `network.columns` states, or else the usual ones."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from wmf.errors import InputError, listing, suggestion
from wmf.files.columns import Column, Heading, bare, recognise, split_title

_LIKE_A_CAPACITY = re.compile(r"speed|bandw|capac|(bit|data|tx|link).?rate|throughput|bps|bit/?s", re.IGNORECASE)
_LIKE_A_UNIT = re.compile(r"units?$", re.IGNORECASE)


class Naming:
    """One serves all the sources of a network, and so knows at the end which stated names none of them has."""

    def __init__(self, stated: Mapping[str, str] | None = None):
        self.stated = dict(stated or {})
        self.read: set[str] = set()
        """The titles that were taken for some column."""
        self._found: set[str] = set()
        self._seen: dict[str, None] = {}
        self._known: dict[object, dict[Column, Heading]] = {}

    def recognise(self, titles: Iterable[str], columns: tuple[Column, ...]) -> dict[Column, Heading]:
        if (key := (titles := tuple(titles), columns)) not in self._known:
            headings = self._known[key] = self.peek(titles, columns)
            self._seen |= dict.fromkeys(filter(None, titles))
            self._found.update(column.name for column in headings)
            self.read.update(heading.title for heading in headings.values())
        return self._known[key]

    def peek(self, titles: Iterable[str], columns: tuple[Column, ...]) -> dict[Column, Heading]:
        """As `recognise`, for titles that may not be those of the source."""
        titles, named = list(titles), {}
        for column in self.among(columns):
            if (place := _place(self.stated[column.name], titles)) is not None:
                named[column] = Heading(place, titles[place], _unit(titles[place], column))
        for heading in named.values():
            titles[heading.place] = ""
        return recognise(titles, tuple(column for column in columns if column.name not in self.stated)) | named

    def among(self, columns: tuple[Column, ...]) -> tuple[Column, ...]:
        """Those that have a stated name."""
        return tuple(column for column in columns if column.name in self.stated)

    def key(self, column: Column, keys: Iterable[str]) -> str:
        """The key of a JSON object that holds a column which the format gives a name of its own."""
        heading = self.recognise(keys, (column,)).get(column) if column.name in self.stated else None
        return heading.title if heading else self.stated.get(column.name, column.name)

    def not_found(self) -> dict[str, str]:
        return {name: title for name, title in self.stated.items() if name not in self._found}

    def check_all_found(self, field: str = "network.columns") -> None:
        for name, title in self.not_found().items():
            cure = suggestion(title, self._seen) if self._seen and title not in self._seen else "Remove this."
            fault = f"found no column or attribute {title[:60]!r} that could give `{name}`"
            raise InputError(fault, cure, field=f"{field}.{name}")


def capacity_hint(names: Iterable[str]) -> list[str]:
    """For links that state no capacity: a note on those of their other columns that may hold one."""
    likely = [name[:60] for name in names if _LIKE_A_CAPACITY.search(name) and not _LIKE_A_UNIT.search(name)]
    if not likely:
        return []
    # Beside a raw figure, the other one is scaled by a unit that differs from link to link.
    likely.sort(key=lambda name: "raw" not in name.lower())
    setting = f"network.columns: {{capacity: {likely[0]!r}}}"
    return [f"gave every link the default capacity (if {listing(map(repr, likely), 3)} holds it, set {setting})"]


def _place(title: str, titles: list[str]) -> int | None:
    if title in titles:
        return titles.index(title)
    alike = (place for place, other in enumerate(titles) if bare(title) in (bare(other), split_title(other)[0]))
    return next(alike, None) if bare(title) else None


def _unit(title: str, column: Column) -> str:
    """In brackets, or as the title's last word."""
    last = bare(re.split(r"[\s_-]", title)[-1])
    return split_title(title)[1] or (last if last in (column.units or ()) else "")
