"""The frame as a timetable: a row to a link, and time from left to right."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from wmf.files.counts import counted
from wmf.output.plots.channels import channel_labels
from wmf.output.plots.reading import Reading
from wmf.output.plots.style import BLUE, CHANNELS, GREY, INK, MARGIN, WIDTH, Picture, channel_colour, text_width
from wmf.output.plots.words import arrow

_FEW_ROWS, _MOST_ROWS, _IDLE_ALPHA = 16, 40, 0.25
_STRIP, _SIDE = 46.0, 70.0
_PALE = "#b9c0c8"


def draw(reading: Reading) -> Picture:
    result, airtime = reading.result, reading.airtime
    rows = reading.along_routes(reading.on_air[np.argsort(-airtime[reading.on_air], kind="stable")[:_MOST_ROWS]])
    names = [arrow(*reading.ends(link)) for link in rows]
    height = max(1, len(rows)) * float(np.clip(300 / max(1, len(rows)), 12, 26))
    left = MARGIN + 8 + max([56.0, *(text_width(name, 8.5) for name in names)])
    width = WIDTH - MARGIN - _SIDE - 22 - left

    channels = sorted({sent.channel for slot in result.slots for sent in slot.links})
    labels = {colour: label if channels != [0] else "sending" for colour, label in channel_labels(channels).items()}
    key = [Patch(color=colour, label=label) for colour, label in labels.items()]
    if any(sent.busy < 0.995 for slot in result.slots for sent in slot.links):
        key.append(Patch(facecolor=BLUE, alpha=_IDLE_ALPHA, label="has the slot, but nothing more to send"))
    # With few rows, a column shows by itself how many links send at once.
    top = _STRIP + 18 if len(rows) > _FEW_ROWS else 4
    title = f"A frame of {counted(result.frame, 'slot*')}, repeated for ever"
    lanes = channels if _needs_lanes(reading, channels) else []
    picture = Picture(title, _subtitle(reading, len(rows), len(lanes)), top + height + 40, key)

    span = -0.5, result.frame - 0.5
    table = picture.panel(left, top, width, height, xlim=span, ylim=(max(1, len(rows)) - 0.5, -0.5))
    _cells(table, reading, rows, lanes, gap=0.04 if result.frame <= 100 else 0.0)
    table.set_yticks(range(len(rows)), names, size=8.5, color=INK, parse_math=False)
    table.tick_params(axis="y", length=0)
    table.xaxis.set_major_locator(MaxNLocator(12 if reading.in_order else 6, integer=True, min_n_ticks=1))
    table.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    table.set_xlabel("slot")
    for row in range(0, len(rows), 2):
        table.axhspan(row - 0.5, row + 0.5, color="#f4f5f7", linewidth=0, zorder=0)

    if len(rows) > _FEW_ROWS:
        _strip(picture.panel(left, 6, width, _STRIP, xlim=span, xticks=[]), reading)
    side = picture.panel(left + width + 14, top, _SIDE, height, ylim=table.get_ylim(), yticks=[])
    bars = side.barh(range(len(rows)), airtime[rows], height=0.6, color=_PALE)
    side.bar_label(bars, [f"{100 * share:.3g}%" for share in airtime[rows]], padding=3, size=8, color=GREY)
    side.set(xlim=(0, 1.8 * airtime.max() or 1), xticks=[], xlabel="airtime", frame_on=False)
    return picture


def _needs_lanes(reading: Reading, channels: list[int]) -> bool:
    """Lanes for many channels are too thin to see, so those get them only if a link is on several at once."""
    slots = (reading.links_of(slot.links) for slot in reading.result.slots)
    return len(channels) <= len(CHANNELS) or any(len(set(links)) < len(links) for links in slots)


def _subtitle(reading: Reading, shown: int, lanes: int) -> str:
    sentences = [
        "Links in one column send at the same time.",
        f"These are the {shown} busiest of {len(reading.on_air):,} links in use." * (shown < len(reading.on_air)),
        "Each row has a lane for each channel, the lowest on top." * (lanes > 1),
        "The frame is long, so the repeats of a slot are gathered." * (not reading.in_order),
    ]
    return " ".join(filter(None, sentences))


def _cells(axes: Axes, reading: Reading, rows: list[int], lanes: list[int], gap: float) -> None:
    row_of, lane_of = {link: row for row, link in enumerate(rows)}, {c: lane for lane, c in enumerate(lanes)}
    lane, cells = 0.8 / max(1, len(lanes)), defaultdict(list)
    for step in reading.steps:
        slot, start, length = reading.transmissions(step), step.start - 0.5 + gap, step.length - 2 * gap
        for sent, link in zip(slot, reading.links_of(slot).tolist(), strict=True):
            if link in row_of:
                top = row_of[link] - 0.4 + lane * lane_of.get(sent.channel, 0)
                for alpha, end in (_IDLE_ALPHA, start + length), (1.0, start + length * sent.busy):
                    cells[sent.channel, alpha].append(
                        [(start, top), (end, top), (end, top + lane), (start, top + lane)]
                    )
    for (channel, alpha), boxes in cells.items():
        colour, name = to_rgba(channel_colour(channel), alpha), f"{'busy' if alpha == 1 else 'held'}-{channel}"
        axes.add_collection(PolyCollection(boxes, facecolors=colour, edgecolors="none", gid=name), autolim=False)


def _strip(axes: Axes, reading: Reading) -> None:
    """How many transmissions share each slot, those of the links left out included."""
    counts = [len(reading.transmissions(step)) for step in reading.steps]
    edges = np.cumsum([0, *(step.length for step in reading.steps)]) - 0.5
    axes.stairs(counts, edges, fill=True, color=_PALE)
    axes.set(ylim=(0, max(1, *counts)), yticks=[0, max(1, *counts)])
    axes.set_ylabel("sending\nat once", rotation=0, ha="right", va="center", size=8.5, color=GREY, labelpad=0)
