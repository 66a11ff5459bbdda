"""The frame as a timetable: a row to a link, and time from left to right."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from wmf.files.counts import counted
from wmf.output.plots.channels import channel_labels
from wmf.output.plots.gathering import gathered
from wmf.output.plots.reading import Reading, Step
from wmf.output.plots.style import BLUE, CHANNELS, GREY, INK, MARGIN, WIDTH, Picture, channel_colour, text_width
from wmf.output.plots.words import arrow
from wmf.result.order import LONGEST_FRAME, slot_order

_FEW_ROWS, _MOST_ROWS, _IDLE_ALPHA = 16, 40, 0.25
_STRIP, _SIDE = 46.0, 70.0
_MOST_COLUMNS, _EXCERPT = 100, 30
"""Of a frame with more slots, only an excerpt is drawn slot by slot."""
_PALE = "#b9c0c8"


class _View(NamedTuple):
    """One panel: so many slots, and its place on the page."""

    heading: str
    steps: list[Step]
    slots: int
    left: float
    width: float
    axis: str = "slot"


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
    views = _views(reading, rows, left, width)
    heading = 18 * bool(views[0].heading)
    top = heading + (_STRIP + 18 if len(rows) > _FEW_ROWS else 4)
    title = f"A frame of {counted(result.frame, 'slot*')}, repeated for ever"
    lanes = channels if _needs_lanes(reading, channels) else []
    picture = Picture(title, _subtitle(reading, len(rows), len(lanes)), top + height + 40, key)

    for view in views:
        span, is_first = (-0.5, view.slots - 0.5), view is views[0]
        table = above = picture.panel(view.left, top, view.width, height, xlim=span)
        _grid(table, view, len(rows), names if is_first else [])
        _cells(table, reading, view, rows, lanes)
        if len(rows) > _FEW_ROWS:
            above = picture.panel(view.left, heading + 6, view.width, _STRIP, xlim=span)
            _strip(above, reading, view, is_first)
        above.set_title(view.heading, loc="left", weight="bold")

    side = picture.panel(left + width + 14, top, _SIDE, height, ylim=table.get_ylim(), yticks=[])
    bars = side.barh(range(len(rows)), airtime[rows], height=0.6, color=_PALE)
    side.bar_label(bars, [f"{100 * share:.3g}%" for share in airtime[rows]], padding=3, size=8, color=GREY)
    side.set(xlim=(0, 1.8 * airtime.max() or 1), xticks=[], xlabel="airtime", frame_on=False)
    return picture


def _is_long(reading: Reading) -> bool:
    """Whole packets depend on the order, so they keep it for longer."""
    return reading.result.frame > _MOST_COLUMNS * (5 if reading.result.packets else 1)


def _views(reading: Reading, rows: list[int], left: float, width: float) -> list[_View]:
    result = reading.result
    if not _is_long(reading):
        return [_View("", reading.steps, result.frame, left, width)]
    whole = _View("The whole frame, gathered", gathered(reading, rows), result.frame, left, width, "number of slots")
    if result.frame > LONGEST_FRAME:
        return [whole]
    first = [Step(start, 1, slot) for start, slot in enumerate(slot_order(result)[:_EXCERPT])]
    excerpt = _View(f"The first {_EXCERPT} slots, in order", first, _EXCERPT, left + 0.64 * width, 0.36 * width)
    return [whole._replace(width=0.6 * width), excerpt]


def _grid(axes: Axes, view: _View, rows: int, names: list[str]) -> None:
    axes.set_ylim(max(1, rows) - 0.5, -0.5)
    axes.set_yticks(range(len(names)), names, size=8.5, color=INK, parse_math=False)
    axes.tick_params(axis="y", length=0)
    axes.xaxis.set_major_locator(MaxNLocator(4 if view.heading else 12, integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.set_xlabel(view.axis)
    for row in range(0, rows, 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#f4f5f7", linewidth=0, zorder=0)


def _needs_lanes(reading: Reading, channels: list[int]) -> bool:
    """Lanes for many channels are too thin to see, so those get them only if a link is on several at once."""
    slots = (reading.links_of(slot.links) for slot in reading.result.slots)
    return len(channels) <= len(CHANNELS) or any(len(set(links)) < len(links) for links in slots)


def _subtitle(reading: Reading, shown: int, lanes: int) -> str:
    sentences = [
        "Links in one column send at the same time.",
        f"These are the {shown} busiest of {len(reading.on_air):,} links in use." * (shown < len(reading.on_air)),
        "Each row has a lane for each channel, the lowest on top." * (lanes > 1),
        "The frame is long, so its equal slots are gathered. In use they are spread out." * _is_long(reading),
    ]
    return " ".join(filter(None, sentences))


def _cells(axes: Axes, reading: Reading, view: _View, rows: list[int], lanes: list[int]) -> None:
    gap = 0.04 if view.slots <= _MOST_COLUMNS else 0.0
    row_of, lane_of = {link: row for row, link in enumerate(rows)}, {c: lane for lane, c in enumerate(lanes)}
    lane, cells = 0.8 / max(1, len(lanes)), defaultdict(list)
    for step in view.steps:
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


def _strip(axes: Axes, reading: Reading, view: _View, is_first: bool) -> None:
    """How many transmissions share each slot, those of the links left out included."""
    counts = [len(reading.transmissions(step)) for step in view.steps]
    edges = np.cumsum([0, *(step.length for step in view.steps)]) - 0.5
    axes.stairs(counts, edges, fill=True, color=_PALE)
    most = max([1, *(len(slot.links) for slot in reading.result.slots)])
    axes.set(xticks=[], ylim=(0, most), yticks=[0, most] if is_first else [])
    if is_first:
        axes.set_ylabel("sending\nat once", rotation=0, ha="right", va="center", size=8.5, color=GREY, labelpad=0)
