"""`slots`: a row for each transmission of each distinct slot."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from wmf.output.inert_text import write_table
from wmf.result import Result

COLUMNS = {
    "slot": int,
    "count": int,
    "frame": int,
    "source": str,
    "target": str,
    "channel": int,
    "capacity": float,
    "power": float,
    "busy": float,
}


def write(result: Result, path: Path) -> None:
    write_table(path, list(COLUMNS), rows(result))


def rows(result: Result) -> Iterator[tuple[object, ...]]:
    return (
        (number, slot.count, result.frame, sent.source, sent.target, sent.channel, sent.capacity, sent.power, sent.busy)
        for number, slot in enumerate(result.slots)
        for sent in slot.links
    )
