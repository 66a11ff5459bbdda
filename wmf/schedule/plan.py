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
        """The turns fitted into one unit of time, and as much of a scalable traffic as they then carry."""
        slots, shares = [slot for slot, _ in turns], np.array([time for _, time in turns], dtype=float)
        shares /= shares.sum() or 1.0
        supply, used = shares @ incidence(slots, len(traffic.airtime)), traffic.airtime > 0
        return cls(traffic.scaled((supply[used] / traffic.airtime[used]).min(initial=1.0)), slots, shares)

    def scaled(self, factor: float) -> Plan:
        return Plan(self.traffic.scaled(factor), self.slots, self.shares * factor)


@dataclass(frozen=True, eq=False)
class Frame:
    """A plan whose slots each get a whole number of the frame's `size` slots, enough for their share."""

    plan: Plan
    counts: np.ndarray
    size: int


def incidence(slots: Sequence[Slot], modes: int) -> sparse.csr_array:
    """Slots by modes: on how many channels each mode is on."""
    starts = np.cumsum([0, *(len(slot.modes) for slot in slots)])
    members = np.concatenate([np.empty(0, dtype=np.int64), *(slot.modes for slot in slots)])
    return sparse.csr_array((np.ones(len(members)), members, starts), shape=(len(slots), modes))
