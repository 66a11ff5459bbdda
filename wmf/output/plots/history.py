"""The best value and the bound, as the solve went on."""

from __future__ import annotations

from itertools import groupby, pairwise

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from wmf.errors import InputError
from wmf.output.plots.reading import Reading
from wmf.output.plots.style import (
    BLUE,
    FAINT,
    GREY,
    INK,
    MARGIN,
    VERMILION,
    WIDTH,
    Look,
    Picture,
    mark,
    stroke,
    text_width,
)
from wmf.output.plots.words import amount, short, titled
from wmf.result import Progress

_GAP: Look = {"facecolor": "#fbe9dc", "edgecolor": "none"}
_ENDINGS = {"finished": "finished", "time_limit": "reached its time limit", "interrupted": "was interrupted"}
_LEFT = MARGIN + 52


def draw(reading: Reading) -> Picture:
    result, history, unit = reading.result, reading.result.run.history, reading.goal_unit
    if not history:
        raise InputError("the result holds no history", "Give a file that `wmf solve -o` wrote.", field="run.history")
    seconds, value, bound = np.array([(now.seconds, now.value, now.bound) for now in history], dtype=float).T
    best, quantity = "best time sharing", titled(short(reading.goal, 24), unit)
    if result.packets:
        best, quantity, unit = "shortest frame found", "slots in the frame", "slot" if result.frame == 1 else "slots"
    key: list[Artist] = [
        stroke(f"{best}: {amount(result.fractional)}", BLUE, 2),
        stroke(f"proved bound: {amount(result.bound)}", VERMILION, 2, linestyle="--"),
    ]
    if not result.packets:
        key.append(mark(f"frame of whole slots: {amount(result.objective)}", "o", INK))
    if (abs(bound - value) > 1e-6 * abs(bound)).any():
        key.append(Patch(label="the optimum lies here", **_GAP))
    if result.relaxation is not None:
        key.append(stroke(f"the LP said: {amount(result.relaxation)}", GREY, 1.5, linestyle=":"))
    least, most = sorted((result.fractional, result.bound))
    title = f"The optimum lies between {least:.6g} and {most:.6g} {short(unit or '')}"
    if result.status == "optimal":
        title = f"Value and bound meet at {amount(result.fractional, unit)}, which proves it optimal"
    story = "Better slots raise the value, and proofs lower the bound."
    if result.packets:
        story = "Better schedules shorten the frame, and proofs raise the bound."
    elif result.sense == "minimise":
        story = "Better slots lower the cost, and proofs raise the bound."
    picture = Picture(title, f"{story} The solve {_ENDINGS[result.run.ended]} after {amount(seconds[-1])} s.", 290, key)

    axes = picture.panel(_LEFT, 22, WIDTH - MARGIN - _LEFT, 230, xlabel="seconds", xlim=(0, 1.02 * seconds[-1] or 1))
    axes.fill_between(seconds, value, bound, step="post", **_GAP)
    axes.step(seconds, value, where="post", color=BLUE, linewidth=2, gid="value")
    axes.step(seconds, bound, where="post", color=VERMILION, linewidth=2, linestyle="--", gid="bound")
    axes.plot(seconds[-1], result.objective, "o", color=INK)
    if result.relaxation is not None:
        axes.axhline(result.relaxation, color=GREY, linestyle=":", linewidth=1.5)
    # Early bounds can be far off, and must not flatten the rest.
    late = bound[abs(bound - result.bound) <= abs(result.bound)]
    shown = np.array([*value, *late, result.objective, result.bound, result.relaxation], dtype=float)
    low, high = np.nanmin(shown), np.nanmax(shown)
    room = max(0.12 * (high - low), 0.03 * abs(high)) or 1
    axes.set_ylim(low - room, high + room)
    axes.set_ylabel(quantity)
    if result.packets:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid(axis="y")
    _stages(axes, history)
    return picture


def _stages(axes: Axes, history: tuple[Progress, ...]) -> None:
    """Name the stages that last long enough to hold their name."""
    firsts = [next(points) for _, points in groupby(history, key=lambda now: now.stage)]
    points_per_second = (WIDTH - MARGIN - _LEFT) / axes.get_xlim()[1]
    for now, following in pairwise(firsts):
        axes.axvline(following.seconds, color=FAINT, linewidth=0.6, zorder=1)
        if (following.seconds - now.seconds) * points_per_second > text_width(name := short(now.stage), 8.5) + 4:
            middle = (now.seconds + following.seconds) / 2
            axes.text(middle, 1.02, name, transform=axes.get_xaxis_transform(), ha="center", size=8.5, color=GREY)
