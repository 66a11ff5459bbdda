"""The methods that work on the master."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wmf.backend.incumbent import meets
from wmf.backend.master.levelling import levels
from wmf.backend.master.master import Master
from wmf.backend.search import Search
from wmf.backend.starts import along_fastest_routes, thinned
from wmf.lp.clock import Deadline
from wmf.schedulers.queues import longest_queue_first


@dataclass(frozen=True)
class InitialColumns:
    """The master starts from the best plan, or from the LPs' flows."""

    stage = "refine"

    links: int
    """Wider flows are thinned to about this many links, so that the first rounds are quick."""

    def applies(self, search: Search) -> bool:
        return not search.incumbent.is_proved

    def run(self, search: Search, deadline: Deadline) -> None:
        first, plan = search.first, search.incumbent.plan
        valid = search.valid.traffic if search.valid else None
        if first is None or (width := np.count_nonzero(first.traffic.airtime)) <= self.links:
            if first:
                search.start_from(*first)
            if valid and (first is None or valid is not first.traffic):
                search.start_from(thinned(valid, self.links))
        elif plan and len(plan.slots) < 2 * width:
            search.master.start_from(plan)
        else:
            search.start_from(thinned(plan.traffic if plan and plan.traffic.value else first.traffic, self.links))


class FastestRoutes:
    """Routes of least airtime keep within most limits that a block can set. A small MIP completes the integers."""

    stage = "first slots"

    def applies(self, search: Search) -> bool:
        return search.incumbent.has_nothing

    def run(self, search: Search, deadline: Deadline) -> None:
        master, traffic = Master(search.linear, search.formulation), along_fastest_routes(search.linear)
        master.adopt(traffic)
        master.add_slots(slot for slot, _ in longest_queue_first(master.interference, traffic.airtime, resolution=100))
        choices = search.choices.paths_of(traffic)
        if search.linear.integer.any():
            if (whole := master.whole_over_columns(choices, nodes=1, deadline=deadline.share(0.9))) is None:
                return
            choices = search.choices.fixed_at(whole)
        master.evaluate(choices, deadline)
        if master.has_solution:
            search.incumbent.offer(master.plan(), master.duals())


@dataclass(frozen=True)
class Refinement:
    """Column generation. A discrete model keeps the incumbent's choices, so that only its plan can improve."""

    stage = "refine"

    only_for_a_first_plan: bool = False

    def applies(self, search: Search) -> bool:
        if search.linear.is_discrete and search.incumbent.plan is None:
            return False
        return search.incumbent.has_nothing if self.only_for_a_first_plan else not search.incumbent.is_proved

    def run(self, search: Search, deadline: Deadline) -> None:
        incumbent, is_whole_problem = search.incumbent, not search.linear.is_discrete
        if incumbent.plan and (not is_whole_problem or not len(search.master.slots)):
            search.return_to(incumbent.plan)
        offered = None
        for now in search.generation.rounds(deadline, ceiling=incumbent.bound):
            search.offer_master()
            if is_whole_problem and now.duals is not offered:
                search.offer_prices(offered := now.duals)
            if not self.applies(search) or meets(now.value, min(incumbent.bound, now.bound)):
                break


@dataclass(frozen=True)
class Levelling:
    """The higher levels of a lexicographic objective."""

    stage = "levels"

    with_new_slots: bool

    def applies(self, search: Search) -> bool:
        return search.linear.levelling is not None and search.incumbent.plan is not None

    def run(self, search: Search, deadline: Deadline) -> None:
        def optimise() -> None:
            if not self.with_new_slots:
                search.master.optimise(deadline)
                return
            for now in search.generation.rounds(deadline.share(0.3)):
                if meets(now.value, now.bound):
                    break

        assert search.incumbent.plan is not None
        search.return_to(search.incumbent.plan)
        for plan in levels(search.master, search.incumbent.plan.traffic.value, optimise):
            search.incumbent.offer(plan)
