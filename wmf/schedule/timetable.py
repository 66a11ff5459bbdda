"""A frame in the user's words: slots of named links, and each demand's routes."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from wmf import result
from wmf.interference.modes import Slot
from wmf.lp.traffic import Path, Traffic, link_loads
from wmf.schedule.plan import Frame, incidence

_CRUMB = 1e-9
"""Traffic below this share of its demand's is rounding noise from the LP."""


def timetable(frame: Frame) -> tuple[tuple[result.Slot, ...], tuple[result.Delivery, ...]]:
    plan, traffic = frame.plan, frame.plan.traffic
    interference = traffic.linear.instance.interference
    modes, links = interference.modes, len(interference.best_capacity)
    supply = plan.shares @ incidence(plan.slots, len(modes))
    airtime = np.minimum(traffic.airtime, supply)
    room = np.bincount(modes.link, airtime * modes.capacity, links)
    deliveries, load = _deliveries(traffic, room > 0)
    busy = airtime / np.where(supply > 0, supply, np.inf) * (load / np.where(room > 0, room, np.inf))[modes.link]
    return _slots(frame, busy), deliveries


def _slots(frame: Frame, busy: np.ndarray) -> tuple[result.Slot, ...]:
    """`busy` is the part of its slots' time in which each mode carries traffic."""
    interference = frame.plan.traffic.linear.instance.interference
    merged: dict[bytes, tuple[Slot, int, float]] = {}
    for slot, count, share in zip(frame.plan.slots, frame.counts.tolist(), frame.plan.shares, strict=True):
        # Links that carry nothing stay silent, and the others may then need less power.
        if not (needed := busy[slot.modes] > 0).all():
            slot = interference.pack(slot.modes[needed], slot.channels[needed])
        if count and len(slot.modes):
            slot, counted, shared = merged.get(slot.key, (slot, 0, 0.0))
            merged[slot.key] = slot, counted + count, shared + share

    links = [interference.network.links[link] for link in interference.modes.link.tolist()]
    capacity, has_power, slots = interference.modes.capacity.tolist(), len(interference.rules.gain) > 0, []
    for slot, count, share in merged.values():
        order = np.lexsort((slot.modes, slot.channels))
        in_use = np.minimum(1, busy[slot.modes[order]] * share * frame.size / count)
        in_use[in_use > 1 - 1e-9] = 1
        columns = (
            slot.modes[order].tolist(),
            slot.channels[order].tolist(),
            slot.powers[order].tolist(),
            in_use.tolist(),
        )
        transmissions = tuple(
            result.Transmission(*links[mode], channel, capacity[mode], power if has_power else None, part)
            for mode, channel, power, part in zip(*columns, strict=True)
        )
        slots.append(result.Slot.model_construct(count=count, links=transmissions))
    return tuple(sorted(slots, key=lambda slot: -slot.count))


def _deliveries(traffic: Traffic, scheduled: np.ndarray) -> tuple[tuple[result.Delivery, ...], np.ndarray]:
    """What each demand gets, and the load that this puts on each link."""
    instance = traffic.linear.instance
    links, throughput, usable = instance.network.links, traffic.throughput.tolist(), scheduled.tolist()
    paths: dict[int, list[Path]] = defaultdict(list)
    for path in traffic.paths():
        if path.rate > _CRUMB * throughput[path.demand] and all(usable[link] for link in path.links):
            paths[path.demand].append(path)

    load, routed = [0.0] * len(links), []
    filler = _Filler(traffic, scheduled)
    for number, demand in enumerate(instance.demands):
        routes = [result.Route((demand.source, *(links[link][1] for link in p.links)), p.rate) for p in paths[number]]
        got, own = sum(route.rate for route in routes), defaultdict[int, float](float)
        if demand.targets:
            got = min(sum(route.rate for route in routes if route.path[-1] == end) for end in demand.targets)
        for end in demand.targets or (None,):
            branch = defaultdict[int, float](float)
            for path, route in zip(paths[number], routes, strict=True):
                for link in path.links if end in (None, route.path[-1]) else ():
                    branch[link] += path.rate
            own = branch if end is None else own | {link: max(own[link], rate) for link, rate in branch.items()}
        for link, rate in own.items():
            load[link] += rate
        routed.append((got, tuple(routes), filler.of(number, own)))

    total = np.array(load) + filler.total
    if (rest := filler.unclaimed(total)) and routed:
        routed[0] = *routed[0][:2], routed[0][2] + rest
    deliveries = tuple(
        result.Delivery.model_construct(
            source=d.source,
            target=d.target,
            targets=d.targets,
            any_of=d.any_of,
            throughput=got,
            routes=routes,
            filler=spare,
        )
        for d, (got, routes, spare) in zip(instance.demands, routed, strict=True)
    )
    return deliveries, np.array(load) + filler.total


class _Filler:
    """Traffic on arcs beyond what the routes explain. It is there only if some row asks for it."""

    def __init__(self, traffic: Traffic, scheduled: np.ndarray):
        self.traffic, self.linear, self.scheduled = traffic, traffic.linear, scheduled
        self.total = link_loads([], len(scheduled))

    def of(self, demand: int, routed: dict[int, float]) -> tuple[result.Route, ...]:
        if self.linear.flow_columns is None:
            return ()
        spare = self.traffic.columns[self.linear.flow_columns[demand]].copy()
        spare[list(routed)] -= list(routed.values())
        return self._hops(spare)

    def unclaimed(self, explained: np.ndarray) -> tuple[result.Route, ...]:
        """Where demands pool their flows, it belongs to none of them."""
        if self.linear.streams is None or self.linear.flow_columns is not None:
            return ()
        modes = self.linear.instance.interference.modes
        return self._hops(np.bincount(modes.link, self.traffic.airtime * modes.capacity, len(explained)) - explained)

    def _hops(self, spare: np.ndarray) -> tuple[result.Route, ...]:
        instance = self.linear.instance
        kept = np.flatnonzero((spare > 1e-8 * instance.interference.best_capacity) & self.scheduled)
        self.total[kept] += spare[kept]
        return tuple(result.Route(instance.network.links[link], float(spare[link])) for link in kept)
