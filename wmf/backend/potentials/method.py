"""Annealing and Russian-doll search at the potentials of the net-flow master."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from wmf.backend.packing import routes_freely
from wmf.backend.potentials.net_flows import Loaded, NetFlows
from wmf.backend.pricing.by_senders import search_senders
from wmf.backend.search import Search
from wmf.interference.modes import Slot
from wmf.lp.clock import Deadline
from wmf.lp.interface import Outcome
from wmf.stopwatch import working_time

_RUNS, _SWEEPS, _MOST_EFFORT = 24, 4, 16
_SMOOTHING = 0.7
"""Slots are searched for at a running mean of the potentials, since the duals swing from round to round."""
_GAIN = 1e-8
_QUICK_PROOF = 30_000_000
"""Steps of the search: a few seconds."""


@dataclass
class NodePotentials:
    """Its first turn ends with the first search that cannot be finished quickly. The second has the long ones."""

    stage = "refine"

    most_rows: int
    grace: tuple[float, float]
    """For handing over what was found, however late it is."""
    _paused: tuple[_Generation, float] | None = None
    """The work so far, and the steps of the search in a second."""

    def applies(self, search: Search) -> bool:
        linear, instance = search.linear, search.linear.instance
        is_plain = linear.scalable and routes_freely(linear) and not (linear.families or len(linear.flow_demands))
        if not is_plain or linear.rewards_traffic or linear.pays_for_power or instance.network.wired.any():
            return False
        is_small = len(instance.groups) * len(instance.network.nodes) <= self.most_rows
        return is_small and not search.incumbent.is_proved and instance.interference.by_senders is not None

    def run(self, search: Search, deadline: Deadline) -> None:
        if self._paused:
            self._search_at_length(*self._paused, deadline)
            return
        work = _Generation(search, partial(deadline.clock.grace, *self.grace))
        work.anneal(4, deadline.share(0.6))
        while (speed := work.price_exactly(_QUICK_PROOF, 0.0, deadline)) is None:
            work.anneal(4, deadline.share(0.3))
        self._paused = work, speed

    def _search_at_length(self, work: _Generation, speed: float, deadline: Deadline) -> None:
        """The last search is made to fit the time."""
        while not (work.search.incumbent.is_proved or work.is_optimal or deadline.passed):
            deadline.clock.cut_short()
            work.anneal(_MOST_EFFORT, deadline.share(0.5 if work.may_bound else 1.0))
            if work.may_bound:
                work.price_exactly(0.5 * speed * deadline.left, np.inf, deadline)
                work.offer()


class _Generation:
    def __init__(self, search: Search, grace: Callable[[], Deadline]):
        self.search, self.master, self._grace = search, NetFlows(search.linear, search.formulation), grace
        self._mean: np.ndarray | None = None
        self._effort, self._offered = 1, -np.inf
        self.is_optimal, self.may_bound = False, True
        # Each link by itself keeps the potentials from jumping along it by more than a slot is worth.
        modes, groups = self.master.interference.modes, range(len(self.master.commodities))
        alone = [Slot(np.array([mode]), np.array([0]), modes.power[[mode]]) for mode in range(len(modes))]
        self.master.add([Loaded(slot, np.array([k])) for k in groups for slot in alone])

    def anneal(self, most_effort: int, deadline: Deadline) -> None:
        """Until this effort finds no slot that pays. Then offer the plan, as an exact search may use all the time."""
        master = self.master
        while master.lp.solve(deadline) is Outcome.OPTIMAL and not deadline.passed:
            potentials, in_use = master.potentials(), [it.slot for it, _ in master.in_use()]
            master.prune()
            self._mean = potentials if self._mean is None else _SMOOTHING * self._mean + (1 - _SMOOTHING) * potentials
            is_settled = abs(self._mean - potentials).max() <= 1e-2 * potentials.max()
            weight, commodity = master.prices(potentials if is_settled else self._mean)
            slots = self.search.pricer.anneal(weight, in_use, _RUNS, _SWEEPS * self._effort)
            loaded = [Loaded(slot, commodity[slot.modes]) for slot in slots if len(slot.modes)]
            paying = sum(master.worth(it, potentials) > master.time_price + _GAIN for it in loaded)
            if not paying and is_settled and self._effort >= most_effort:
                break
            master.add(loaded)
            self._effort += paying < 3 and self._effort < most_effort
        self.offer()

    def price_exactly(self, budget: float, slack: float, deadline: Deadline) -> float | None:
        """None if that found better slots. Otherwise its steps in a second. `slack` is a share of the value."""
        master, incumbent, started = self.master, self.search.incumbent, working_time()
        if master.lp.solve(deadline) is not Outcome.OPTIMAL or master.value <= 0:
            return 0.0
        weight, commodity = master.prices(master.potentials())
        useful = min(slack, incumbent.bound / master.value - 1) * master.time_price
        found = search_senders(master.interference, weight, master.time_price + _GAIN, useful, budget, deadline)
        if np.isfinite(found.limit):
            self.search.offer_prices(master.duals(found.limit, found.order))
        self.is_optimal = found.limit <= master.time_price * (1 + 10 * _GAIN) + _GAIN
        self.may_bound = slack == 0 or np.isfinite(found.limit)
        if master.add([Loaded(slot, commodity[slot.modes]) for slot in found.slots]):
            return None
        return found.work / max(working_time() - started, 1e-3)

    def offer(self) -> None:
        """The usual master finds the flows on these slots, and needs them for the frame in any case."""
        search, master, deadline = self.search, self.master, self._grace()
        if master.lp.solve(deadline) is Outcome.OPTIMAL and master.value > max(self._offered, search.value):
            self._offered = master.value
            search.start_from(*master.solution())
            search.master.optimise(deadline)
            search.offer_master()
