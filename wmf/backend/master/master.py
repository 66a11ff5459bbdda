"""The model with its relaxation replaced by time sharing over real slots."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from scipy import sparse

from wmf.backend.duals import Duals
from wmf.backend.master.pool import Pool
from wmf.backend.master.program import Program
from wmf.backend.master.route_gain import RoutePrices
from wmf.backend.plan import Plan
from wmf.backend.pricing.routes import Route
from wmf.interference.kernels.local_search import SlotPrices
from wmf.interference.modes import Slot
from wmf.lp.interface import ById, Entries, entries_of, joined
from wmf.schedulers.timed_slots import incidence
from wmf.work import count


class Master(Program):
    """A program with a column for each known slot, and these rows:

        sum of the shares of a group's slots  <=  1
        airtime of a mode                     <=  sum of the shares of its slots

    Groups of links that do not disturb each other each have all of the time, so a slot lies within one group.
    Every link that a route uses is open and has a row, since it needs slots. Cables are open from the start, and
    have none. Rows on the time that is reserved have their terms on the slots themselves.
    """

    _has_slots = True

    def _begin(self) -> None:
        modes, linear = self.interference.modes, self.linear
        self.slots: Pool[Slot] = Pool(lambda slot: slot.key)
        self._held_at_zero = self._required = np.empty(0, dtype=np.int64)
        self.groups = self.interference.groups
        self.time_rows = self.lp.add_rows(self.groups.count, -np.inf, 1)
        self.artificial = np.r_[self.artificial, self._time_column(-1.0, upper=0)]

        # Only rows that tell a link's modes apart need their airtimes; other links' slots supply the link row directly.
        self.metered &= np.isin(np.arange(len(self.metered)), modes.link[linear.sent.indices])
        self.is_open[modes.link[~self.interference.on_air]] = True
        self._metered = self.metered[modes.link]
        self._supply_row = np.full(len(modes), -1)
        self._supply = np.where(self._metered, 1.0, self.speed(np.arange(len(modes))))
        self._energy = sparse.csr_array(linear.energy * self.rows.scale[:, None])
        self.open(modes.link[linear.wanting_time])

    def add_slots(self, slots: Iterable[Slot]) -> int:
        slots = self.slots.unseen(part for slot in slots for part in self.groups.parts(slot))
        if not slots:
            return 0
        modes, table = self.interference.modes, incidence(slots, len(self._supply))
        count(6e-4 + 8e-6 * len(slots) + 2e-7 * table.nnz)
        self.open(modes.link[table.indices])
        takes_time = np.arange(len(slots)), self.time_rows[self.groups.of(slots)], np.ones(len(slots))
        entries = [takes_time, entries_of(table * -self._supply, self._supply_row)]
        entries.append(entries_of(table @ self.rows.reserved, self.rows.ids))
        if self.linear.pays_for_power:
            # The rows already charge each mode the power that it needs alone; the slot pays for the rest.
            table.data = np.concatenate([slot.powers - modes.power[slot.modes] for slot in slots]).clip(min=0)
            entries.append(entries_of(table @ (self._energy @ self.interference.of_link).T, self.rows.ids))
        self.slots.extend(slots, self.lp.add_columns(len(slots), joined(*entries)))
        return len(slots)

    def hold_shares(self, most: np.ndarray | float, in_a_frame: bool = False) -> None:
        """Give each slot at most this share of the time. A frame reserves all of that, if any row can tell."""
        self.lp.set_bounds(self.slots.columns, most if in_a_frame and self.linear.reserves else 0, most)
        self._held_at_zero = self.slots.columns[np.broadcast_to(most, len(self.slots)) == 0]
        self._required = self._required[:0]

    def require_shares(self, least: np.ndarray) -> None:
        """Give each slot at least this share of the time."""
        self.lp.set_bounds(self.slots.columns, least, np.inf)
        self._held_at_zero, self._required = self._held_at_zero[:0], self.slots.columns[least > 0]

    @contextmanager
    def maximising_idle_time(self, least_value: float) -> Iterator[None]:
        objective, self.goal = self.goal, int(self._time_column(1.0)[0])
        self.lp.set_costs(objective, 0)
        self.lp.set_bounds(objective, least_value / self.unit[-1], np.inf)
        self.set_phase_1(False)
        try:
            yield
        finally:
            self.lp.delete_columns(np.array([self.goal]))
            self.goal = objective
            self.lp.set_bounds(objective, -np.inf, np.inf)
            self.set_phase_1(False)

    def open(self, links: np.ndarray) -> None:
        if not len(links := np.unique(links[~self.is_open[links]])):
            return
        self.is_open[links] = True
        link, modes = self.interference.modes.link, self.interference.of_link[links].indices
        direct, metered = modes[~self._metered[modes]], modes[self._metered[modes]]
        which, slots, supply = self._supplied(direct)
        supplies = np.searchsorted(links, link[direct])[which], slots, supply
        self.link_row[links] = self.lp.add_rows(len(links), self._least_of_link_rows(links), 0, supplies)
        self._supply_row[direct] = self.link_row[link[direct]]
        if size := len(metered):
            self.time_column[metered] = self.lp.add_columns(size, self._time_entries(metered))
            uses = np.arange(size), self.time_column[metered], np.ones(size)
            self._supply_row[metered] = self.lp.add_rows(size, -np.inf, 0, joined(uses, self._supplied(metered)))

    def route_prices(self, surcharge: np.ndarray | float = np.inf, dual: ById | None = None) -> RoutePrices:
        """Unless told otherwise, a closed link is out of reach: it would need new slots."""
        return super().route_prices(
            surcharge + (self.rows.reserved @ (dual or self.lp.dual)(self.rows.ids)).clip(0), dual
        )

    @property
    def time_prices(self) -> np.ndarray:
        """The duals of the time rows: by group, the value that a slot must exceed to be of use."""
        return self.lp.dual(self.time_rows)

    def slot_prices(self) -> SlotPrices:
        weight = self.lp.dual(self._supply_row) * self._supply - self.rows.reserved @ self.lp.dual(self.rows.ids)
        weight = weight.clip(min=0) * ~self.is_off
        fee = self.lp.dual(self.rows.ids) @ self._energy if self.linear.pays_for_power else None
        return SlotPrices(weight, np.empty(0) if fee is None else fee.clip(min=0)[self.interference.modes.link])

    def duals(self, dual: ById | None = None) -> Duals:
        """They bound nothing until a search has found what the best slot is worth."""
        return replace(super().duals(dual), airtime=self.slot_prices().weight * self.unit[-1], slot_value=np.inf)

    def shares(self) -> np.ndarray:
        return self.lp.primal(self.slots.columns).clip(min=0)

    def in_use(self) -> list[Slot]:
        return [self.slots.items[place] for place in np.flatnonzero(self.shares())]

    def plan(self) -> Plan:
        """A mode that the solver's tolerance left short of time gets it from a slot that may be used, or a new one."""
        traffic, shares = self.traffic(), self.shares()

        def as_plan() -> Plan:
            return Plan(traffic, [self.slots.items[place] for place in np.flatnonzero(shares)], shares[shares > 0])

        if not (lacking := (plan := as_plan().reserving()).lacking()).any():
            return plan
        holders = sparse.csc_array(incidence(self.slots.items, len(lacking)) * self._usable()[:, None])
        holders.eliminate_zeros()
        for mode in np.flatnonzero(lacking * np.diff(holders.indptr)):
            slots = holders.indices[holders.indptr[mode] : holders.indptr[mode + 1]]
            shares[slots[shares[slots].argmax()]] += lacking[mode]
        return as_plan().supplied()

    def start_from(self, plan: Plan) -> None:
        self.adopt(plan.traffic)
        self.add_slots(plan.slots)

    def prune(self) -> None:
        """Right after a solve: keep about as many idle slots as rows, and close the links that no route uses."""
        count(4e-4 + 1e-6 * self.lp.shape[1])
        rows, columns = self.lp.basic()
        self.generated.prune()
        keep = max(200, min(self.lp.shape[0], 2 * int(self.is_open.sum())))
        self.slots.prune(self.lp, np.r_[columns, self._required], keep)
        self.routing.prune(rows, columns, max(200, self.lp.shape[0]) // 2)
        link = self.interference.modes.link
        idle = np.isin(self.link_row, rows)
        needed = link[self._metered], link[self.linear.wanting_time], *(it.links for it in self.routing.pool.items)
        idle[np.concatenate(needed)] = False
        if idle.sum() > 20:
            self.lp.delete_rows(self.link_row[idle])
            self.is_open[idle], self.link_row[idle], self._supply_row[idle[link]] = False, -1, -1

    def _at_mean_prices(self, dual: ById, value: float, now: RoutePrices) -> list[Route]:
        return []  # Links open and close between rounds, so earlier prices say little.

    def _idle(self, time: np.ndarray) -> np.ndarray:
        return (self._supplied_time() - time).clip(min=0) * (np.diff(self.rows.reserved.indptr) > 0)

    def _usable(self) -> np.ndarray:
        return ~np.isin(self.slots.columns, self._held_at_zero)

    def _time_column(self, coefficient: float, upper: float = np.inf) -> np.ndarray:
        entries = 0 * self.time_rows, self.time_rows, np.full(len(self.time_rows), coefficient)
        return self.lp.add_columns(1, entries, upper=upper)

    def _supplied(self, modes: np.ndarray) -> Entries:
        table = incidence(self.slots.items, len(self._supply))[:, modes] * -self._supply[modes]
        return entries_of(table.T, self.slots.columns)

    def _supplied_time(self) -> np.ndarray:
        return (shares := self.shares())[shares > 0] @ incidence(self.in_use(), len(self._supply))

    def _offered(self) -> np.ndarray:
        offered = np.where(self._metered, self.lp.primal(self.time_column).clip(min=0), self._supplied_time())
        return self._with_a_mode_for_all(offered, lambda: self._usable() @ incidence(self.slots.items, len(offered)))
