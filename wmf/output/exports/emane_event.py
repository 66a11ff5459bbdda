"""The event that carries a node's schedule to EMANE. It is one protobuf message, and must fit one UDP datagram."""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

LARGEST_DATAGRAM = 65_507
"""What UDP carries over IPv4, in bytes."""

Settings = Mapping[str, int | float]
"""Attributes of the schedule's XML. Each becomes one field: `power` a double, and any other a varint."""

_TAG = 1
"""No field of these messages has a number above 15, so one byte names it."""
_SMALL_FIELD = _TAG + 1
_LENGTH_PREFIX, _UUID, _DOUBLE = 2, 16, 8


@dataclass(frozen=True)
class Duty:
    """What some NEMs do at some times of the frame."""

    times: Sequence[int]
    """In rising order."""
    nems: Collection[int]
    action: Literal["tx", "rx", "idle"]
    settings: Settings = field(default_factory=dict)


def datagram_sizes(structure: Settings, defaults: Settings, duties: Iterable[Duty]) -> dict[int, int]:
    """By NEM, the bytes that `emaneevent-tdmaschedule` sends it. See EMANE's tdmascheduleevent.proto."""
    slots: Counter[int] = Counter()
    for duty in duties:
        slots.update(dict.fromkeys(duty.nems, _slots(duty)))
    frame_index, rest = _SMALL_FIELD, _nested(_fields(structure)) + _fields(defaults)
    return {nem: _datagram(_nested(frame_index + size) + rest, nem, len(slots)) for nem, size in slots.items()}


def _slots(duty: Duty) -> int:
    """The event has no ranges: each time is an entry of its own, with an index, a type and the settings."""
    settings = _nested(_fields(duty.settings)) if duty.settings else 0
    entry = _nested(_SMALL_FIELD + _SMALL_FIELD + settings)
    longer_indexes = sum(len(duty.times) - bisect_left(duty.times, 2**bits) for bits in (7, 14, 21, 28))
    return entry * len(duty.times) + longer_indexes


def _datagram(event: int, nem: int, events: int) -> int:
    """The wrapping of EMANE's event.proto. Events are numbered as they are sent, and this one may be the last."""
    event_id, sequence_number = _SMALL_FIELD, _TAG + _varint(events)
    addressed = _TAG + _varint(nem) + event_id + _nested(event)
    return _LENGTH_PREFIX + _nested(_UUID) + sequence_number + _nested(_nested(addressed))


def _fields(settings: Settings) -> int:
    return sum(_TAG + (_DOUBLE if name == "power" else _varint(int(value))) for name, value in settings.items())


def _nested(size: int) -> int:
    return _TAG + _varint(size) + size


def _varint(number: int) -> int:
    """Seven bits to a byte."""
    return max(1, (number.bit_length() + 6) // 7)
