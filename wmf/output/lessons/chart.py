"""The chart of `wmf compare`: each LP's value and its schedules, against where the optimum lies."""

from __future__ import annotations

from pathlib import Path
from textwrap import fill

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.markers import CARETRIGHTBASE
from matplotlib.patches import Patch

from wmf.output.lessons.comparison import has_scaled, optimum, verdict
from wmf.output.lessons.page import number
from wmf.output.lessons.relaxations import relaxation_of
from wmf.output.plots.saving import check_name, saved
from wmf.output.plots.style import BLUE, FAINT, GREY, INK, MARGIN, ORANGE, SKY, WIDTH, Picture, styled, text_width
from wmf.output.plots.words import short
from wmf.teach.comparison import Comparison

_BARS = (
    ("lp", ORANGE, "the LP's value"),
    ("scaled", "#b9c0c8", "scaled, as in the papers"),
    ("greedy", SKY, "greedy slots"),
    ("refined", BLUE, "after refinement"),
)
_BAR_HEIGHT, _VERDICTS_WIDTH = 11.5, 150.0
_MOST_BEYOND_THE_BOUND = 2.5


def chart(comparison: Comparison, path: str | Path | None) -> Picture:
    check_name(path)
    with styled():
        picture = _draw(comparison)
    return saved(picture, path)


def _draw(comparison: Comparison) -> Picture:
    """Names, numbers and verdicts stand in columns beside the bars, where no line can cross them."""
    entries, bars = comparison.entries, [bar for bar in _BARS if bar[0] != "scaled" or has_scaled(comparison)]
    pitch = len(bars) + 1
    height = _BAR_HEIGHT * pitch * len(entries)
    key: list[Artist] = [Patch(color=colour, label=label) for _, colour, label in bars]
    key.append(Line2D([], [], color=INK, linestyle="--", label="the optimum" if comparison.proved else "the bound"))
    key += [] if comparison.proved else [Patch(color=FAINT, label="where the optimum lies")]
    is_cost = comparison.sense == "minimise"
    title = f"Each LP's value, and what schedules {'cost' if is_cost else 'deliver'}"
    subtitle = f"The optimum is {optimum(comparison)}." + " It is a cost, so shorter bars are better." * is_cost
    picture = Picture(title, subtitle, height + 50, key)

    names = [(short(relaxation_of(entry), 34), short(entry.name, 34)) for entry in entries]
    values = {
        pitch * line + place: getattr(entry, bar[0])
        for line, entry in enumerate(entries)
        for place, bar in enumerate(bars)
    }
    labels = ["none" if value is None else number(value) for value in values.values()]
    left = max(text_width(name) for pair in names for name in pair) + max(text_width(text, 8) for text in labels) + 20
    axes = picture.panel(MARGIN + left, 4, WIDTH - 2 * MARGIN - left - _VERDICTS_WIDTH, height)
    low, high = _span(comparison, [value for value in values.values() if value is not None])
    axes.set(xlim=(low, low + 1.05 * ((high - low) or 1)), ylim=(pitch * len(entries) - 1, -1))
    axes.axvspan(comparison.best, comparison.bound, color=FAINT, linewidth=0, zorder=0)
    axes.axvline(comparison.bound, color=INK, linestyle="--", linewidth=1, gid="bound")
    for y, value in values.items():
        axes.barh(y, min(value or 0.0, high), height=0.88, color=bars[y % pitch][1])
        if (value or 0.0) > high:
            axes.plot(high, y, marker=CARETRIGHTBASE, color=bars[y % pitch][1], markersize=10)
    axes.set_yticks(list(values), labels, size=8, color=GREY)
    axes.tick_params(axis="y", length=0)
    for line, (entry, (relaxation, recipe)) in enumerate(zip(entries, names, strict=True)):
        parts = verdict(entry, comparison).replace(": ", ":\n").splitlines()
        wrapped = (fill(part, 26) for part in parts)
        middle = pitch * line + (len(bars) - 1) / 2
        _write(axes, relaxation, (0, middle), (-left, 6), INK)
        _write(axes, recipe, (0, middle), (-left, -6), GREY)
        _write(axes, "\n".join(wrapped), (1, middle), (10, 0), INK)
    axes.set_xlabel(short(comparison.objective, 40) + (f" in {short(comparison.unit)}" if comparison.unit else ""))
    return picture


def _span(comparison: Comparison, values: list[float]) -> tuple[float, float]:
    """One wild LP would squeeze all other bars, so the axis ends before its value. Schedules are never cut."""
    high = max(0, comparison.bound, *values)
    most = max(comparison.best, comparison.bound, *(entry.greedy or 0 for entry in comparison.entries))
    return min(0, *values), min(high, _MOST_BEYOND_THE_BOUND * most) if most > 0 else high


def _write(axes: Axes, text: str, at: tuple[float, float], shift: tuple[float, float], colour: str) -> None:
    axes.annotate(text, at, shift, axes.get_yaxis_transform(), "offset points", va="center", color=colour)
