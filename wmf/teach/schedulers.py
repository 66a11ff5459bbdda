"""Who sends in each slot of a simulation: the computed frame, or a greedy scheduler that looks at the queues."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

import numpy as np

from wmf.blocks.inward_capacity import link_order
from wmf.errors import InputError
from wmf.model.instance import Instance
from wmf.result import Result
from wmf.schedulers.colouring import smallest_last_order
from wmf.spec.base import Spec
from wmf.teach.queues import Link, Queues, Service

Scheduler = Literal["frame", "longest_queue_first", "lexicographic", "longest_first", "as_listed"]


class Stability(Spec):
    """Whether the links' airtimes d lie in a region that Wan and Wan prove stable: Q* or, for a static order, Q^order.

    Their proof is for links with arrivals of their own. Where links forward each other's packets, it is only a guide.
    """

    congestion: float
    """Their Delta(d): the most airtime that a link needs together with the earlier links that block it."""
    inside: bool
    """Whether that is below 1. Queues may well be stable outside."""


def _cables(result: Result, links: dict[Link, int], packet: float) -> list[tuple[int, float]]:
    """They serve their queues in every slot, under any scheduler."""
    wired = (link for link in result.problem.network.links or () if link.wired)
    return [(links[ends], (it.capacity or 0) / packet) for it in wired if (ends := (it.source, it.target)) in links]


class FixedFrame:
    """The frame, over and over. A link sends only in the `busy` part of its slots, so that budgets hold at any load."""

    def __init__(self, result: Result, order: Sequence[int | None], links: dict[Link, int], packet: float):
        services = [
            [(links[sent.source, sent.target], sent.capacity * sent.busy / packet) for sent in slot.links]
            for slot in result.slots
        ]
        cables = _cables(result, links, packet)
        services = [[*service, *cables] for service in services]
        self._frame = [cables if index is None else services[index] for index in order]

    def service(self, now: int, queues: Queues) -> Service:
        return self._frame[now % len(self._frame)]


class Greedy:
    """Wan and Wan's greedy link scheduling (section 5): in order, each link that has packets takes what is left.

    A link with several rates tries those that the frame uses, the fastest first.
    """

    def __init__(self, result: Result, scheduler: Scheduler, links: dict[Link, int], packet: float):
        problem = result.problem
        self._interference = interference = Instance.resolve(
            problem.network, problem.interference, problem.demands
        ).interference
        used = {(sent.source, sent.target, sent.capacity) for slot in result.slots for sent in slot.links}
        ends = [interference.network.links[link] for link in interference.modes.link.tolist()]
        self._link_of = [links.get(own, -1) for own in ends]
        self._speed = (interference.modes.capacity / packet).tolist()
        self._cables = _cables(result, links, packet)
        # Cables come last among the links.
        self._modes: list[list[int]] = [[] for _ in range(len(links) - len(self._cables))]
        for mode in np.argsort(-interference.modes.capacity, kind="stable").tolist():
            if (*ends[mode], interference.modes.capacity[mode]) in used:
                self._modes[self._link_of[mode]].append(mode)
        self._fastest = np.array([modes[0] for modes in self._modes], dtype=np.int64)
        self._top_speed = interference.modes.capacity[self._fastest] / packet

        self._order = None
        if scheduler != "longest_queue_first":
            if scheduler != "as_listed" and not interference.network.located:
                cure = "Use as_listed or longest_queue_first."
                raise InputError(f"the order '{scheduler}' needs the nodes' positions", cure, field="scheduler")
            self._order = np.argsort(np.argsort(link_order(interference.catalogue.links, scheduler))[self._fastest])
        # A small network meets the same few line-ups again and again.
        self._pack = lru_cache(maxsize=10_000)(self._pack_anew)

    def service(self, now: int, queues: Queues) -> Service:
        need = queues.backlogs()[: len(self._modes)] / self._top_speed
        order = np.argsort(-need, kind="stable") if self._order is None else self._order
        order = order[need[order] > 0]
        if self._interference.channels > 1:
            channels = np.minimum(np.ceil(need[order] - 1e-9), self._interference.parallel[self._fastest[order]])
            order = np.repeat(order, channels.clip(min=1).astype(int))
        return self._pack(tuple(order.tolist()))

    def _pack_anew(self, line_up: tuple[int, ...]) -> Service:
        slot = self._interference.pack(np.array([mode for link in line_up for mode in self._modes[link]]))
        return [(self._link_of[mode], self._speed[mode]) for mode in slot.modes.tolist()] + self._cables

    def stability(self, packets: np.ndarray) -> Stability | None:
        """For links that get these `packets` a slot. None unless conflicts between pairs of links are all there is."""
        interference, spec = self._interference, self._interference.spec
        if interference.is_additive or spec.aligned_terminals or (interference.rules.beams > 1).any():
            return None
        if not len(packets := packets[: len(self._modes)]):
            return None
        if self._order is None:
            airtime = np.zeros(len(interference.modes))
            airtime[self._fastest] = packets / self._top_speed
            congestion = smallest_last_order(interference, airtime)[1]
        else:
            # An early link takes whole slots however little it has to send, so each packet counts with whole slots.
            modes, airtime = self._fastest[self._order], (packets * np.ceil(1 / self._top_speed - 1e-9))[self._order]
            congestion = max(
                float(interference.interference_factors(modes[i : i + 1], modes[: i + 1])[0] @ airtime[: i + 1])
                for i in range(len(modes))
            )
        return Stability(congestion=congestion, inside=congestion < 1 - 1e-9)
