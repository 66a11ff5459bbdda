"""The picture of value and bound over time in docs/performance.md."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

PLOTTED = ("sinr-grid-100", 30), ("everyday/sinr-pairs-100 seed=2", 30), ("ieee80211-96", 30), ("access-points-9", 60)
"""Each with its time limit, since the benchmark runs some specs under several."""


def draw(histories: Mapping[tuple[str, float], Any], path: Path) -> None:
    """Value and bound over time, for four runs in which they do not meet."""
    shown = [(label, histories[label, limit]) for label, limit in PLOTTED if (label, limit) in histories]
    figure = Figure(figsize=(8, 5.4), layout="constrained")
    for axes, (label, got) in zip(figure.subplots(2, 2, gridspec_kw={"hspace": 0.1}).flat, shown, strict=False):
        for name, colour, style in ("bound", "#D55E00", "--"), ("value", "#0072B2", "-"):
            points = [(point["seconds"], point[name]) for point in got.history if point[name] is not None]
            axes.step(*zip(*points, strict=True), style, where="post", color=colour, label=name)
        # The first bound can be far off, and must not flatten the rest.
        axes.set_ylim(top=min(axes.get_ylim()[1], 1.3 * got.bound), bottom=max(axes.get_ylim()[0], 0))
        axes.set(title=label, xlabel="seconds", ylabel="objective", xlim=(0, None))
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].legend(frameon=False)
    figure.savefig(path, dpi=110)
