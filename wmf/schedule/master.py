"""The model with its relaxation replaced by time sharing over real slots."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
from scipy import sparse

from wmf.interference.kernels.local_search import Worth
from wmf.interference.modes import Slot
from wmf.lp.clock import Deadline
from wmf.lp.highs import Entries, Outcome, entries_of, joined
from wmf.lp.pool import Pool
from wmf.lp.program import Program
from wmf.lp.routes import Route
from wmf.lp.traffic import Traffic
from wmf.schedule.plan import Plan, incidence


class Master(Program):
    """A program with a column for each known slot, and these rows:

        sum of the slots' shares  <=  1
        airtime of a mode         <=  sum of the shares of its slots

    Every link that a route uses is open and has a row, since it needs slots.
    """

    smooths_prices = False

    def _begin(self) -> None:
        modes, linear = self.interference.modes, self.linear
        self.slots: Pool[Slot] = Pool(lambda slot: slot.key)
        self.confined = False
        """Whether routes have been ruled out that the model allows, so that the master's optimum is no bound."""
        self.time_row = int(self.lp.add_rows(1, -np.inf, 1)[0])
        overtime = self.lp.add_columns(1, (np.zeros(1, int), np.array([self.time_row]), -np.ones(1)), upper=0)
        self.elastic = np.r_[self.elastic, overtime]

        # Only rows that tell a link's modes apart need their airtimes; other links' slots supply the link row directly.
        if self.routing is not None:
            self.metered &= np.isin(np.arange(len(self.metered)), modes.link[linear.per_mode.indices])
        self._metered = self.metered[modes.link]
        self._supply_row = np.full(len(modes), -1)
        self._supply = np.where(self._metered, 1.0, self.speed(np.arange(len(modes))))
        self._energy = sparse.csr_array(linear.energy * self.row_scale[:, None])
        self.pays_for_power = len(self.interference.power_choices) > 0 and self._energy.nnz > 0
        if self.routing is None:
            self.open(np.arange(len(self.is_open)))

    def solve(self, deadline: Deadline) -> Outcome:
        outcome = super().solve(deadline)
        if outcome is Outcome.INFEASIBLE and self.routing is None:
            # Overtime can only mend a model that asks for some mode if that mode has a slot.
            modes = np.arange(len(self.interference.modes))
            if self.add_slots(self.interference.pack(mode) for mode in modes[:, None]):
                return super().solve(deadline)
        return outcome

    def add_slots(self, slots: Iterable[Slot]) -> int:
        slots = self.slots.unseen(slot for slot in slots if len(slot.modes))
        if not slots:
            return 0
        modes, table = self.interference.modes, incidence(slots, len(self._supply))
        self.open(modes.link[table.indices])
        takes_time = np.arange(len(slots)), np.full(len(slots), self.time_row), np.ones(len(slots))
        entries = [takes_time, entries_of(table * -self._supply, self._supply_row)]
        if self.pays_for_power:
            # The rows already charge each mode the power that it needs alone; the slot pays for the rest.
            table.data = np.concatenate([slot.powers - modes.power[slot.modes] for slot in slots]).clip(min=0)
            entries.append(entries_of(table @ (self._energy @ self.interference.of_link).T, self.rows))
        self.slots.extend(slots, self.lp.add_columns(len(slots), joined(*entries)))
        return len(slots)

    def keep_to(self, traffic: Traffic) -> None:
        """Allow each demand only the one path that it has in this traffic."""
        paths = {int(flow.commodity.demands[0]): flow.links for flow in traffic.flows}
        self.may_reroute, self.confined = False, True
        if self.routing is not None:
            self.routing.pool.delete(self.lp, np.arange(len(self.routing.pool)))
            own = (paths[int(commodity.demands[0])] for commodity in self.routing.commodities)
            self.add_routes(Route(k, links, np.ones(len(links))) for k, links in enumerate(own))
        elif self.linear.flow_columns is not None:
            others = [np.delete(self.linear.flow_columns[demand], links) for demand, links in paths.items()]
            self.lp.set_bounds(self.columns[np.concatenate(others)], 0, 0)

    @contextmanager
    def on_supplied_links(self) -> Iterator[None]:
        """Rule out the modes that have no slot. Presolve then removes their links, which simplex would wander over."""
        idle = np.delete(self.time_column, incidence(self.slots.items, len(self.time_column)).indices)
        self.lp.set_bounds(idle, 0, 0)
        yield
        self.lp.set_bounds(idle, 0, np.inf)

    def open(self, links: np.ndarray) -> None:
        if not len(links := np.unique(links[~self.is_open[links]])):
            return
        self.is_open[links] = True
        link, modes = self.interference.modes.link, self.interference.of_link[links].indices
        direct, metered = modes[~self._metered[modes]], modes[self._metered[modes]]
        if self.routing is not None:
            which, slots, supply = self._supplied(direct)
            supplies = np.searchsorted(links, link[direct])[which], slots, supply
            self.link_row[links] = self.lp.add_rows(len(links), -np.inf, 0, supplies)
            self._supply_row[direct] = self.link_row[link[direct]]
        if count := len(metered):
            self.time_column[metered] = self.lp.add_columns(count, self._time_entries(metered))
            uses = np.arange(count), self.time_column[metered], np.ones(count)
            self._supply_row[metered] = self.lp.add_rows(count, -np.inf, 0, joined(uses, self._supplied(metered)))

    def _supplied(self, modes: np.ndarray) -> Entries:
        table = incidence(self.slots.items, len(self._supply))[:, modes] * -self._supply[modes]
        return entries_of(table.T, self.slots.columns)

    def _offered(self) -> np.ndarray:
        supply = self.shares() @ incidence(self.slots.items, len(self._supply))
        return np.where(self._metered, self.airtime(), supply)

    def link_prices(self, surcharge: np.ndarray | float = np.inf) -> np.ndarray:
        """Unless told otherwise, a closed link is out of reach: it would need new slots."""
        return super().link_prices(surcharge)

    @property
    def rent(self) -> float:
        """The price of time: what a slot must be worth to be of use."""
        return float(self.lp.dual(self.time_row))

    def worth(self) -> Worth:
        weight = (self.lp.dual(self._supply_row) * self._supply).clip(min=0)
        fee = self.lp.dual(self.rows) @ self._energy if self.pays_for_power else None
        return Worth(weight, np.empty(0) if fee is None else fee.clip(min=0)[self.interference.modes.link])

    def shares(self) -> np.ndarray:
        return self.lp.primal(self.slots.columns).clip(min=0)

    def plan(self) -> Plan:
        shares = self.shares()
        return Plan(self.traffic(), [self.slots.items[i] for i in np.flatnonzero(shares)], shares[shares > 0])

    def prune(self) -> None:
        """Right after a solve: keep about as many idle slots as rows, and close the links that no route uses."""
        rows, columns = self.lp.basic()
        keep = max(200, self.lp.shape[0])
        self.slots.prune(self.lp, columns, keep)
        if self.routing is None or not self.may_reroute:
            return
        self.routing.pool.prune(self.lp, columns, keep // 2)
        link = self.interference.modes.link
        idle = np.isin(self.link_row, rows)
        idle[np.concatenate([link[self._metered], *(route.links for route in self.routing.pool.items)])] = False
        if idle.sum() > 20:
            self.lp.delete_rows(self.link_row[idle])
            self.is_open[idle], self.link_row[idle], self._supply_row[idle[link]] = False, -1, -1
