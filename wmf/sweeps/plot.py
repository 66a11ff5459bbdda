"""The means of a sweep as a figure.

The first compared column runs along x, the second tells the lines apart, and any others make panels.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.typing import LineStyleType

from wmf.files.writing import replacing
from wmf.output.plots.style import DRAWING
from wmf.output.text import printable
from wmf.sweeps.definition import Label
from wmf.sweeps.tables import Row, grouped

_MOST_PANELS, _MOST_LINES, _MOST_TICKS = 12, 10, 12
_STYLES: tuple[tuple[Any, str], ...] = ("-", "o"), ("--", "v"), (":", "s"), ("-.", "^")
_SETTINGS: Any = {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False, "font.size": 9}


def draw(means: list[Row], compared: list[str], measures: Sequence[str], path: Path) -> None:
    with DRAWING, matplotlib.rc_context(_SETTINGS), replacing(path) as scratch:
        figure_of(means, compared, measures).savefig(scratch, dpi=130)


def figure_of(means: list[Row], compared: list[str], measures: Sequence[str]) -> Figure:
    across, by_line, by_panel = compared[:1], compared[1:2], compared[2:]
    panels, lines = list(grouped(means, by_panel).items()), list(grouped(means, by_line))
    left_out = len(panels) > _MOST_PANELS or len(lines) > _MOST_LINES
    panels, lines = panels[:_MOST_PANELS], lines[:_MOST_LINES]
    columns = len(panels) if len(panels) <= 3 else 2 if len(panels) == 4 else 3
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(2.6 + 3.7 * columns, 0.7 + 2.9 * rows), layout="constrained")

    for number, (values, panel) in enumerate(panels, start=1):
        axes = figure.add_subplot(rows, columns, number)
        places, is_ordered = _lay_out_x(axes, list(grouped(means, across)))
        for colour, line in enumerate(lines):
            points = grouped(grouped(panel, by_line).get(line, []), across)
            # Lines stand a hair apart, or those that agree would hide each other.
            shift = (colour - (len(lines) - 1) / 2) * np.ptp(list(places.values())) * (0.008 if is_ordered else 0.04)
            for measure, (dashes, marker) in zip(measures, _STYLES, strict=False):
                series = [(places[x], row[f"{measure}_mean"], row[f"{measure}_sd"]) for x, (row,) in points.items()]
                x, mean, spread = np.array(sorted(series), dtype=float).reshape(-1, 3).T
                style = f"C{colour}{marker}{dashes if is_ordered else ''}"
                axes.errorbar(
                    x + shift, mean, np.nan_to_num(spread), fmt=style, markersize=4, elinewidth=0.6, capsize=2
                )
        _lay_out_y(axes, [value for row in panel for m in measures if (value := row[f"{m}_mean"]) is not None])
        axes.set(xlabel=_short("".join(across)), ylabel=", ".join(measures))
        axes.set_title("\n".join(map(_named, by_panel, values)), fontsize=9)

    keys = [Line2D([], [], color=f"C{n}", label=_named(*by_line, *line)) for n, line in enumerate(lines) if by_line]
    for measure, (dashes, marker) in zip(measures if len(measures) > 1 else (), _STYLES, strict=False):
        ink = "0.3" if by_line else "C0"
        stroke: LineStyleType = dashes if is_ordered else ""
        keys.append(Line2D([], [], color=ink, linestyle=stroke, marker=marker, markersize=4, label=measure))
    if keys:
        figure.legend(handles=keys, loc="outside right center", frameon=False)
    figure.supxlabel(_caption(means, left_out), fontsize=8, color="0.3")
    return figure


def _lay_out_x(axes: Axes, values: list[tuple[Label, ...]]) -> tuple[dict[tuple[Label, ...], float], bool]:
    """Where each value stands, and whether lines may join them. Numbers far apart in size are spaced evenly."""
    numbers = {value: number for value in values if value and (number := _number(value[0])) is not None}
    if is_ordered := len(numbers) == len(values):
        values = sorted(values, key=lambda value: numbers[value])
        gaps = np.diff([numbers[value] for value in values])
        if len(gaps) and gaps.max() <= 5 * gaps.min():
            if len(values) <= _MOST_TICKS:
                axes.set_xticks(list(numbers.values()), [f"{number:g}" for number in numbers.values()])
            else:
                axes.xaxis.set_major_locator(MaxNLocator(8))
            return numbers, True
    ticks = range(0, len(values), math.ceil(len(values) / _MOST_TICKS))
    labels = [_short("".join(map(str, values[tick]))) for tick in ticks]
    crowded = len(labels) * max(map(len, labels)) > 45
    axes.set_xticks(ticks, labels, rotation=30 if crowded else 0, ha="right" if crowded else "center")
    axes.set_xlim(-0.5, len(values) - 0.5)
    return {value: place for place, value in enumerate(values)}, is_ordered


def _lay_out_y(axes: Axes, values: list[float]) -> None:
    axes.grid(axis="y", color="0.9")
    if values and 0 < 50 * min(values) < max(values):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.tick_params(axis="y", which="minor", labelleft=False)
    elif values and min(values) >= 0:
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])


def _number(label: Label) -> float | None:
    try:
        return None if isinstance(label, bool) or not math.isfinite(float(label)) else float(label)
    except ValueError:
        return None


def _named(column: str, value: Label) -> str:
    return f"{_short(column)}: {_short(str(value))}"


def _short(text: str) -> str:
    return printable(text if len(text) <= 32 else f"{text[:14]}...{text[-15:]}")


def _caption(means: list[Row], left_out: bool) -> str:
    least, most = min(row["solved"] for row in means), max(row["solved"] for row in means)
    sizes = str(most) if least == most else f"{least} to {most}"
    caption = f"Mean and standard deviation of {sizes} solved runs." if most > 1 else "One run to a point."
    if failed := sum(row["runs"] - row["solved"] for row in means):
        caption += f" Runs without a result: {failed}."
    return caption + (" Some lines or panels are left out: see means.csv." if left_out else "")
