"""Write the networks and demands that the generators of a spec cannot describe. Seeded: it rewrites the same files."""

import csv
import math
from itertools import combinations
from pathlib import Path
from random import Random

FOLDER = Path(__file__).parent
SQUARES = 20
MESHES = {25: 20, 100: 21, 400: 20}
"""By their number of nodes."""


def write(name: str, header: str, rows: list[tuple]) -> None:
    with (FOLDER / name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(), *rows])


def mesh(nodes: int, seed: int) -> list[tuple]:
    """Random points, the nearest pairs linked until the mean degree is 15, and capacities from 1 to 100."""
    draw = Random(seed).random
    points = [(draw(), draw()) for _ in range(nodes)]
    pairs = sorted(combinations(range(nodes), 2), key=lambda pair: math.dist(points[pair[0]], points[pair[1]]))
    return [(a, b, 1 + int(100 * draw())) for a, b in sorted(pairs[: nodes * 15 // 2])]


def square(seed: int) -> list[tuple]:
    """64 random points in a square of side 8. Those nearest to 8 places on each side are named after the side."""
    draw = Random(seed).random
    points = [(round(8 * draw(), 3), round(8 * draw(), 3)) for _ in range(64)]
    rows = []
    for lane in range(1, 9):
        along = lane - 0.5
        for side, place in {"w": (0, along), "e": (8, along), "s": (along, 0), "n": (along, 8)}.items():
            points.sort(key=lambda point, place=place: math.dist(point, place))
            rows.append((f"{side}{lane}", *points.pop(0)))
    return rows + [(f"r{number}", *point) for number, point in enumerate(points, start=1)]


def crosshatch(pairs: int) -> list[tuple]:
    """Half run from west to east and half from south to north. Each set holds the smaller ones."""
    lanes = [4, 7, 1, 6, 2, 8, 3, 5][: pairs // 2]
    return [(f"{start}{lane}", f"{end}{lane}") for lane in lanes for start, end in ("we", "sn")]


if __name__ == "__main__":
    for seed in range(1, SQUARES + 1):
        write(f"square-{seed}.csv", "id x y", square(seed))
    for nodes, count in MESHES.items():
        for seed in range(1, count + 1):
            write(f"mesh-{nodes}-{seed}.csv", "source target capacity", mesh(nodes, seed))
    for pairs in 2, 4, 8, 16:
        write(f"crosshatch-{pairs}-pairs.csv", "source target", crosshatch(pairs))
