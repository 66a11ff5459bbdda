"""What all methods have in common, and how a list of them is run."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from wmf.backend.search import Search
from wmf.lp.clock import Deadline
from wmf.lp.interface import SolverError, UnboundedError

_MOST_FAILURES = 10


class Method(Protocol):
    """A way to a better plan or a better bound. It offers what it finds to the search's incumbent."""

    @property
    def stage(self) -> str:
        """What progress reports call it."""

    def applies(self, search: Search) -> bool:
        """Whether it can work on this model, and has anything left to do."""

    def run(self, search: Search, deadline: Deadline) -> None: ...


class Step(NamedTuple):
    method: Method
    share: float = 1.0
    """Of the time that is left when its turn comes."""
    when: Callable[[Search], bool] = lambda _: True
    """Whether it is worth its time at this size."""

    def is_due(self, search: Search) -> bool:
        return self.method.applies(search) and self.when(search)


def run_steps(steps: Sequence[Step], search: Search, deadline: Deadline) -> None:
    for step in steps:
        if step.is_due(search) and not deadline.passed:
            search.on_stage(step.method.stage)
            try:
                step.method.run(search, deadline.share(step.share))
            except SolverError as error:
                search.note_failure(step.method.stage, error)
            except UnboundedError:
                if search.incumbent.bound == math.inf:
                    raise
                search.note_failure(
                    step.method.stage, SolverError("the LP solver took a bounded LP for an unbounded one")
                )


@dataclass(frozen=True)
class InOrder:
    """Steps that share one step's time."""

    steps: Sequence[Step]

    @property
    def stage(self) -> str:
        return self.steps[0].method.stage

    def applies(self, search: Search) -> bool:
        return any(step.is_due(search) for step in self.steps) and len(search.failures) < _MOST_FAILURES

    def run(self, search: Search, deadline: Deadline) -> None:
        run_steps(self.steps, search, deadline)


class InTurn(InOrder):
    """Steps that take turns, for as long as the incumbent improves or the last of them has work left."""

    def run(self, search: Search, deadline: Deadline) -> None:
        while self.applies(search) and not deadline.passed:
            before = search.value
            run_steps(self.steps, search, deadline)
            has_improved = search.value > before + 1e-4 * abs(search.value)
            if not has_improved and not self.steps[-1].is_due(search):
                return
