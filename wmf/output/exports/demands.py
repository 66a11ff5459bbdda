"""`demands`: a row for each demand, with what it gets and how long that takes."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from wmf.output.inert_text import write_table
from wmf.result import Result
from wmf.result.delays import delays

COLUMNS = {"demand": int, "source": str, "target": str, "throughput": float, "delay": float, "longest_delay": float}


def write(result: Result, path: Path) -> None:
    write_table(path, list(COLUMNS), rows(result))


def rows(result: Result) -> Iterator[tuple[object, ...]]:
    """A demand with several ends has no `target`."""
    for number, (got, delay) in enumerate(zip(result.demands, delays(result), strict=True)):
        yield number, got.source, got.target, got.throughput, *(delay or (None, None))
