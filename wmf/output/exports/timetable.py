"""`timetable`: what each node does, slot by slot through the frame."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from wmf.errors import InputError
from wmf.output.inert_text import write_table
from wmf.result import Result, Transmission
from wmf.result.order import slot_times

COLUMNS = {
    "node": str,
    "time": int,
    "slot": int,
    "action": str,
    "peer": str,
    "channel": int,
    "capacity": float,
    "power": float,
    "busy": float,
}
_MOST_ROWS = 20_000_000


def write(result: Result, path: Path) -> None:
    write_table(path, list(COLUMNS), rows(result))


def rows(result: Result) -> Iterator[tuple[object, ...]]:
    if (count := 2 * sum(slot.count * len(slot.links) for slot in result.slots)) > _MOST_ROWS:
        cure = "Solve again with a shorter --frame, or export `slots`, which counts the repeats."
        raise InputError(f"the timetable has {count:,} rows; the limit is {_MOST_ROWS:,}", cure, field="frame")
    times = slot_times(result)
    duties: dict[str, list[tuple[int, str, str, Transmission]]] = defaultdict(list)
    for number, slot in enumerate(result.slots):
        for sent in slot.links:
            duties[sent.source].append((number, "send", sent.target, sent))
            duties[sent.target].append((number, "receive", sent.source, sent))
    for node in result.problem.network.nodes or ():
        own = [
            (node.id, time, number, action, peer, sent.channel, sent.capacity, sent.power, sent.busy)
            for number, action, peer, sent in duties[node.id]
            for time in times[number]
        ]
        yield from sorted(own, key=lambda row: row[1])
