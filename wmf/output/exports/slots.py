"""`slots`: a row for each transmission of each distinct slot."""

from __future__ import annotations

from pathlib import Path

from wmf.output.inert_text import write_table
from wmf.result import Result


def write(result: Result, path: Path) -> None:
    rows = (
        (number, slot.count, result.frame, sent.source, sent.target, sent.channel, sent.capacity, sent.power, sent.busy)
        for number, slot in enumerate(result.slots)
        for sent in slot.links
    )
    write_table(path, ["slot", "count", "frame", "source", "target", "channel", "capacity", "power", "busy"], rows)
