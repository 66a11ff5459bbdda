"""DIMACS graphs for colouring (.col). Each vertex stands for a link of its own, and each edge for a conflict."""

from __future__ import annotations

import re
from dataclasses import dataclass

from wmf.errors import InputError
from wmf.files import limits
from wmf.files.counts import Tally

_START = re.compile(r"\s*(?:c\b[^\n]*\n\s*)*+p[ \t]+(?:edges?|col)[ \t]+\d", re.IGNORECASE)
_NUMBER = re.compile(r"[0-9]{1,12}")


@dataclass(frozen=True)
class ConflictGraph:
    weights: list[int]
    """Of each vertex: how many colours it needs."""
    edges: list[tuple[int, int]]
    """Vertices count from 1."""
    notes: list[str]

    @property
    def links(self) -> list[tuple[str, str]]:
        return [link_of(vertex) for vertex in range(1, len(self.weights) + 1)]


def link_of(vertex: int) -> tuple[str, str]:
    return f"s{vertex}", f"t{vertex}"


def is_dimacs(text: str) -> bool:
    return bool(_START.match(text))


def parse_dimacs(text: str) -> ConflictGraph:
    if not is_dimacs(text):
        raise InputError("this is no DIMACS graph", "Start it with `p edge VERTICES EDGES`, then list `e 1 2`.")
    limits.ROWS.check(text.count("\n"))
    weights: list[int] = []
    edges: dict[tuple[int, int], None] = {}
    tally, announced, listed = Tally(), 0, 0
    for line, words in enumerate(map(str.split, text.lower().split("\n")), start=1):
        if not words or re.match(r"c\b", words[0]):
            continue
        if words[0] == "p" and not weights:
            vertices, announced = _two_numbers(words[2:], line)
            if not vertices:
                raise InputError("the graph has no vertex", "Give it some.", line=line)
            limits.NODES.check(2 * vertices, line=line)
            weights = [1] * vertices
            continue
        if words[0] not in ("e", "n"):
            cure = "Write `e 1 2` for an edge, `n 1 5` for a weight, and `c` before a comment."
            raise InputError(f"a line that starts with {words[0][:20]!r} has no meaning here", cure, line=line)
        a, b = _two_numbers(words[1:], line)
        for vertex in (a, b) if words[0] == "e" else (a,):
            if not 1 <= vertex <= len(weights):
                raise InputError(f"there is no vertex {vertex}", f"Count from 1 to {len(weights)}.", line=line)
        if words[0] == "n":
            if not b:
                raise InputError("a weight of 0 asks for nothing", "Give 1 or more.", line=line)
            weights[a - 1] = b
            continue
        listed += 1
        if a == b:
            tally.note("left out", "edge* from a vertex to itself")
        else:
            # Many published files list each edge in both directions.
            edges[min(a, b), max(a, b)] = None
    if announced not in (listed, len(edges), 2 * len(edges)):
        fault = f"the file announces {announced:,} edges and lists {listed:,}"
        raise InputError(fault, "Check that it is complete, or correct its `p` line.")
    return ConflictGraph(weights, list(edges), tally.phrases())


def _two_numbers(words: list[str], line: int) -> tuple[int, int]:
    if len(words) != 2 or not all(map(_NUMBER.fullmatch, words)):
        raise InputError("the line does not end in two whole numbers", "Write it as in `e 1 2`.", line=line)
    return int(words[0]), int(words[1])
