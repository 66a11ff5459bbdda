"""The papers' method: a greedy scheduler makes slots for the LP's flow, and keeps its own proportions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wmf.backend.integers.whole import WholeSolution
from wmf.backend.master.master import Master
from wmf.backend.plan import Plan
from wmf.backend.search import Scheduled, Search
from wmf.backend.starts import along_fastest_routes, on_drawn_paths
from wmf.lp.clock import Deadline
from wmf.lp.interface import Outcome
from wmf.lp.traffic import Traffic
from wmf.model.quantities import Model, composition_of
from wmf.schedulers import first_slots
from wmf.schedulers.timed_slots import time_shares


@dataclass(frozen=True)
class GreedySchedule:
    stage = "first slots"

    model: Model

    def applies(self, search: Search) -> bool:
        return search.incumbent.bound > -np.inf

    def run(self, search: Search, deadline: Deadline) -> None:
        problem, traffic = composition_of(self.model).problem, _first_flow(search)
        if search.linear.routes.unsplit:
            traffic = on_drawn_paths(traffic, search.linear, problem.schedule.seed)
        played = first_slots(self.model, traffic, deadline, self._planned_levels(traffic))
        timed = [(slot, time) for slot, time in played if len(slot.modes)]
        search.first = Scheduled(traffic, timed)
        if not problem.schedule.refine and timed and search.composed and search.composed.value is not None:
            in_use = sum(time for _, time in timed) / sum(time for _, time in played)
            carried = Plan.squeezed(traffic, timed).traffic.time.sum() / traffic.time.sum()
            search.scaled = traffic.value * carried * in_use
        search.offer_scaled(traffic, timed)

    def _planned_levels(self, traffic: Traffic) -> tuple[np.ndarray, ...] | None:
        if (level_time := composition_of(self.model).level_time) is None:
            return None
        modes, powers, variables = level_time
        place = {id(variable): column for column, variable in enumerate(traffic.linear.variables)}
        if id(variables[0]) not in place:
            return None
        return modes, powers, traffic.columns[[place[id(variable)] for variable in variables]].clip(min=0)


@dataclass(frozen=True)
class FlowsOnFixedShares:
    """Solve the flows again on the scheduler's slots. Scaling would break minimum rates and users' rows."""

    stage = "time sharing"

    nodes: int
    """Of the search for whole values, where the model has any."""

    def applies(self, search: Search) -> bool:
        return bool(search.first and search.first.timed)

    def run(self, search: Search, deadline: Deadline) -> None:
        assert search.first is not None
        master, (slots, shares) = Master(search.linear, search.formulation), time_shares(search.first.timed)
        master.adopt(search.first.traffic)
        master.add_slots(slots)
        master.hold_shares(np.bincount(master.slots.places(slots), shares, len(master.slots)))
        paths = search.choices.paths_of(search.first.traffic)
        if search.linear.integer.any():
            whole = WholeSolution(master, paths)
            whole.search(self.nodes, deadline.share(0.9))
            if not whole.restore(deadline):
                return
        else:
            master.evaluate(paths, deadline)
        if master.has_solution:
            # Slots keep the time that they do not need, unless it would cost power.
            plan = master.plan() if master.linear.pays_for_power else Plan(master.traffic(), slots, shares).supplied()
            search.incumbent.offer(plan, master.duals())


def _first_flow(search: Search) -> Traffic:
    for relaxed in search.composed, search.valid:
        if relaxed and relaxed.traffic:
            # An LP that was cut short may starve a demand, which under a fair objective leaves nothing to build on.
            is_starved = relaxed.outcome is Outcome.CUT_SHORT and relaxed.traffic.value == 0
            if relaxed.traffic.time.any() and not is_starved:
                return relaxed.traffic
    return along_fastest_routes(search.linear)
