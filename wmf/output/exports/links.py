"""`links`: a row for each one-way link, with its airtime and load."""

from __future__ import annotations

from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path

from wmf.output.exports.facts import link_facts
from wmf.output.inert_text import write_table
from wmf.result import Result

COLUMNS = {
    "source": str,
    "target": str,
    "capacity": float,
    "slots": int,
    "airtime": float,
    "load": float,
    "energy": float,
}


def write(result: Result, path: Path) -> None:
    write_table(path, list(COLUMNS), rows(result))


def rows(result: Result) -> Iterator[tuple[object, ...]]:
    return map(attrgetter(*COLUMNS), link_facts(result))
