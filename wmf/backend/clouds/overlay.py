"""One frame in which each group of clouds runs the better of two schedules: its own, or its part of the common one."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wmf.backend.clouds.alone import Alone
from wmf.backend.frames.rounding import KEPT
from wmf.backend.packing import traffic_of
from wmf.backend.plan import Frame, Plan
from wmf.interference.modes import Slot
from wmf.lp.linear import LinearModel
from wmf.lp.traffic import Path, Traffic, flow_along
from wmf.model.commodities import separate

_LONGEST_COMMON_MULTIPLE = 10_000
Track = tuple[list[Slot], np.ndarray]
"""Slots that run one after the other, and their counts."""


def overlaid(common: Frame, alone: Sequence[Alone], linear: LinearModel) -> Frame:
    traffic, modes = common.plan.traffic, linear.instance.interference.modes
    share = traffic.throughput / [demand.rate for demand in linear.instance.demands]
    better = [it for it in alone if KEPT**2 * it.frame.value > share[it.group.demands].min()]
    if not better:
        return common
    size = _common_size(common.size, [it.frame.size for it in better])
    is_kept = ~np.any([it.group.has_link for it in better], axis=0)[modes.link]

    raised = {demand for it in better for demand in it.group.demands.tolist()}
    paths = [path for path in traffic.paths() if path.demand not in raised]
    time, throughput = traffic.time * is_kept, traffic.throughput
    tracks = [([_part(slot, is_kept) for slot in common.plan.slots], common.counts * (size // common.size))]
    for group, frame, *_ in better:
        repeats = size // frame.size
        own = frame.plan.traffic.scaled(repeats * frame.size / size)
        paths += [path._replace(demand=int(group.demands[path.demand])) for path in own.paths()]
        time, throughput[group.demands] = time + own.time, own.throughput
        tracks.append(([_part(slot, group.has_link[modes.link]) for slot in frame.plan.slots], frame.counts * repeats))
    slots, counts = _side_by_side(tracks)
    return Frame(Plan(_traffic(linear, paths, throughput, time), slots, counts / size), counts, size)


def _common_size(kept: int, sizes: list[int]) -> int:
    """A multiple of the first size, into which whole repeats of each of the others fit with at most 1% left over."""
    if (multiple := math.lcm(kept, *sizes)) <= _LONGEST_COMMON_MULTIPLE:
        return multiple
    size = kept * math.ceil(max(sizes) / kept)
    while (size % np.array(sizes)).max() > (1 - KEPT) * size:
        size += kept * max(1, size // kept // 100)
    return size


def _part(slot: Slot, has_mode: np.ndarray) -> Slot:
    kept = has_mode[slot.modes]
    return Slot(slot.modes[kept], slot.channels[kept], slot.powers[kept])


def _side_by_side(tracks: list[Track]) -> Track:
    """A new slot begins wherever one begins on any track."""
    ends = [np.cumsum(counts) for _, counts in tracks]
    cuts = np.unique(np.concatenate([[0], *ends])).astype(np.int64)
    places = [np.searchsorted(own, cuts[:-1], side="right") for own in ends]
    slots = []
    for running in np.transpose(places).tolist():
        parts = [own[place] for (own, _), place in zip(tracks, running, strict=True) if place < len(own)]
        slots.append(
            Slot(*map(np.concatenate, zip(*((it.modes, it.channels, it.powers) for it in parts), strict=True)))
        )
    return slots, np.diff(cuts)


def _traffic(linear: LinearModel, paths: list[Path], throughput: np.ndarray, time: np.ndarray) -> Traffic:
    by_demand = defaultdict(list)
    for path in paths:
        by_demand[path.demand].append(path)
    flows = [flow_along(separate(linear.instance, d)[0], own)._replace(paths=own) for d, own in by_demand.items()]
    return replace(traffic_of(linear, flows, throughput), time=time)
