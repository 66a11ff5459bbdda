"""Seeded synthetic networks. Nodes are named n0, n1, and so on."""

from __future__ import annotations

import math
from collections.abc import Iterable
from random import Random

from wmf.errors import InputError
from wmf.network.survey import Survey
from wmf.spec.network import Chain, Grid, Link, Node, Scatter, Tree


def generate(spec: Grid | Scatter | Chain | Tree) -> Survey:
    match spec:
        case Grid():
            return _grid(spec)
        case Scatter():
            return _scatter(spec)
        case Chain():
            return _grid(Grid(rows=1, columns=spec.nodes, spacing=spec.spacing))
        case Tree():
            return _tree(spec)


def _survey(points: Iterable[tuple[float, float]], pairs: Iterable[tuple[int, int]] | None) -> Survey:
    nodes = [Node(id=f"n{i}", x=x, y=y) for i, (x, y) in enumerate(points)]
    return Survey(nodes, None if pairs is None else [Link(source=f"n{a}", target=f"n{b}") for a, b in pairs])


def _grid(spec: Grid) -> Survey:
    if spec.spacing and spec.width:
        raise InputError("both spacing and width are given", "Keep one.", field="network.generate")
    columns = spec.columns or spec.rows
    spacing = spec.width / max(1, columns - 1) if spec.width else spec.spacing or 1.0
    cells = range(spec.rows * columns)
    across = [(i, i + 1) for i in cells if (i + 1) % columns]
    down = [(i, i + columns) for i in cells[:-columns]]
    return _survey(((i % columns * spacing, i // columns * spacing) for i in cells), across + down)


def _scatter(spec: Scatter) -> Survey:
    # Python promises the same stream from `random()` in every version, so a seed names one network for good.
    draw = Random(spec.seed).random
    width = spec.width or math.sqrt(spec.nodes)
    height = spec.height or width
    points = [(draw() * width, draw() * height) for _ in range(spec.nodes)]
    if spec.corners:
        points[0], points[-1] = (0.0, 0.0), (width, height)
    return _survey(points, None)


def _tree(spec: Tree) -> Survey:
    draw = Random(spec.seed).random
    children: list[list[int]] = [[] for _ in range(spec.nodes)]
    with_room = [0]
    for node in range(1, spec.nodes):
        pick = int(draw() * len(with_room))
        children[with_room[pick]].append(node)
        if len(children[with_room[pick]]) == spec.branching:
            with_room.pop(pick)
        with_room.append(node)

    points, level, depth = {}, [0], 0
    while level:
        for place, node in enumerate(level):
            points[node] = ((place - (len(level) - 1) / 2) * spec.spacing, depth * spec.spacing)
        level, depth = [child for node in level for child in children[node]], depth + 1
    pairs = ((parent, child) for parent, own in enumerate(children) for child in own)
    return _survey((points[node] for node in range(spec.nodes)), pairs)
