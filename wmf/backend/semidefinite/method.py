"""The bound from a semidefinite row, as a step of its own or beside another."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from wmf.backend.duals import Duals, Generated
from wmf.backend.method import Method
from wmf.backend.search import Search
from wmf.backend.semidefinite.game import Means, best_row
from wmf.backend.semidefinite.row import SemidefiniteRow
from wmf.lp.clock import Deadline
from wmf.lp.linear import Family


@dataclass
class Semidefinite:
    """It runs once. The best plan shows where the traffic is, and how many links a slot holds."""

    stage = "bound"

    most_modes: int
    least_gap: float
    has_run: bool = False

    def suits(self, search: Search) -> bool:
        interference = search.linear.instance.interference
        adds_up = interference.is_additive and not interference.spec.aligned_terminals
        return adds_up and bool(np.count_nonzero(interference.on_air) <= self.most_modes)

    def applies(self, search: Search) -> bool:
        plan = search.incumbent.plan
        has_traffic = plan is not None and bool(plan.traffic.airtime.any())
        return not self.has_run and self.suits(search) and has_traffic and _gap(search) > self.least_gap

    def run(self, search: Search, deadline: Deadline) -> None:
        with _one_thread_to_a_product():
            _offer(self.job(search, Means(deadline))(), search)

    def job(self, search: Search, means: Means) -> Callable[[], SemidefiniteRow | None]:
        """It leaves the search alone, so any thread may do it."""
        assert search.incumbent.plan is not None
        self.has_run = True
        return partial(best_row, search.incumbent.plan, _gap(search), means)


@dataclass(frozen=True)
class Meanwhile:
    """A method that uses one core, with the search for a semidefinite row on the others."""

    method: Method
    bound: Semidefinite
    share: float
    """Of the time that the method leaves, if it ends first."""

    @property
    def stage(self) -> str:
        return self.method.stage

    def applies(self, search: Search) -> bool:
        return self.method.applies(search)

    def run(self, search: Search, deadline: Deadline) -> None:
        if not self.bound.applies(search):
            self.method.run(search, deadline)
            return
        means, share = Means(deadline, spare_cores=1), 0.0
        with _one_thread_to_a_product(), ThreadPoolExecutor(1) as thread:
            row = thread.submit(self.bound.job(search, means))
            try:
                self.method.run(search, deadline)
                share = self.share
            finally:
                means.deadline, means.spare_cores = deadline.share(share), 0
        _offer(row.result(), search)


def _one_thread_to_a_product() -> AbstractContextManager[object]:
    """The matrices are small, so cores do better on separate ones than together on each."""
    return threadpool_limits(1, "blas")


def _gap(search: Search) -> float:
    return (search.incumbent.bound - search.value) / max(abs(search.value), 1e-300)


def _offer(row: SemidefiniteRow | None, search: Search) -> None:
    if row:
        search.add_valid_rows(row)
        search.offer_prices(Duals.of_valid_rows(search.linear, [Generated(Family(row), row.rows)], np.ones(1)))
