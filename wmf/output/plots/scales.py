"""How loads become widths and prices become colours. No cloud sets the scale of another."""

from __future__ import annotations

import numpy as np

from wmf.output.plots.layout import Layout
from wmf.output.plots.reading import Reading

_MOST_INKED = 0.12
_CABLE_WIDTH = 0.6
"""The widest cable, as a share of the widest radio link: cables are seldom what a reader looks for."""


def points_per_load(reading: Reading, layout: Layout) -> np.ndarray:
    """By link. Cables have their own scale too, since one may carry a hundred times what a radio link does."""
    network, load = reading.network, reading.load
    group = 2 * reading.cloud_of_link + network.wired
    per_load = np.where(network.wired, _CABLE_WIDTH, 1.0) / _greatest(load, group)
    # Arrows get thinner where they would otherwise cover too much of the map.
    lengths = np.hypot(*(layout.places[network.source] - layout.places[network.target]).T)
    affordable = _MOST_INKED * layout.size[0] * layout.size[1] / ((load * per_load) @ lengths or 1e-300)
    widest = min(9.0, 2.6 * layout.radius + 1, affordable)
    if reading.result.clouds:
        # Every cloud has arrows of the full width, and these would blot out the small ones.
        widest = min(widest, max(2.0, float(np.median(lengths)) / 5))
    return per_load * widest


def top_prices(reading: Reading) -> np.ndarray:
    """By link, where its colours end. A link with a high price that carries next to nothing must not pale the rest."""
    cloud, priced = reading.cloud_of_link, reading.load * (reading.price > 0)
    matters = priced > 0.05 * _greatest(priced, 2 * cloud + reading.network.wired)
    return _greatest(reading.price * matters, cloud)


def _greatest(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    """For each value the greatest of its group, or 1 if all are 0."""
    greatest = np.zeros(group.max() + 1)
    np.maximum.at(greatest, group, values)
    return np.where(greatest > 0, greatest, 1.0)[group]
