"""What all methods have in common, and how a list of them is run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from wmf.backend.search import Search
from wmf.lp.clock import Deadline
from wmf.lp.highs import SolverError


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


def run_steps(steps: Sequence[Step], search: Search, deadline: Deadline) -> None:
    for method, share, when in steps:
        if method.applies(search) and when(search) and not deadline.passed:
            search.on_stage(method.stage)
            try:
                method.run(search, deadline.share(share))
            except SolverError as error:
                search.note_failure(method.stage, error)


@dataclass(frozen=True)
class InTurn:
    """Steps that take turns, for as long as the incumbent improves or the last of them has work left."""

    steps: Sequence[Step]
    until: Callable[[Search], bool] = lambda _: False

    @property
    def stage(self) -> str:
        return self.steps[0].method.stage

    def applies(self, search: Search) -> bool:
        return any(step.method.applies(search) for step in self.steps)

    def run(self, search: Search, deadline: Deadline) -> None:
        while True:
            value, failures = search.incumbent.value, len(search.failures)
            run_steps(self.steps, search, deadline)
            has_improved = search.incumbent.value > value + 1e-4 * abs(search.incumbent.value)
            goes_on = has_improved or self.steps[-1].method.applies(search)
            if (
                not goes_on
                or self.until(search)
                or len(search.failures) > failures + 1
                or not self.applies(search)
                or deadline.passed
            ):
                return
