"""`timetable`: what each node does, slot by slot through the frame."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from wmf.errors import InputError
from wmf.output.inert_text import write_table
from wmf.result import Result, Transmission
from wmf.result.order import slot_times

_MOST_ROWS = 20_000_000


def write(result: Result, path: Path) -> None:
    if (rows := 2 * sum(slot.count * len(slot.links) for slot in result.slots)) > _MOST_ROWS:
        cure = "Solve again with a shorter --frame, or export `slots`, which counts the repeats."
        raise InputError(f"the timetable has {rows:,} rows; the limit is {_MOST_ROWS:,}", cure, field="frame")
    write_table(path, ["node", "time", "slot", "action", "peer", "channel", "capacity", "power", "busy"], _rows(result))


def _rows(result: Result) -> Iterator[tuple[object, ...]]:
    times = slot_times(result)
    duties: dict[str, list[tuple[int, str, str, Transmission]]] = defaultdict(list)
    for number, slot in enumerate(result.slots):
        for sent in slot.links:
            duties[sent.source].append((number, "send", sent.target, sent))
            duties[sent.target].append((number, "receive", sent.source, sent))
    for node in result.problem.network.nodes or ():
        rows = [
            (node.id, time, number, action, peer, sent.channel, sent.capacity, sent.power, sent.busy)
            for number, action, peer, sent in duties[node.id]
            for time in times[number]
        ]
        yield from sorted(rows, key=lambda row: row[1])
