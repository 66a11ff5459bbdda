"""Branch and price: the proof that no discrete choices are better."""

from __future__ import annotations

from collections.abc import Sequence
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

import numpy as np

from wmf.backend.incumbent import meets
from wmf.backend.integers.choices import Fork
from wmf.backend.integers.relaxation import Best, Relaxation
from wmf.backend.master.program import Aim
from wmf.backend.restriction import Restriction
from wmf.lp.clock import Deadline


class _Node(NamedTuple):
    restriction: Restriction
    bound: float
    relaxations: int
    """How many of them to solve before branching. A costly one that did not lower the parent's bound is skipped."""
    effort: int


class Tree:
    """Nodes are taken highest bound first. One that can neither be closed nor split comes back with more effort."""

    def __init__(self, root: Restriction, best: Best):
        self.best, self._closed_bound, self._order = best, -np.inf, count()
        self._open: list[tuple[int, float, int, _Node]] = []
        self._push(_Node(root, np.inf, relaxations=2, effort=1))

    @property
    def is_finished(self) -> bool:
        return not self._open

    @property
    def bound(self) -> float:
        """On every solution under the root. Minus infinity if there is none."""
        return max([self._closed_bound, *(node.bound for *_, node in self._open)])

    def grow(self, relaxations: Sequence[Relaxation], nodes: float, deadline: Deadline) -> None:
        """`relaxations` run from the cheapest to the tightest, which must be exact once all choices are made."""
        while self._open and nodes > 0 and not deadline.passed:
            node, nodes = self._open[0][-1], nodes - 1
            children = self._split(node, relaxations, deadline)
            heappop(self._open)
            for child in children:
                self._push(child)

    def _split(self, node: _Node, relaxations: Sequence[Relaxation], deadline: Deadline) -> list[_Node]:
        best, bound, forks = self.best, node.bound, list[Fork]()
        weaker_bound, useful = np.inf, 1
        for number, relaxation in enumerate(relaxations, 1):
            if meets(best.value, bound) or (forks and number > node.relaxations):
                break
            found = relaxation.evaluate(node.restriction, deadline, Aim(cutoff=best.value, effort=node.effort))
            if number > 1 and not meets(found.bound, weaker_bound):
                useful = number
            bound, weaker_bound = min(bound, found.bound), found.bound
            if found.traffic and not meets(best.value, bound):
                if not (own := best.choices.branches(found.traffic)):
                    best.complete(found.traffic, deadline)
                forks = own or (best.choices.fractions(found.traffic) if number == len(relaxations) else []) or forks

        if meets(best.value, bound):
            self._closed_bound = max(self._closed_bound, bound)
            return []
        if not forks:
            return [node._replace(bound=bound, effort=node.effort + 1)]
        fork = min(forks, key=lambda fork: abs(fork.lean - 0.5))
        ways = (fork.down, fork.up) if fork.lean > 0.5 else (fork.up, fork.down)
        return [_Node(way(node.restriction), bound, useful, node.effort) for way in ways]

    def _push(self, node: _Node) -> None:
        # Among equal bounds the newest goes first, so that the search reaches whole solutions.
        heappush(self._open, (node.effort, -float(np.float32(node.bound)), -next(self._order), node))
