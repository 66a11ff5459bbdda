"""A second try for a model whose optimum turns out far smaller than its numbers suggested."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from wmf.backend.method import Step, run_steps
from wmf.backend.search import Search
from wmf.lp.clock import Deadline

_TOO_SMALL = 1e-2
"""An optimum below this in the LP's units may have lost digits to the solver's tolerances."""
_MOST_TRIES = 4


@dataclass(frozen=True)
class Rescaling:
    stage = "refine"

    steps: Callable[[], Sequence[Step]]

    def applies(self, search: Search) -> bool:
        return not search.incumbent.is_proved and 0 < _size(search) < _TOO_SMALL * search.linear.scales[1][-1]

    def run(self, search: Search, deadline: Deadline) -> None:
        for _ in range(_MOST_TRIES):
            if self.applies(search) and not deadline.passed:
                search.rescale(_size(search))
                run_steps(self.steps(), search, deadline)


def _size(search: Search) -> float:
    """Of the optimum. Where the LP saw nothing at all, the bound tells how much it can have missed."""
    incumbent = search.incumbent
    return abs(incumbent.value if np.isfinite(incumbent.value) and incumbent.value != 0 else incumbent.bound)
