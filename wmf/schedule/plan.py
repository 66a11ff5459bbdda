"""Traffic together with the slots that carry it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from wmf.interference.modes import Slot
from wmf.lp.traffic import Traffic

Turns = list[tuple[Slot, float]]
"""Slots, each with how long it runs."""


@dataclass(frozen=True, eq=False)
class Plan:
    """Time sharing: each slot is in use for its share of the time."""

    traffic: Traffic
    slots: list[Slot]
    shares: np.ndarray

    @classmethod
    def squeezed(cls, traffic: Traffic, turns: Turns) -> Plan:
        """The turns fitted into one unit of time, and a scalable traffic scaled to what they then carry."""
        airtime, (slots, shares) = traffic.airtime, time_shares(turns)
        supply, used = shares @ incidence(slots, len(airtime)), airtime > 0
        factor = min(supply[served] / airtime[served]) if (served := used & (supply > 0)).any() else 0.0
        # Schedulers pass over the tiniest airtimes. Without a slot, any one of them would scale everything to 0.
        missed, pack = np.flatnonzero(used & ~served), traffic.linear.instance.interference.pack
        extra = factor * airtime[missed]
        plan = cls(traffic.scaled(factor), [*slots, *map(pack, missed[:, None])], np.r_[shares, extra])
        return plan.scaled(1 / (1 + extra.sum()))

    def scaled(self, factor: float) -> Plan:
        return Plan(self.traffic.scaled(factor), self.slots, self.shares * factor)


@dataclass(frozen=True, eq=False)
class Frame:
    """A plan whose slots each get a whole number of the frame's `size` slots, enough for their share."""

    plan: Plan
    counts: np.ndarray
    size: int


def time_shares(turns: Turns) -> tuple[list[Slot], np.ndarray]:
    """Each distinct slot, and its share of all the time."""
    merged: dict[bytes, tuple[Slot, float]] = {}
    for slot, time in turns:
        key = slot.key
        merged[key] = slot, time + (merged[key][1] if key in merged else 0.0)
    times = np.array([time for _, time in merged.values()])
    return [slot for slot, _ in merged.values()], times / (times.sum() or 1.0)


def incidence(slots: Sequence[Slot], modes: int) -> sparse.csr_array:
    """Slots by modes: on how many channels each mode is on."""
    starts = np.cumsum([0, *(len(slot.modes) for slot in slots)])
    members = np.concatenate([np.empty(0, dtype=np.int64), *(slot.modes for slot in slots)])
    return sparse.csr_array((np.ones(len(members)), members, starts), shape=(len(slots), modes))
