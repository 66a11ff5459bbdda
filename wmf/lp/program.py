"""A linear model in HiGHS, into which rows, routes and links enter only when a solution calls for them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from wmf.lp.clock import Deadline
from wmf.lp.highs import Entries, Highs, Outcome, entries_of, joined
from wmf.lp.linear import Family, LinearModel
from wmf.lp.routes import Route
from wmf.lp.routing import Routing
from wmf.lp.traffic import Traffic
from wmf.model.on_demand import RowFamily, Rows
from wmf.model.valid_rows import roughly

SHORTFALL = 2e-9
"""The most that a solution may miss its rows by, in the LP's own scaled units."""


class Program:
    """The model's own columns and rows, with generated routes unless the model has flows of its own.

    A link with one mode needs nothing of its own: its airtime follows from the routes over it. Any other link is
    *metered*. When it opens, each of its modes gets a column for its airtime, and a row ties them to the routes:

        load of the routes  <=  sum of capacity * airtime of its modes

    While no solution is known, the program is *repairing*: it minimises how much traffic is delivered by magic.
    """

    smooths_prices = True

    def __init__(
        self, linear: LinearModel, last_resorts: Sequence[RowFamily] = (), options: dict[str, Any] | None = None
    ):
        """`last_resorts` are further rows on airtimes. Each family is only looked at once all before it hold."""
        self.linear, self.interference = linear, linear.instance.interference
        self.families, self.last_resorts = linear.families, [Family(rows) for rows in last_resorts]
        self.row_scale, self.unit = row_scale, unit = linear.scales
        self.lp = lp = Highs(options)
        self.columns = lp.add_columns(len(unit), lower=linear.lower / unit, upper=linear.upper / unit)
        own = entries_of(linear.own * row_scale[:, None] * unit, self.columns)
        self.rows = lp.add_rows(len(row_scale), linear.row_lower * row_scale, linear.row_upper * row_scale, own)
        lp.set_costs(self.columns[-1], 1)

        self.routing = Routing(linear, lp, self.columns) if linear.streams is None else None
        self.may_reroute = self.routing is not None
        self.elastic = self.routing.magic if self.routing else np.empty(0, dtype=np.int64)
        self.certain, self.repairing, self.has_solution = True, False, False
        self.bound = np.inf
        """The least upper bound on the program's optimum that any round has proved."""

        self.generated: list[tuple[Family, Rows, np.ndarray]] = []
        """The rows added on demand, with their ids."""
        self._known_rows: dict[int, set[str]] = {}
        self._usage = [(self.rows, sparse.csc_array(linear.per_mode * row_scale[:, None]))]
        """Ids of rows, and the coefficient of each mode's airtime in them."""

        modes, links = self.interference.modes, len(self.interference.best_capacity)
        self.metered = (np.bincount(modes.link, minlength=links) > 1) | (self.routing is None)
        self._per_load = sparse.csr_array(self.interference.of_link * (~self.metered[modes.link] / modes.capacity))
        """Links by modes: the airtime that a unit of load takes, on links that are not metered."""
        self._per_load.eliminate_zeros()
        self.is_open = np.zeros(links, dtype=bool)
        self.link_row, self.time_column = np.full(links, -1), np.full(len(modes), -1)
        self._begin()

    def _begin(self) -> None:
        if self.routing is None:
            self.open(np.arange(len(self.is_open)))
        else:
            # Without a route each, max-min fairness would stay at 0 and price one commodity a round.
            self.add_routes(self.routing.shortest())
            # This limit only keeps the first rounds bounded. It is loose, so that rows, which have prices, bind.
            level, most = self.routing.router.level, np.full(len(self.columns), np.inf)
            np.minimum.at(most, level, 2 * self.routing.router.most)
            limited = np.flatnonzero((most < self.linear.upper) & (most > self.linear.lower))
            self.lp.set_bounds(
                self.columns[limited], (self.linear.lower / self.unit)[limited], (most / self.unit)[limited]
            )

    @property
    def value(self) -> float:
        return float(self.lp.primal(self.columns[-1]) * self.unit[-1])

    def optimise(self, deadline: Deadline) -> Outcome:
        """Add rows and routes until neither is called for."""
        while (outcome := self.solve(deadline)) is Outcome.OPTIMAL:
            routes, gain = self.gainful_routes(prices := self.link_prices())
            if not self.repairing:
                self.bound = min(self.bound, (self.lp.value + gain) * self.unit[-1])
            if routes and self.routing and self.smooths_prices and not self.repairing:
                steadier, bound = self.routing.smoothed(prices)
                routes, self.bound = routes + steadier, min(self.bound, bound * self.unit[-1])
            if self.routing and self.may_reroute and len(self.routing.pool) > 3 * self.lp.shape[0]:
                self.routing.pool.prune(self.lp, self.lp.basic()[1], 2 * self.lp.shape[0])
            if not self.add_broken_rows(thorough=not routes) + self.add_routes(routes):
                return Outcome.INFEASIBLE if self.repairing else Outcome.OPTIMAL
            if deadline.passed:
                return Outcome.CUT_SHORT
        return outcome

    def optimise_integer(self, deadline: Deadline) -> tuple[Outcome, np.ndarray | None]:
        """With whole values where the model asks for them; also the best such values found."""
        outcome, whole = self.optimise(deadline), None
        while outcome is Outcome.OPTIMAL:
            outcome = self.lp.solve_integer(self.columns[self.linear.integer], deadline)
            if outcome is not Outcome.INFEASIBLE:
                self.bound = min(self.bound, self.lp.bound * self.unit[-1])
            if self.lp.value > -np.inf:
                whole = self.lp.primal(self.columns[self.linear.integer]).round()
            if outcome is not Outcome.OPTIMAL or not self.add_broken_rows():
                break
        return outcome, whole

    def solve(self, deadline: Deadline) -> Outcome:
        """One LP solve over what is there, switching into and out of repair as needed."""
        outcome = self.lp.solve(deadline)
        if outcome is Outcome.INFEASIBLE and not self.repairing:
            self.set_repairing(True)
            outcome = self.lp.solve(deadline)
        if outcome is Outcome.OPTIMAL and self.repairing and self.lp.value > -SHORTFALL:
            self.set_repairing(False, allowance=2 * self.lp.primal(self.elastic).clip(min=0))
            outcome = self.lp.solve(deadline)
        if outcome is not Outcome.CUT_SHORT:
            self.has_solution = outcome is Outcome.OPTIMAL and not self.repairing
        return outcome

    def set_repairing(self, repairing: bool, allowance: np.ndarray | float = 0.0) -> None:
        self.repairing, self.has_solution = repairing, False
        self.lp.set_bounds(self.elastic, 0, np.inf if repairing else allowance)
        self.lp.set_costs(self.elastic, -1 if repairing else 0)
        self.lp.set_costs(self.columns[-1], 0 if repairing else 1)

    def traffic(self) -> Traffic:
        columns = self.lp.primal(self.columns) * self.unit
        if self.routing is None:
            return Traffic.on_arcs(self.linear, columns, self.airtime())
        # Link rows allow more airtime than the load needs; keep only what is needed.
        modes, offered = self.interference.modes, self._offered()
        room = np.bincount(modes.link, offered * modes.capacity, len(self.is_open))
        needed = self.routing.load() / np.where(room > 0, room, np.inf)
        return Traffic(self.linear, columns, offered * needed[modes.link], self.routing.flows())

    def airtime(self) -> np.ndarray:
        metered = self.lp.primal(self.time_column).clip(min=0)
        return metered if self.routing is None else metered + self.routing.load() @ self._per_load

    def _offered(self) -> np.ndarray:
        return self.airtime()

    # Rows

    def add_broken_rows(self, thorough: bool = True) -> int:
        added, self.certain = 0, True
        if not (self.families or self.last_resorts):
            return 0
        columns, airtime = self.lp.primal(self.columns) * self.unit, self.airtime()
        for family in (*self.families, *self.last_resorts):
            if added and any(family is other for other in self.last_resorts):
                break
            rows = (family.rows if thorough else roughly(family.rows)).violated(
                airtime if family.columns is None else columns[family.columns]
            )
            self.certain &= rows.certain
            added += self.add_rows(family, rows)
        return added

    def add_rows(self, family: Family, rows: Rows) -> int:
        # A row that is there already can only seem broken within the solver's tolerance.
        known = self._known_rows.setdefault(id(family.rows), set())
        if not (new := [row for row, name in enumerate(rows.names) if name not in known]):
            return 0
        known.update(rows.names)
        rows = rows.only(new)
        if family.columns is not None:
            entries = entries_of(
                rows.matrix * self.unit[family.columns] / self.unit_of(family, rows), self.columns[family.columns]
            )
        elif self.routing is None:
            entries = entries_of(rows.matrix, self.time_column)
        else:
            by_route = (self.routing.loads(self.routing.pool.items) @ self._per_load) @ rows.matrix.T
            entries = joined(
                entries_of(rows.matrix, self.time_column), entries_of(by_route.T, self.routing.pool.columns)
            )
        added = self.lp.add_rows(len(rows.names), -np.inf, rows.limit, entries, broken=True)
        self.generated.append((family, rows, added))
        if family.columns is None:
            self._usage.append((added, sparse.csc_array(rows.matrix)))
            # Merging blocks of like size keeps both their number and the cost of merging small.
            while len(self._usage) > 2 and self._usage[-2][1].nnz < 2 * self._usage[-1][1].nnz:
                ids, blocks = zip(*self._usage[-2:], strict=True)
                self._usage[-2:] = [(np.concatenate(ids), sparse.vstack(blocks, format="csc"))]
        return len(added)

    def limits(self) -> sparse.csr_array:
        """The rows on airtimes that were added on demand, each scaled to a limit of 1."""
        scaled = [rows.matrix / rows.limit[:, None] for family, rows, _ in self.generated if family.columns is None]
        return sparse.vstack([sparse.csr_array((0, len(self.time_column))), *scaled], format="csr")

    def unit_of(self, family: Family, rows: Rows) -> float:
        """What the LP counts these rows in. Only rows with the limit 0 have no scale of their own."""
        return 1.0 if family.columns is None or rows.limit.any() else self.unit[family.columns[0]]

    # Links

    def open(self, links: np.ndarray) -> None:
        if len(links := np.unique(links[self.metered[links] & ~self.is_open[links]])):
            self.is_open[links] = True
            if self.routing is not None:
                self.link_row[links] = self.lp.add_rows(len(links), -np.inf, 0)
            modes = self.interference.of_link[links].indices
            upper = 2 * self.interference.parallel[modes]
            self.time_column[modes] = self.lp.add_columns(len(modes), self._time_entries(modes), upper=upper)

    def _time_entries(self, modes: np.ndarray) -> Entries:
        carries = np.arange(len(modes)), self.link_row[self.interference.modes.link[modes]], -self.speed(modes)
        return joined(carries, *(entries_of(matrix[:, modes].T, rows) for rows, matrix in self._usage))

    def speed(self, modes: np.ndarray) -> np.ndarray:
        """Link rows count in airtime at the link's highest rate; this is what a mode carries in that unit."""
        all_modes = self.interference.modes
        return all_modes.capacity[modes] / self.interference.best_capacity[all_modes.link[modes]]

    def airtime_prices(self, first_block: int = 1) -> np.ndarray:
        """What a unit of each mode's airtime costs: in the rows added on demand or, from block 0, in all rows."""
        blocks = self._usage[first_block:]
        return sum((self.lp.dual(rows) @ matrix for rows, matrix in blocks), np.zeros(len(self.time_column)))

    def link_prices(self, surcharge: np.ndarray | float = 0.0) -> np.ndarray:
        """Of a unit of load. A closed link costs what its cheapest mode would, with a surcharge on that airtime."""
        modes, cost, price = self.interference.modes, self.airtime_prices(0), np.full(len(self.is_open), np.inf)
        np.minimum.at(price, modes.link, (cost + surcharge) / modes.capacity)
        links = np.flatnonzero(self.is_open)
        price[links] = self.lp.dual(self.link_row[links]) / self.interference.best_capacity[links]
        price[links] += (self._per_load @ cost)[links]
        return price.clip(min=0)

    # Routes

    def gainful_routes(self, prices: np.ndarray) -> tuple[list[Route], float]:
        return self.routing.gainful(prices) if self.routing and self.may_reroute else ([], 0.0)

    def add_routes(self, routes: Iterable[Route]) -> int:
        if self.routing is None or not (routes := self.routing.unseen(routes)):
            return 0
        loads = self.routing.loads(routes)
        self.open(loads.indices)
        on_links = sparse.coo_array(loads)
        takes = on_links.row, self.link_row[on_links.col], on_links.data / self.interference.best_capacity[on_links.col]
        airtime = loads @ self._per_load
        self.routing.add(routes, joined(takes, *(entries_of(airtime @ matrix.T, rows) for rows, matrix in self._usage)))
        return len(routes)

    def adopt(self, traffic: Traffic) -> None:
        """Start from the routes of another program's solution."""
        self.add_routes(self.routing.of(traffic) if self.routing else ())
