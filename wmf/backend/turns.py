"""The search's one loop. Methods take turns, and those that narrow the gap get more of the work.

It knows no limit. Whoever runs it may abandon it at any checkpoint, so a longer run passes through a shorter one.

The turn goes to the method with the least debt: its work so far, which shrinks whenever it narrows the gap. The MIP and
the semidefinite search run ahead on a spare core, and what they find counts only when the loop reaches it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple

from wmf.backend.search import Search
from wmf.lp.interface import SolverError, UnboundedError
from wmf.work import Job

_FORGIVENESS = 8
"""A turn that halves the gap divides its method's debt by 2 to this power."""
_SHORTEST_TURN, _GROWTH_OF_TURNS = 0.02, 0.1


class Method(NamedTuple):
    """A way to a better plan or a better bound. It waits for what it needs, and offers what it finds to the search."""

    stage: str
    """What progress reports call it."""
    run: Callable[[Search], object]
    even_if_proved: bool = False
    """For one that finds figures other than the plan and the bound."""
    handicap: float = 0.0
    """Its first debt. One that only pays on hard models starts once the others have worked this much in vain."""
    share: float = 0.0
    """Of all work from then on, the part that it gets whatever it gains. It suits a spare core, or a long haul."""


def search_with(methods: Sequence[Method], search: Search) -> None:
    """Until the optimum is proved, or no method has anything left to try."""
    while True:
        with ExitStack() as jobs:
            players = [_Player(it, jobs.enter_context(Job(partial(it.run, search))), search) for it in methods]
            while not search.is_outdated and (ready := [player for player in players if player.is_ready]):
                player = min(ready, key=_Player.precedence)
                gap, work = search.gap, player.take_a_turn()
                player.debt = (player.debt + work) * min(1.0, search.gap / gap) ** _FORGIVENESS
                for other in ready:
                    other.owed += other.method.share * work * (other.job.work > _SHORTEST_TURN)
        if not search.reformulate():
            return


class _Player:
    def __init__(self, method: Method, job: Job[object], search: Search):
        self.method, self.job, self.search = method, job, search
        self.owed = 0.0
        """Its share of the work that was done while it was ready."""
        self.debt = method.handicap
        """Its work, less what its gains have made up for."""

    @property
    def is_ready(self) -> bool:
        return not self.job.is_done and self._is_needed() and bool(self.job.is_ready())

    def precedence(self) -> tuple[bool, float]:
        return self.job.work >= self.owed, self.debt

    def take_a_turn(self) -> float:
        """Returns the work that it took."""
        job, search, start, moves = self.job, self.search, self.job.work, self.search.moves
        end = start + max(_SHORTEST_TURN, _GROWTH_OF_TURNS * start)

        def is_over() -> bool:
            return job.work >= end or search.moves > moves or search.is_outdated or not self._is_needed()

        with search.working_on(self.method.stage):
            try:
                job.run(until=is_over)
            except SolverError as error:
                search.note_failure(error)
            except UnboundedError:
                if search.incumbent.proof is None or search.incumbent.bound == float("inf"):
                    raise
                search.note_failure(SolverError("the LP solver took a bounded LP for an unbounded one"))
        return job.work - start

    def _is_needed(self) -> bool:
        return self.method.even_if_proved or self.search.is_open
