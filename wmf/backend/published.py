"""The papers' method: a greedy scheduler makes slots for the LP's flow, and keeps its own proportions."""

from __future__ import annotations

import numpy as np

from wmf.backend.integers.whole import WholeSolution
from wmf.backend.master.master import Master
from wmf.backend.plan import Plan
from wmf.backend.search import Scheduled, Search
from wmf.backend.starts import along_fastest_routes, on_drawn_paths
from wmf.lp.interface import Outcome
from wmf.lp.traffic import Traffic
from wmf.model.quantities import Model, composition_of
from wmf.schedulers import first_slots
from wmf.schedulers.timed_slots import time_shares
from wmf.work import changes, wait_until

_NODES_FOR_WHOLE_VALUES = 200


def published_method(model: Model, search: Search) -> None:
    """Once the LP is solved. If it has no flow, that of the valid rows stands in."""

    def has_a_flow() -> bool:
        is_done = [bool(it and it.is_final) for it in (search.composed, search.valid)]
        return is_done[0] and (is_done[1] or _lp_flow(search) is not None or not search.is_open)

    wait_until(has_a_flow)
    schedule_the_flow(model, search)
    flows_on_fixed_shares(search)


def greedy_slots(model: Model, search: Search) -> None:
    """For the LP's flow. Those that it reports on its way get slots too, until another method finds a better plan."""
    reached = np.inf

    def flow() -> object:
        if (composed := search.composed) is None or composed.is_stale:
            return None
        is_overtaken = search.first and search.value > reached
        return None if is_overtaken and not composed.is_settled else composed.traffic or composed

    for _ in changes(flow):
        schedule_the_flow(model, search)
        reached = search.value


def fixed_shares_when_ready(search: Search) -> None:
    wait_until(lambda: search.first and search.composed and search.composed.is_settled and not search.composed.is_stale)
    flows_on_fixed_shares(search)


def schedule_the_flow(model: Model, search: Search) -> None:
    if search.incumbent.bound == -np.inf:
        return
    options, composed = composition_of(model).problem.schedule, search.composed
    traffic = _lp_flow(search) or along_fastest_routes(search.linear)
    if search.linear.routes.unsplit:
        traffic = on_drawn_paths(traffic, search.linear, options.seed)
    played = first_slots(model, traffic, _planned_levels(model, traffic))
    timed = [(slot, time) for slot, time in played if len(slot.modes)]
    search.first = Scheduled(traffic, timed)
    if not options.refine and timed and composed and composed.value is not None:
        in_use = sum(time for _, time in timed) / sum(time for _, time in played)
        carried = Plan.squeezed(traffic, timed).traffic.time.sum() / (traffic.time.sum() or 1)
        search.scaled = traffic.value * carried * in_use
    search.offer_scaled(traffic, timed)


def flows_on_fixed_shares(search: Search) -> None:
    """Solve the flows again on the scheduler's slots. Scaling would break minimum rates and users' rows."""
    if not (search.first and search.first.timed and search.suits_the_master):
        return
    master = Master(search.linear, search.formulation)
    slots, shares = time_shares(search.first.timed, master.groups)
    master.adopt(search.first.traffic)
    master.add_slots(slots)
    master.hold_shares(np.bincount(master.slots.places(slots), shares, len(master.slots)))

    def offer() -> None:
        # Slots keep the time that they do not need, unless some row would count it.
        plan = master.plan() if master.linear.depends_on_slots else Plan(master.traffic(), slots, shares).supplied()
        search.offer(plan, master.duals())

    WholeSolution(master, search.choices.paths_of(search.first.traffic), offer).search(_NODES_FOR_WHOLE_VALUES)


def _lp_flow(search: Search) -> Traffic | None:
    for relaxed in search.composed, search.valid:
        if relaxed and relaxed.traffic:
            # An LP that was cut short may starve a demand, which under a fair objective leaves nothing to build on.
            is_starved = relaxed.outcome is Outcome.CUT_SHORT and relaxed.traffic.value == 0
            if (relaxed.traffic.time + relaxed.traffic.idle).any() and not is_starved:
                return relaxed.traffic
    return None


def _planned_levels(model: Model, traffic: Traffic) -> tuple[np.ndarray, ...] | None:
    if (level_time := composition_of(model).level_time) is None:
        return None
    modes, powers, variables = level_time
    place = {id(variable): column for column, variable in enumerate(traffic.linear.variables)}
    if id(variables[0]) not in place:
        return None
    return modes, powers, traffic.columns[[place[id(variable)] for variable in variables]].clip(min=0)
