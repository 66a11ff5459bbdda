"""The methods for whole packets. The search that they are given is that of the task's time sharing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from wmf.backend.composed import ComposedLp
from wmf.backend.duals import Duals, Generated
from wmf.backend.packets.best import Best
from wmf.backend.packets.exact import Journeys, fit, variables_needed
from wmf.backend.packets.impossible import check_at_prices, fewest_in_conflict
from wmf.backend.packets.itineraries import Itinerary
from wmf.backend.packets.routing import Changes, transmissions
from wmf.backend.packets.task import NO_DEADLINE
from wmf.backend.packets.tightest_first import tightest_first
from wmf.backend.packets.timetable import Timetable, untimed
from wmf.backend.search import Search
from wmf.lp.clock import Deadline
from wmf.lp.interface import Outcome
from wmf.lp.linear import Family
from wmf.lp.traffic import Traffic
from wmf.model.valid_rows import CliqueRows, radio_rows


@dataclass(frozen=True)
class FewestHops:
    """Shortest routes, and list scheduling. It needs no LP, and runs however late it is."""

    stage = "first slots"

    best: Best

    def applies(self, search: Search) -> bool:
        return self.best.timetable is None

    def run(self, search: Search, deadline: Deadline) -> None:
        if itineraries := self.best.routing.at_prices(~self.best.task.network.wired + 1e-6):
            self.best.offer(_listed(self.best, itineraries))


@dataclass(frozen=True)
class FullestRows:
    """Each of the fullest radios and cliques bounds the frame by itself. Time sharing only guesses at the retries."""

    stage = "bound"

    best: Best
    count: int

    def applies(self, search: Search) -> bool:
        return self.best.is_open and self.best.timetable is not None

    def run(self, search: Search, deadline: Deadline) -> None:
        best, interference = self.best, self.best.task.interference
        assert best.timetable is not None
        sent = transmissions(best.timetable.itineraries, len(best.task.mode))[interference.modes.link]
        for family in radio_rows(interference), CliqueRows(interference, thorough=False):
            rows = family.violated(sent / (0.5 * best.timetable.frame))
            for row in np.argsort(-(rows.matrix @ sent) / rows.limit, kind="stable")[: self.count]:
                if best.is_open and not deadline.passed:
                    alone = Generated(Family(family), rows.only([row]))
                    best.offer_proof(Duals.of_valid_rows(search.linear, [alone], np.ones(1)).proof())


@dataclass(frozen=True)
class LpAlone:
    """The LP as composed, for its value. It knows nothing of retries, so its flows and prices are of no use here."""

    stage = ComposedLp.stage

    lp: ComposedLp

    def applies(self, search: Search) -> bool:
        return True

    def run(self, search: Search, deadline: Deadline) -> None:
        self.lp.has_run, search.composed = True, self.lp.solve(search.formulation, deadline)


@dataclass
class GuidedRoutes:
    """Round the flows of time sharing to whole packets, balance them, and schedule the tightest constraints first."""

    stage = "routes"

    best: Best
    _guide: Traffic | None = field(default=None, init=False)

    def applies(self, search: Search) -> bool:
        return self.best.is_open and self.best.timetable is not None and _guide_of(search) is not self._guide

    def run(self, search: Search, deadline: Deadline) -> None:
        best, routing, self._guide = self.best, self.best.routing, _guide_of(search)
        assert best.timetable is not None and self._guide is not None
        rounded = routing.rounded(self._guide, best.timetable.itineraries, np.ones(routing.links))
        balanced = rounded
        # Balancing may fill cliques that were not known to it.
        for part in 0.15, 0.15, 0.15:
            congestion = best.congestion(search, transmissions(balanced, routing.links))
            balanced = routing.balanced(balanced, congestion, deadline.share(part))
        for itineraries in balanced, rounded:
            best.offer(_listed(best, itineraries))
            if best.is_open and (found := tightest_first(best.task, itineraries, congestion, search.pricer, deadline)):
                best.offer(found)
                best.offer(found.compacted(best.workspace, best.random))
            if not best.is_open:
                break


@dataclass(frozen=True)
class Rescheduling:
    """Local search: give a few packets other routes or shuffle the steps a little, and compact the timetable."""

    stage = "refine"

    best: Best
    patience: float
    """It ends after so many moves without a gain."""

    def applies(self, search: Search) -> bool:
        return self.best.is_open and self.best.timetable is not None

    def run(self, search: Search, deadline: Deadline) -> None:
        best, routing, random, now = self.best, self.best.routing, self.best.random, self.best.timetable
        assert now is not None
        sent, failures = transmissions(now.itineraries, routing.links), 0
        congestion = best.congestion(search, sent)
        while best.is_open and failures < self.patience and not deadline.passed:
            changes: Changes = {}
            if random.random() < 0.7:
                late = np.flatnonzero(now.lateness)
                packet = (
                    random.choice(late) if len(late) and random.random() < 0.5 else random.integers(len(now.lateness))
                )
                changes = routing.rerouted(now.itineraries, int(packet), sent, congestion, noise=random.random())
            after = sent + routing.difference(now.itineraries, changes)
            if changes:
                trial = _with_changes(best, now, changes).compacted(best.workspace, random)
            else:
                trial = now.compacted(best.workspace, random, shuffle=1 + random.exponential(1.5))
            failures = 0 if trial.cost < now.cost else failures + 1
            is_tie = trial.cost == now.cost
            if trial.cost < now.cost or (
                is_tie and congestion.level(after) <= congestion.level(sent) + random.exponential(0.1)
            ):
                now, sent = trial, after
                best.offer(now)


@dataclass(frozen=True)
class DeadlinesByMip:
    """The packets that have deadlines, by themselves. If they fit, the others can always follow."""

    stage = "deadlines"

    best: Best
    most_variables: int

    def applies(self, search: Search) -> bool:
        return self.best.timetable is not None and not self.best.is_on_time

    def run(self, search: Search, deadline: Deadline) -> None:
        best, task, new_lp = self.best, self.best.task, search.formulation.new_lp
        assert best.timetable is not None
        check_at_prices(best, transmissions(best.timetable.itineraries, len(task.mode)))
        packets = np.flatnonzero(task.deadline < NO_DEADLINE).tolist()
        if variables_needed(task, packets, frame := int(task.deadline[packets].max())) > self.most_variables:
            return
        outcome, journeys = fit(task, packets, frame, new_lp, deadline, alone=True)
        if outcome is Outcome.INFEASIBLE:
            raise fewest_in_conflict(task, np.unique(task.demand_of[packets]).tolist(), new_lp, deadline)
        if journeys:
            _offer_journeys(best, journeys)


@dataclass(frozen=True)
class ShorterByMip:
    """Ask the time-indexed MIP for a frame that is one slot shorter, until there is none."""

    stage = "proof"

    best: Best
    most_variables: int

    def applies(self, search: Search) -> bool:
        best, packets = self.best, range(len(self.best.task.demand_of))
        if best.timetable is None or not (best.is_open and best.is_on_time):
            return False
        return variables_needed(best.task, packets, best.timetable.frame) <= self.most_variables

    def run(self, search: Search, deadline: Deadline) -> None:
        best, packets, tried = self.best, list(range(len(self.best.task.demand_of))), np.inf
        while best.timetable and best.is_open and best.timetable.frame <= tried and not deadline.passed:
            tried = best.timetable.frame - 1
            outcome, journeys = fit(best.task, packets, tried, search.formulation.new_lp, deadline)
            if outcome is Outcome.INFEASIBLE:
                best.rule_out(tried)
            if journeys:
                _offer_journeys(best, journeys)


def _offer_journeys(best: Best, journeys: Journeys) -> None:
    """Other packets take the shortest routes that these leave them, and the slots that are left."""
    task, fixed = best.task, {packet: tuple(sent.link for sent in own) for packet, own in journeys.items()}
    if (itineraries := best.routing.at_prices(~task.network.wired + 1e-6, fixed)) is None:
        return
    timetable = untimed(task, itineraries)
    priority = np.full(len(timetable.time), float(NO_DEADLINE))
    for packet, journey in journeys.items():
        for step, sent in enumerate((it for it in journey if task.mode[it.link] >= 0), timetable.steps.start[packet]):
            priority[step], timetable.channel[step] = sent.time, sent.channel
    best.offer(timetable := timetable.forwards(priority, best.workspace))
    best.offer(timetable.compacted(best.workspace, best.random))


def _guide_of(search: Search) -> Traffic | None:
    source = search.incumbent.plan if search.value > 0 else search.valid
    return source.traffic if source else None


def _listed(best: Best, itineraries: Sequence[Itinerary]) -> Timetable:
    """Packets with deadlines go first. Of the others, try both those with most and those with least left to do."""
    timetable = untimed(best.task, itineraries)
    deadline, remaining = best.task.deadline[timetable.steps.packet], timetable.steps.remaining.astype(float)
    orders = (timetable.forwards(deadline + sign * remaining, best.workspace) for sign in (-1, 1))
    tried = [it for first in orders for it in (first, first.compacted(best.workspace, best.random))]
    return min(tried, key=lambda it: it.cost)


def _with_changes(best: Best, old: Timetable, changes: Changes) -> Timetable:
    """The other steps keep their order. A changed packet's steps are spread over the time of its old ones."""
    new = untimed(best.task, [changes.get(packet, it) for packet, it in enumerate(old.itineraries)])
    stays, stayed = (~np.isin(it.steps.packet, list(changes)) for it in (new, old))
    priority = np.empty(len(stays))
    priority[stays], new.channel[stays] = old.time[stayed], old.channel[stayed]
    for packet in changes:
        times, is_own = old.time[old.steps.packet == packet].tolist() or [0], new.steps.packet == packet
        priority[is_own] = np.linspace(times[0], times[-1], np.count_nonzero(is_own)) + best.random.normal()
    return new.forwards(priority, best.workspace)
