"""Measured signals: K7 connectivity traces, and tables of source, target and RSSI, loss or gain."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from statistics import fmean
from typing import Any, TypeVar

from wmf.errors import InputError
from wmf.files import limits
from wmf.files.columns import (
    CAPACITY,
    GAIN,
    LOSS,
    POWER,
    QUALITY,
    RSSI,
    SIGNALS,
    SOURCE,
    TARGET,
    TX_POWER,
    TYPE,
    WIRED,
    Column,
    checked_share,
)
from wmf.files.counts import Tally
from wmf.files.link_types import kind_named
from wmf.network.readers.draft import tracking
from wmf.network.survey import Survey
from wmf.spec.base import TOLERANCE
from wmf.spec.network import Gain, Link, NetworkSpec, Node
from wmf.spec.validation import unchecked_copy, validated

Values = Mapping[Column, list[Any]]
OneWay = TypeVar("OneWay", Link, Gain)


def read(lines: list[int], values: Values, spec: NetworkSpec, header: Mapping[str, Any]) -> Survey:
    """A pair's gain is the mean of its rows in dB, and it is a link if enough of its packets arrive."""
    tally, decibels = Tally(), _gains_in_decibels(lines, values, spec, header)
    rows_of: dict[tuple[str, str], list[int]] = defaultdict(list)
    for row, (a, b) in enumerate(zip(values[SOURCE], values[TARGET], strict=True)):
        if a is None or b is None or a == b:
            tally.note("left out", "row* without two different nodes")
        elif (WIRED in values and values[WIRED][row]) or (
            TYPE in values and kind_named(values[TYPE][row] or "") in ("cable", "tunnel")
        ):
            tally.note("left out", "row* of a cable or a tunnel")
        else:
            rows_of[a, b].append(row)
            limits.LINKS.check(len(rows_of))

    survey = Survey([], [], directed=True, gains=[], signal=next(column.name for column in SIGNALS if column in values))
    assert survey.links is not None and survey.gains is not None
    with tracking() as place:
        for row, share in enumerate(values.get(QUALITY, ())):
            place.line = lines[row]
            checked_share(share or 0)
        for (a, b), rows in rows_of.items():
            place.line, ends = lines[rows[0]], {"source": a, "target": b}
            survey.lines.setdefault(a, place.line)
            survey.lines.setdefault(b, place.line)
            if (gain := _mean(decibels, rows)) is None:
                tally.note("left out", "pair* with no signal")
                continue
            survey.gains.append(validated(Gain, {**ends, "gain": 10 ** (gain / 10)}))
            if (delivery := _mean(values.get(QUALITY), rows)) is not None:
                survey.quality[a, b] = delivery
            if delivery is None or delivery >= spec.min_delivery * (1 - TOLERANCE):
                survey.links.append(validated(Link, {**ends, "capacity": _mean(values.get(CAPACITY), rows)}))
            else:
                tally.note("kept", f"pair* with delivery below {spec.min_delivery:g} as interference only")

    limits.NODES.check(len(survey.lines))
    # Shorter names first puts numbered nodes in their order, whatever the order of the rows.
    survey.nodes = [Node(id=name) for name in sorted(survey.lines, key=lambda name: (len(name), name))]
    survey.why_no_links = "no pair reaches network.min_delivery" if survey.gains else "the table holds no signal"
    heard = {(gain.source, gain.target) for gain in survey.gains}
    tally.note("found", "pair* heard one way only", sum((b, a) not in heard for a, b in heard))
    if spec.stated_direction is False:
        tally.note("added the way back to", "one-way link*", _run_both_ways(survey))
    if (announced := str(header.get("node_count"))).isdecimal() and len(announced) < 10:
        tally.note("left out", "node* in no row", max(0, int(announced) - len(survey.nodes)))
    if (row_count := sum(map(len, rows_of.values()))) > len(rows_of):
        survey.omissions.append(f"averaged {row_count:,} rows over {len(rows_of):,} ordered pairs")
    survey.omissions += tally.phrases()
    return survey


def _run_both_ways(survey: Survey) -> int:
    """A direction that was never measured is taken to be like the other. Returns how many links are new."""
    assert survey.links is not None and survey.gains is not None
    survey.quality = {(b, a): share for (a, b), share in survey.quality.items()} | survey.quality
    survey.gains += _missing_ways_back(survey.gains)
    survey.links += (added := _missing_ways_back(survey.links))
    return len(added)


def _missing_ways_back(parts: list[OneWay]) -> list[OneWay]:
    pairs = {(part.source, part.target) for part in parts}
    return [
        unchecked_copy(it, source=it.target, target=it.source) for it in parts if (it.target, it.source) not in pairs
    ]


def _mean(values: list[float | None] | None, rows: list[int]) -> float | None:
    known = [value for row in rows if (value := values[row]) is not None] if values else []
    try:
        return fmean(known) if known else None
    except OverflowError:
        raise InputError("the numbers are too large", "Check their unit.") from None


def _gains_in_decibels(
    lines: list[int], values: Values, spec: NetworkSpec, header: Mapping[str, Any]
) -> list[float | None]:
    column = next(column for column in SIGNALS if column in values)
    levels = values[column]
    if column is RSSI:
        # Loggers write 0 for the strength of a signal that never came.
        arrived = values.get(QUALITY, levels)
        levels = [
            None if rssi == share == 0 and QUALITY in values else rssi
            for rssi, share in zip(levels, arrived, strict=True)
        ]
        sent = _transmit_powers(lines, values, spec, header)
        gains = [None if rssi is None else rssi - power for rssi, power in zip(levels, sent, strict=True)]
    else:
        gains = levels if column is GAIN else [None if loss is None else -loss for loss in levels]

    if column is LOSS and all(0 <= (loss or 0) <= 1 for loss in levels):
        cure = "Give path loss in dB. For packet loss, give the share that arrives in a column named quality."
        raise InputError("every loss is between 0 and 1, as if of packets", cure, field=column.name)
    for line, level, gain in zip(lines, levels, gains, strict=True):
        if gain is not None and gain > 0:
            cure = "RSSI is in dBm and below network.tx_power, loss is positive dB, and gain is at most 1, or 0 dB."
            raise InputError(f"{level:g} means that more arrives than was sent", cure, field=column.name, line=line)
    return gains


def _transmit_powers(lines: list[int], values: Values, spec: NetworkSpec, header: Mapping[str, Any]) -> list[float]:
    """In dBm for each row: from the spec, the row, or the trace's header, or else 0."""
    if spec.tx_power:
        return [10 * math.log10(spec.tx_power)] * len(lines)
    default = RSSI.value(header.get("tx_power", header.get("txpower"))) or 0.0
    stated = values.get(TX_POWER) or values.get(POWER) or [None] * len(lines)
    for line, power in zip(lines, stated, strict=True):
        if power is not None and not 0 < power < math.inf:
            raise InputError(f"a power of {power:g} mW cannot be", "If it is in dBm, say so in the header.", line=line)
    return [default if power is None else 10 * math.log10(power) for power in stated]
