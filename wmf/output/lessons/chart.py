"""The chart of `wmf compare`: each recipe's promise and schedules, against where the optimum lies."""

from __future__ import annotations

from pathlib import Path

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from wmf.output.lessons.comparison import optimum, verdict
from wmf.output.lessons.page import number
from wmf.output.plots.saving import check_name, saved
from wmf.output.plots.style import BLUE, FAINT, GREY, INK, MARGIN, ORANGE, SKY, WIDTH, Picture, styled
from wmf.output.plots.words import short
from wmf.teach.comparison import Comparison

_BARS = (
    ("lp", ORANGE, "the LP's promise"),
    ("greedy", SKY, "its own scheduler"),
    ("refined", BLUE, "after refinement"),
)
_LINE_HEIGHT, _NAMES_WIDTH, _VERDICTS_WIDTH = 50.0, 80.0, 150.0
_BAR = 0.25
_MOST_BEYOND_THE_BOUND = 2.5


def chart(comparison: Comparison, path: str | Path | None) -> Picture:
    check_name(path)
    with styled():
        picture = _draw(comparison)
    return saved(picture, path)


def _draw(comparison: Comparison) -> Picture:
    entries, height = comparison.entries, _LINE_HEIGHT * len(comparison.entries)
    key: list[Artist] = [Patch(color=colour, label=label) for _, colour, label in _BARS]
    key.append(Line2D([], [], color=INK, linestyle="--", label="the optimum" if comparison.proved else "the bound"))
    key += [] if comparison.proved else [Patch(color=FAINT, label="where the optimum lies")]
    is_cost = comparison.sense == "minimise"
    title = f"What each LP promises, and what schedules {'cost' if is_cost else 'deliver'}"
    subtitle = f"The optimum is {optimum(comparison)}." + " It is a cost, so shorter bars are better." * is_cost
    picture = Picture(title, subtitle, height + 50, key)
    axes = picture.panel(MARGIN + _NAMES_WIDTH, 4, WIDTH - 2 * MARGIN - _NAMES_WIDTH - _VERDICTS_WIDTH, height)

    # One wild promise would squeeze all other bars, so the axis ends before it. Schedules are never cut.
    values = [value for entry in entries for field, _, _ in _BARS if (value := getattr(entry, field)) is not None]
    low, high = min(0, *values), max(0, comparison.bound, *values)
    most = max(comparison.best, comparison.bound, *(entry.greedy or 0 for entry in entries))
    high = min(high, _MOST_BEYOND_THE_BOUND * most) if most > 0 else high
    axes.set_xlim(low, low + 1.14 * ((high - low) or 1))
    axes.set_ylim(len(entries) - 0.5, -0.5)
    axes.axvspan(comparison.best, comparison.bound, color=FAINT, linewidth=0, zorder=0)
    axes.axvline(comparison.bound, color=INK, linestyle="--", linewidth=1)
    for line, entry in enumerate(entries):
        for place, (field, colour, _) in enumerate(_BARS):
            _bar(axes, line + (place - 1) * _BAR, getattr(entry, field), colour, high)
        words = verdict(entry, comparison).replace(": ", ":\n")
        axes.text(1.02, line, words, va="center", transform=axes.get_yaxis_transform())
    axes.set_yticks(range(len(entries)), [entry.name for entry in entries], color=INK)
    axes.tick_params(axis="y", length=0)
    axes.set_xlabel(short(comparison.objective, 40) + (f" in {short(comparison.unit)}" if comparison.unit else ""))
    return picture


def _bar(axes: Axes, y: float, value: float | None, colour: str, end: float) -> None:
    length = min(value or 0.0, end)
    axes.barh(y, length, height=0.9 * _BAR, color=colour)
    label = "none" if value is None else number(value) + " \N{RIGHTWARDS ARROW}" * (value > end)
    box = {"facecolor": "white", "linewidth": 0, "pad": 0.4}
    axes.annotate(
        label, (max(length, 0), y), (4, 0), textcoords="offset points", va="center", size=8, color=GREY, bbox=box
    )
