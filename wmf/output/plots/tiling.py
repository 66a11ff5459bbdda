"""The separate parts of a network side by side, each arranged by its own links."""

from __future__ import annotations

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path

_MOST_RELAXED, _LANDMARKS = 600, 40
_GAP = np.array([1.2, 2.0])
"""Between parts, in hops. Below each there is room for a caption."""
_NARROWEST = 3.4
"""In hops, so that the captions of small parts keep clear of each other."""


def tiled(adjacency: sparse.csr_array, shape: float) -> np.ndarray:
    """Places in which a hop has about the length 1, in a box that is about `shape` times as high as wide."""
    part_of = connected_components(adjacency, directed=False)[1]
    parts = np.split(np.argsort(part_of, kind="stable"), np.cumsum(np.bincount(part_of))[:-1])
    drawn = [_by_links(adjacency[nodes][:, nodes]) if len(nodes) > 1 else np.zeros((1, 2)) for nodes in parts]
    if len(parts) == 1:
        return drawn[0]
    sizes = np.array([np.ptp(own, axis=0) + (_GAP if len(own) > 1 else 0.6) for own in drawn])
    linked = np.array([len(nodes) > 1 for nodes in parts])
    sizes[linked, 0] = sizes[linked, 0].clip(min=_NARROWEST)
    width = max(sizes[:, 0].max(), np.sqrt(1.1 * sizes.prod(axis=1).sum() / shape))

    # Shelves are filled from the top, the tallest parts first.
    places, left, top, shelf = np.zeros((len(part_of), 2)), 0.0, 0.0, 0.0
    for part in np.lexsort((-sizes[:, 0], -sizes[:, 1].round(1))):
        if left + sizes[part, 0] > width * (1 + 1e-9):
            left, top, shelf = 0.0, top - shelf, 0.0
        own, middle = drawn[part], left + sizes[part, 0] / 2
        places[parts[part]] = own + np.array([middle - own[:, 0].min() - np.ptp(own[:, 0]) / 2, top - own[:, 1].max()])
        left, shelf = left + sizes[part, 0], max(shelf, sizes[part, 1])
    return places


def _by_links(adjacency: sparse.csr_array) -> np.ndarray:
    """Distances on the page follow hop counts. Classical scaling is quick at any size, and springs then improve it."""
    count, random = adjacency.shape[0], np.random.default_rng(0)
    landmarks = np.arange(count) if count <= _MOST_RELAXED else random.choice(count, _LANDMARKS, replace=False)
    hops = shortest_path(adjacency, unweighted=True, indices=landmarks)
    squares = hops.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    directions, lengths, _ = np.linalg.svd(centred, full_matrices=False)
    places = directions[:, :2] * np.sqrt(lengths[:2] / 2) + random.normal(0, 0.02, (count, 2))
    if count <= _MOST_RELAXED:
        wanted = {node: dict(enumerate(row)) for node, row in enumerate(hops.tolist())}
        relaxed = nx.kamada_kawai_layout(nx.empty_graph(count), dist=wanted, pos=dict(enumerate(places)))
        places = np.array(list(relaxed.values()))
    places -= places.mean(axis=0)
    places = places @ np.linalg.svd(places, full_matrices=False)[2].T
    a, b = adjacency.nonzero()
    return places * np.where(places[0] > 0, -1, 1) / np.hypot(*(places[a] - places[b]).T).mean()
