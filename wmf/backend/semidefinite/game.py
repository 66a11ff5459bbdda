"""The search for a semidefinite row: vectors raise the weight of the traffic, and the traffic flees to light paths."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wmf.backend.cores import cores, on_all_cores
from wmf.backend.plan import Plan
from wmf.backend.semidefinite.ascent import Ascent, turns_for
from wmf.backend.semidefinite.row import SemidefiniteRow, transmissions_of
from wmf.backend.semidefinite.soft_routes import SoftRoutes
from wmf.lp.clock import Deadline
from wmf.stopwatch import working_time

_RUNS = 200, 600, 2400
"""In steps. Each goes on from the last, and starts cooler."""
_LEAST_STEPS, _NEARLY_DONE = 40, 0.1
_WORTHWHILE_GAIN = 0.015
"""Of a run. The next one gains about a quarter as much."""
_RANK_TO_A_LINK, _LEAST_RANK, _MOST_RANK = 4, 16, 256
"""The vectors have this many coordinates for each link of a usual slot."""
_PRODUCTS_A_SECOND, _PRODUCTS_LIKE_A_PAIR = 1.3e10, 15
"""On a usual core. Each pair of modes takes a product for each coordinate, and some work besides."""
_FIRST_SOFTNESS, _LAST_SOFTNESS = 0.15, 0.008
_LEARNING_OF_AIRTIME = 0.3


@dataclass
class Means:
    """What the search may use. Another thread may change that while it runs."""

    deadline: Deadline
    spare_cores: int = 0

    def each(self, job: Callable[[Any], Any], items: list[Any]) -> list[Any]:
        return on_all_cores(lambda item, _: job(item), items, spare=self.spare_cores)

    @property
    def core_seconds(self) -> float:
        return self.deadline.left * max(cores() - self.spare_cores, 0.5)


def best_row(plan: Plan, gap: float, means: Means) -> SemidefiniteRow | None:
    """From longer and longer runs, while they gain enough and could still narrow this relative gap."""
    interference = plan.traffic.linear.instance.interference
    slot_size = plan.shares @ [len(slot.modes) for slot in plan.slots] / plan.shares.sum() / interference.channels
    if not (rank := _affordable_rank(slot_size, int(np.count_nonzero(interference.on_air)), means)):
        return None
    game, best, fill = _Game(plan, slot_size, rank, means), None, 0.0
    for steps in _RUNS:
        if not game.play(steps):
            break
        row = game.row()
        if (gain := game.routes.fill(row.weight) - fill) > 0:
            best, fill = row, fill + gain
        if gain < _WORTHWHILE_GAIN * fill or (fill + gain) * (1 + gap) < 1:
            break
    return best


def _affordable_rank(slot_size: float, modes: int, means: Means) -> int:
    """0 if there is no time for a useful run."""
    wanted = int(np.clip(8 * round(1 + _RANK_TO_A_LINK * slot_size / 8), _LEAST_RANK, _MOST_RANK))
    pairs = _RUNS[0] * modes**2 / turns_for(modes, slot_size)
    affordable = means.core_seconds * _PRODUCTS_A_SECOND / pairs - _PRODUCTS_LIKE_A_PAIR
    if affordable >= wanted:
        return wanted
    means.deadline.clock.cut_short()
    return 8 * int(affordable / 8) if affordable >= max(wanted / 3, _LEAST_RANK) else 0


class _Game:
    def __init__(self, plan: Plan, slot_size: float, rank: int, means: Means):
        started, interference = working_time(), plan.traffic.linear.instance.interference
        (on_air,) = np.nonzero(interference.on_air)
        self._interference, self._means, self.routes = interference, means, SoftRoutes(plan.traffic)
        self._modes = on_air[np.argsort(interference.sender[on_air], kind="stable")]
        self._transmissions, planned = transmissions_of(interference, self._modes), plan.traffic.airtime[self._modes]
        self._ascent = Ascent(self._transmissions, planned * slot_size / planned.sum(), rank, means.each)
        self._airtime = np.full(len(planned), planned.mean())
        # Setting up has looked at each pair once. Proving a row looks at it from both sides.
        self._steps, self._seconds_for_a_step, self._seconds_for_a_row = 0, 0.0, 2 * (working_time() - started)

    def play(self, steps: int) -> bool:
        """One run, which hurries if time is short. False if it is too short to improve on those before."""
        if self._affordable_steps() < max(_LEAST_STEPS, self._steps / 2):
            self._means.deadline.clock.cut_short()
            return False
        left, heat = 1.0, (_RUNS[0] / steps) ** 0.5
        while left > 0.5 / steps:
            if left > _NEARLY_DONE and self._means.deadline.passed:
                return False
            self._step(heat * left)
            if (hurried := left / max(1.0, self._affordable_steps())) > 1 / steps:
                self._means.deadline.clock.cut_short()
            left -= max(1 / steps, hurried)
        return True

    def row(self) -> SemidefiniteRow:
        square = self._ascent.square()
        weight = square.weights(self._transmissions, margin=10, each=self._means.each)
        return SemidefiniteRow.of(self._interference, self._modes, weight, square)

    def _step(self, heat: float) -> None:
        started, weight = working_time(), np.zeros(len(self._interference.modes))
        weight[self._modes] = self._ascent.weights()
        answer = self.routes.airtime(weight, _LAST_SOFTNESS * (_FIRST_SOFTNESS / _LAST_SOFTNESS) ** heat)
        self._airtime += _LEARNING_OF_AIRTIME * (heat + 0.1) * (answer[self._modes] - self._airtime)
        self._ascent.step(self._airtime, heat)
        self._steps += 1
        self._seconds_for_a_step += (working_time() - started - self._seconds_for_a_step) / min(self._steps, 10)

    def _affordable_steps(self) -> float:
        return (self._means.deadline.left - self._seconds_for_a_row) / max(self._seconds_for_a_step, 1e-6)
