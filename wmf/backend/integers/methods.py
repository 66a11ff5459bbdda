"""The methods for discrete models: get a plan, improve it, and prove it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from wmf.backend.integers.diving import dive, strategies
from wmf.backend.integers.neighbourhoods import Neighbourhoods
from wmf.backend.integers.relaxation import Relaxation
from wmf.backend.integers.tree import Tree
from wmf.backend.search import Search
from wmf.lp.clock import Deadline

_RESTARTS = 0.15
"""The share of moves that free every choice. Some gains, such as one more unit for each demand, need that."""


def on_valid_rows(search: Search) -> Relaxation:
    return search.outer


def on_slots(search: Search) -> Relaxation:
    return search.generation


class _Discrete:
    stage = "integers"

    def applies(self, search: Search) -> bool:
        return search.linear.is_discrete and not search.incumbent.is_proved


@dataclass(frozen=True)
class Diving(_Discrete):
    relaxation: Callable[[Search], Relaxation]

    def run(self, search: Search, deadline: Deadline) -> None:
        for strategy in strategies(search.linear):
            if self.applies(search) and not deadline.passed:
                dive(self.relaxation(search), search.choices.free, strategy, search, deadline)


@dataclass
class LocalSearch(_Discrete):
    """Free some of the incumbent's choices, and dive from there."""

    relaxation: Callable[[Search], Relaxation]
    moves: int
    _neighbourhoods: Neighbourhoods | None = None

    def run(self, search: Search, deadline: Deadline) -> None:
        self._neighbourhoods = self._neighbourhoods or Neighbourhoods(search.linear, search.random)
        for _ in range(self.moves):
            if not self.applies(search) or deadline.passed:
                return
            plan, choices = search.incumbent.plan, search.choices
            has_start = not search.incumbent.has_nothing and search.random.random() > _RESTARTS
            start = self._neighbourhoods.around(choices.fixed_at(plan.traffic)) if plan and has_start else choices.free
            options = strategies(search.linear)
            strategy = options[search.random.integers(len(options))]._replace(random=search.random)
            dive(self.relaxation(search), start, strategy, search, deadline)


@dataclass(frozen=True)
class MipOverColumns(_Discrete):
    """Let the MIP solver choose the integers, over the routes and slots that the master has."""

    nodes: int

    def applies(self, search: Search) -> bool:
        return super().applies(search) and bool(search.linear.integer.any())

    def run(self, search: Search, deadline: Deadline) -> None:
        master, plan, choices = search.master, search.incumbent.plan, search.choices
        if plan:
            master.start_from(plan)
        start = plan.traffic if plan else search.first.traffic if search.first else None
        paths = choices.paths_of(start) if start else choices.free
        if whole := master.whole_over_columns(paths, self.nodes, deadline.share(0.8)):
            search.complete(whole, deadline)


@dataclass
class BranchAndPrice(_Discrete):
    nodes: int
    """In each turn."""
    _tree: Tree | None = None

    def applies(self, search: Search) -> bool:
        is_finished = self._tree is not None and self._tree.is_finished
        return super().applies(search) and not search.linear.routes.rounded and not is_finished

    def run(self, search: Search, deadline: Deadline) -> None:
        self._tree = self._tree or Tree(search.choices.free, search, with_proof=True)
        self._tree.grow([search.outer, search.generation], self.nodes, deadline)
        if proof := self._tree.proof():
            search.incumbent.offer_proof(proof)
