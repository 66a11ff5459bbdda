"""Convex polygons, as arrays of corners in anticlockwise order. A segment, a point and nothing at all count too."""

from __future__ import annotations

import numpy as np

CLOSE = 1e-5
"""Figures that differ by less than this share of a polygon's extent are the same."""

_AXES = np.array([(1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0)])


def hull(points: np.ndarray) -> np.ndarray:
    """Without the points that only rounding lifts off an edge, or off another point."""
    if not len(points):
        return points
    unit = points / np.where(points.max(axis=0) > 0, points.max(axis=0), 1)

    def beyond(a: int, b: int) -> list[int]:
        (dx, dy), offset = unit[b] - unit[a], unit - unit[a]
        height = offset @ (dy, -dx) / np.hypot(dx, dy)
        # Of several points equally high, the one nearest to b is a true corner.
        top = int((height + 1e-2 * CLOSE * offset @ (dx, dy)).argmax())
        return [*beyond(a, top), top, *beyond(top, b)] if height[top] > CLOSE / 10 else []

    first = int(np.hypot(*(unit - unit[0]).T).argmax())
    apart = np.hypot(*(unit - unit[first]).T)
    if apart.max() < CLOSE / 10:
        return points[:1]
    last = int(apart.argmax())
    return points[[first, *beyond(first, last), last, *beyond(last, first)]]


def normals(corners: np.ndarray) -> np.ndarray:
    """Directions in which limits pin the polygon down: the axes, then out of each edge, from the longest on."""
    if len(corners) < 2:
        return _AXES
    extent = np.where(corners.max(axis=0) > 0, corners.max(axis=0), 1)
    edges = np.roll(corners, -1, axis=0) - corners
    edges[abs(edges) < CLOSE / 10 * extent] = 0
    outward = edges[np.argsort(-np.hypot(*(edges / extent).T), kind="stable")][:, ::-1] * (1, -1)
    outward = outward[outward.all(axis=1)]
    return np.vstack([_AXES, outward / abs(outward).max(axis=1, keepdims=True)])


def clipped(corners: np.ndarray, direction: np.ndarray, limit: float) -> np.ndarray:
    """The part in which `direction @ point <= limit`."""
    kept = []
    for a, b in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        over_a, over_b = direction @ a - limit, direction @ b - limit
        if over_a <= 0:
            kept.append(a)
        if over_a * over_b < 0:
            kept.append(a + (b - a) * over_a / (over_a - over_b))
    return np.array(kept).reshape(-1, 2)


def within(inner: np.ndarray, outer: np.ndarray) -> bool:
    if not len(inner) or not len(outer):
        return not len(inner)
    ways = normals(outer).T
    room = 3 * CLOSE * np.vstack([inner, outer]).max(axis=0) @ abs(ways)
    return bool((inner @ ways <= (outer @ ways).max(axis=0) + room).all())
