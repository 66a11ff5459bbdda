"""The methods for whole packets. The search that they are given is that of the task's time sharing."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from wmf.backend.composed import ComposedLp
from wmf.backend.duals import Duals, Generated
from wmf.backend.methods import BACKPRESSURE, COLUMN_GENERATION, VALID_ROWS
from wmf.backend.packets.best import Best
from wmf.backend.packets.design import Design
from wmf.backend.packets.designing import designs
from wmf.backend.packets.exact_methods import (
    better_by_mip,
    deadlines_at_prices,
    deadlines_by_mip,
    deadlines_with_requirements,
)
from wmf.backend.packets.first_timetables import offer_listed
from wmf.backend.packets.repair_method import repairing
from wmf.backend.packets.requirements import Itinerary
from wmf.backend.packets.routing import Changes, transmissions
from wmf.backend.packets.tightest_first import tightest_first
from wmf.backend.packets.timetable import Timetable
from wmf.backend.search import Search
from wmf.backend.turns import Method
from wmf.lp.linear import Family
from wmf.lp.traffic import Traffic
from wmf.model.valid_rows import CliqueRows, radio_rows
from wmf.work import changes, checkpoint, wait_until, within

_FULLEST_ROWS = 5
_WORK_FOR_THE_LP = 3.0


def for_packets(best: Best, lp: ComposedLp, refine: bool) -> list[Method]:
    """Time sharing for the same packets supplies the bound, and guides the routes."""
    task = best.task
    chosen = [
        VALID_ROWS,
        Method("bound", partial(fullest_rows, best)),
        Method(lp.stage, partial(lp_alone, lp), even_if_proved=True, handicap=0.3),
        Method("deadlines", partial(deadlines_at_prices, best)),
        Method("deadlines", partial(deadlines_by_mip, best)),
        Method("deadlines", partial(deadlines_with_requirements, best), handicap=0.1),
        *[Method("integers", partial(designs, best), share=0.7)] * (not task.requirements.are_limits),
    ]
    exact = [Method("repair", partial(repairing, best), handicap=0.1), Method("proof", partial(better_by_mip, best))]
    if task.old:  # The other methods make timetables from scratch.
        return chosen + exact
    # Balancing gains nothing until its end, so the small steps of local search would starve it.
    chosen[1:1] = (
        Method("routes", partial(rounded_routes, best)),
        Method("routes", partial(balanced_routes, best), share=0.25),
    )
    refining = [Method("refine", partial(rescheduling, best)), *exact, COLUMN_GENERATION, BACKPRESSURE]
    return chosen + refining * refine


def fullest_rows(best: Best, search: Search) -> None:
    """Each of the fullest radios and cliques bounds the frame by itself. Time sharing only guesses at the retries."""
    interference, frame = best.task.interference, np.inf

    def much_shorter() -> Timetable | None:
        return best.timetable if best.timetable and best.timetable.frame < 0.9 * frame else None

    for timetable in changes(much_shorter):
        frame = timetable.frame
        sent = transmissions(timetable.itineraries, len(best.task.mode))[interference.modes.link]
        for family in radio_rows(interference), CliqueRows(interference, thorough=False):
            rows = family.violated(sent / (0.5 * max(1, frame)))
            for row in np.argsort(-(rows.matrix @ sent) / rows.limit, kind="stable")[:_FULLEST_ROWS]:
                alone = Generated(Family(family), rows.only([row]))
                best.offer_proof(Duals.of_valid_rows(search.linear, [alone], np.ones(1)).proof())
                checkpoint()


def lp_alone(lp: ComposedLp, search: Search) -> None:
    """The LP as composed, for its value. It knows nothing of retries, so its flows and prices are of no use here."""
    search.composed = within(_WORK_FOR_THE_LP, partial(lp.solve, search.formulation))


def rounded_routes(best: Best, search: Search) -> None:
    """List the first routes with more care. Then round the flows of time sharing to whole packets, and list those."""
    wait_until(lambda: best.timetable)
    assert best.timetable is not None
    offer_listed(best, best.timetable.design, best.timetable.itineraries)
    for design, itineraries in _roundings(best, search):
        offer_listed(best, design, itineraries)


def balanced_routes(best: Best, search: Search) -> None:
    """Balance the rounded routes, and schedule the tightest constraints first."""
    for design, rounded in _roundings(best, search):
        routing, balanced = best.routing_for(design), rounded
        # Balancing may fill cliques that were not known to it.
        for _ in range(3):
            backlog = best.backlog(search, transmissions(balanced, routing.links))
            balanced = routing.balanced(balanced, backlog)
        offer_listed(best, design, balanced)
        for itineraries in balanced, rounded:
            best.offer(found := tightest_first(design, itineraries, backlog, search.pricer))
            best.offer(found.compacted(best.workspace, best.random))


def rescheduling(best: Best, search: Search) -> None:
    """Local search: give a few packets other routes or shuffle the steps a little, and compact the timetable."""
    wait_until(lambda: best.timetable and search.valid)
    random, now = best.random, None
    while best.timetable is not None:
        if now is None or best.timetable.cost < now.cost:
            now, routing = best.timetable, best.routing_for(best.timetable.design)
            backlog = best.backlog(search, sent := transmissions(now.itineraries, routing.links))
        rerouted: Changes = {}
        if random.random() < 0.7:
            late = np.flatnonzero(now.lateness)
            packet = random.choice(late) if len(late) and random.random() < 0.5 else random.integers(len(now.lateness))
            rerouted = routing.rerouted(now.itineraries, int(packet), sent, backlog, noise=random.random())
        after = sent + routing.difference(now.itineraries, rerouted)
        if rerouted:
            trial = _with_changes(best, now, rerouted).compacted(best.workspace, random)
        else:
            trial = now.compacted(best.workspace, random, shuffle=1 + random.exponential(1.5))
        is_no_fuller = routing.level(backlog, after) <= routing.level(backlog, sent) + random.exponential(0.1)
        if trial.cost < now.cost or (trial.cost == now.cost and is_no_fuller):
            now, sent = trial, after
            best.offer(now)


def _roundings(best: Best, search: Search) -> Iterator[tuple[Design, list[Itinerary]]]:
    """One for each new flow. Early flows are hardly better than the fewest hops, and rounding them takes long."""

    def guide() -> Traffic | None:
        if search.incumbent.plan and search.value > 0:
            return search.incumbent.plan.traffic
        return search.valid.traffic if search.valid and search.valid.is_settled else None

    wait_until(lambda: best.timetable)
    for traffic in changes(guide):
        assert best.timetable is not None
        routing = best.routing_for(design := best.timetable.design)
        yield design, routing.rounded(traffic, best.timetable.itineraries, np.ones(routing.links))


def _with_changes(best: Best, old: Timetable, rerouted: Changes) -> Timetable:
    """The other steps keep their order. A changed packet's steps are spread over the time of its old ones."""
    new = Timetable.untimed(old.design, [rerouted.get(packet, it) for packet, it in enumerate(old.itineraries)])
    stays, stayed = (~np.isin(it.steps.packet, list(rerouted)) for it in (new, old))
    priority = np.empty(len(stays))
    priority[stays], new.channel[stays] = old.time[stayed], old.channel[stayed]
    for packet in rerouted:
        times, is_own = old.time[old.steps.packet == packet].tolist() or [0], new.steps.packet == packet
        priority[is_own] = np.linspace(times[0], times[-1], np.count_nonzero(is_own)) + best.random.normal()
    return new.forwards(priority, best.workspace)
