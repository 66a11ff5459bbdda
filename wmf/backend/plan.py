"""Traffic together with the slots that carry it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wmf.interference.modes import Slot
from wmf.lp.traffic import Traffic
from wmf.schedulers.timed_slots import TimedSlots, incidence, time_shares


@dataclass(frozen=True, eq=False)
class Plan:
    """Time sharing: each slot is in use for its share of the time."""

    traffic: Traffic
    slots: list[Slot]
    shares: np.ndarray

    @classmethod
    def squeezed(cls, traffic: Traffic, timed: TimedSlots) -> Plan:
        """The timed fitted into one unit of time, and a scalable traffic scaled to what they then carry."""
        airtime, (slots, shares) = traffic.airtime, time_shares(timed)
        supply, used = shares @ incidence(slots, len(airtime)), airtime > 0
        if not used.any():
            return cls(traffic.scaled(1 / (traffic.time.max() or 1)), [], np.empty(0))
        factor = min(supply[served] / airtime[served]) if (served := used & (supply > 0)).any() else 0.0
        # Schedulers pass over the tiniest airtimes. Without a slot, any one of them would scale everything to 0.
        plan = cls(traffic.scaled(factor), slots, shares).supplied()
        return plan.scaled(1 / max(1.0, plan.shares.sum()))

    def lacking(self) -> np.ndarray:
        """By mode, the airtime that the slots do not supply. An LP overlooks what is below its tolerance."""
        airtime = self.traffic.airtime
        lacking = airtime - self.shares @ incidence(self.slots, len(airtime))
        return lacking * (lacking > 1e-8 * airtime)

    def supplied(self) -> Plan:
        """With a slot of its own for each mode that lacks time."""
        lacking, pack = self.lacking(), self.traffic.linear.instance.interference.pack
        modes = np.flatnonzero(lacking)
        return Plan(self.traffic, [*self.slots, *map(pack, modes[:, None])], np.r_[self.shares, lacking[modes]])

    def scaled(self, factor: float) -> Plan:
        return Plan(self.traffic.scaled(factor), self.slots, self.shares * factor)


@dataclass(frozen=True, eq=False)
class Frame:
    """A plan whose slots each get a whole number of the frame's `size` slots, enough for their share."""

    plan: Plan
    counts: np.ndarray
    size: int

    @property
    def value(self) -> float:
        return self.plan.traffic.value
