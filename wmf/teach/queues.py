"""Packets on their routes, and a first-in, first-out queue at each link. Traffic counts in packets here."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wmf.result import Result, Route

Link = tuple[str, str]
Path = tuple[int, ...]
Service = Iterable[tuple[int, float]]
"""Links, each with the number of packets that it may send in one slot. A packet may take several slots."""

_CRUMB = 1e-9
_DRAWS_AT_ONCE = 200_000


@dataclass(slots=True)
class Packet:
    demand: int | None
    """None for filler, which delivers nothing."""
    born: int
    copies: int
    """Still under way: one for each target."""


@dataclass(slots=True)
class Copy:
    """A packet on its way to one target."""

    packet: Packet
    path: Path
    branch: int | None
    """Under multicast, the number of its target."""
    hops: int = 0


@dataclass(frozen=True)
class _Branch:
    paths: list[Path]
    thresholds: np.ndarray
    """A uniform draw below threshold i, and not below the one before, picks path i."""


class Sources:
    """Poisson arrivals at a share of a result's rates. Each packet draws its route in proportion to the flow on it."""

    def __init__(self, result: Result, links: dict[Link, int], share: float, packet: float):
        def branch(routes: list[Route]) -> _Branch:
            rates = np.cumsum([route.rate for route in routes])
            return _Branch([tuple(links[hop] for hop in pairwise(r.path)) for r in routes], rates / rates[-1])

        self._streams: list[tuple[int | None, list[_Branch]]] = []
        rates = []
        for number, got in enumerate(result.demands):
            routes = [route for route in got.routes if route.rate > 0]
            by_target = [[r for r in routes if r.path[-1] == end] for end in got.targets] if got.targets else [routes]
            if got.throughput > 0 and all(by_target):
                self._streams.append((number, [branch(own) for own in by_target]))
                rates.append(got.throughput)
            for hop in (hop for hop in got.filler if hop.rate > 0):
                self._streams.append((None, [branch([hop])]))
                rates.append(hop.rate)
        self.rates = np.array(rates) * share / packet
        """Of each stream, in packets a slot."""

    def arrivals(self, slots: int, seed: int) -> Iterator[list[Copy]]:
        """For each slot, the copies of the packets that arrive at its end."""
        random, total = np.random.default_rng(seed), self.rates.sum()
        step = max(1, int(_DRAWS_AT_ONCE / (1 + total)))
        for start in range(0, slots, step):
            counts = random.poisson(total, min(step, slots - start))
            streams = iter(random.choice(len(self.rates), counts.sum(), p=self.rates / total).tolist())
            for now, count in enumerate(counts.tolist(), start):
                yield [copy for _ in range(count) for copy in self._copies(next(streams), now, random)]

    def _copies(self, stream: int, now: int, random: np.random.Generator) -> Iterator[Copy]:
        demand, branches = self._streams[stream]
        packet = Packet(demand, now, len(branches))
        for number, branch in enumerate(branches):
            pick = branch.thresholds.searchsorted(random.random(), "right") if len(branch.paths) > 1 else 0
            yield Copy(packet, branch.paths[pick], number if len(branches) > 1 else None)


class Queues:
    """What waits in a queue is a list of copies that go in one transmission.

    That is a single copy, except under multicast: network coding sends one copy for each of a demand's targets at once.
    """

    def __init__(self, links: int):
        self._queues: list[deque[list[Copy]]] = [deque() for _ in range(links)]
        self._begun = [0.0] * links
        # For a link, a multicast demand and a target: the waiting transmissions that have room for its copy.
        self._room: dict[tuple[int, int | None], dict[int, deque[list[Copy]]]] = defaultdict(dict)
        self.sent = [0.0] * links
        """By each link so far."""

    def __len__(self) -> int:
        return sum(map(len, self._queues))

    def backlog(self, link: int) -> float:
        return len(self._queues[link]) - self._begun[link]

    def backlogs(self) -> np.ndarray:
        return np.fromiter(map(len, self._queues), float, len(self._queues)) - self._begun

    def join(self, copy: Copy) -> None:
        link = copy.path[copy.hops]
        if copy.branch is None:
            self._queues[link].append([copy])
            return
        room = self._room[link, copy.packet.demand]
        if copy.branch not in room:
            room[copy.branch] = deque(own for own in self._queues[link] if own[0].packet.demand == copy.packet.demand)
        if room[copy.branch]:
            room[copy.branch].popleft().append(copy)
            return
        self._queues[link].append(transmission := [copy])
        for branch, waiting in room.items():
            if branch != copy.branch:
                waiting.append(transmission)

    def serve(self, service: Service) -> list[Packet]:
        """Run one slot, and return the packets that have now reached all their targets."""
        moved: list[Copy] = []
        for link, allowance in service:
            if queue := self._queues[link]:
                credit = min(self._begun[link] + allowance, len(queue))
                self.sent[link] += credit - self._begun[link]
                while credit > 1 - _CRUMB:
                    credit -= 1
                    moved += self._leave(link, queue.popleft())
                self._begun[link] = max(credit, 0.0)
        # Only now do they move on, so that no packet makes two hops in one slot.
        delivered = []
        for copy in moved:
            copy.hops += 1
            if copy.hops < len(copy.path):
                self.join(copy)
                continue
            copy.packet.copies -= 1
            if not copy.packet.copies:
                delivered.append(copy.packet)
        return delivered

    def _leave(self, link: int, transmission: list[Copy]) -> list[Copy]:
        if transmission[0].branch is not None:
            for waiting in self._room[link, transmission[0].packet.demand].values():
                if waiting and waiting[0] is transmission:
                    waiting.popleft()
        return transmission
