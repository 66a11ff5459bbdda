"""A linear model in HiGHS, into which rows, routes and links enter only when a solution calls for them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from wmf.lp.clock import Deadline
from wmf.lp.highs import Entries, Highs, Outcome, entries_of, joined
from wmf.lp.linear import Family, LinearModel
from wmf.lp.pool import Pool
from wmf.lp.routes import Route, Router
from wmf.lp.traffic import Flow, Traffic, link_loads
from wmf.model.on_demand import Rows

GAIN = 1e-8
"""The least reduced cost for which a column is generated, in the LP's own scaled units."""
SHORTFALL = 2e-9
"""The most that a solution may miss its rows by, in the same units."""


class Program:
    """Columns: the model's own, each open mode's airtime, and the routes. Rows: the model's own, those added on demand,

        level of a commodity  =  sum of its routes                       (each commodity)
        load of the routes   <=  sum of capacity * airtime of its modes  (each open link)

    A link opens when a route first uses it. A model with flows of its own has no routes, and all links open.

    While no solution is known, the program is *repairing*: it minimises how much traffic is delivered by magic.
    """

    def __init__(self, linear: LinearModel, families: Sequence[Family] = (), options: dict[str, Any] | None = None):
        self.linear, self.interference = linear, linear.instance.interference
        self.families = [*linear.families, *families]
        self.row_scale, self.unit = row_scale, unit = linear.scales
        self.lp = lp = Highs(options)
        self.columns = lp.add_columns(len(unit), lower=linear.lower / unit, upper=linear.upper / unit)
        own = entries_of(linear.own * row_scale[:, None] * unit, self.columns)
        self.rows = lp.add_rows(len(row_scale), linear.row_lower * row_scale, linear.row_upper * row_scale, own)
        lp.set_costs(self.columns[-1], 1)

        self.generated: list[tuple[Family, Rows, np.ndarray]] = []
        """The rows added on demand, with their ids."""
        self._usage = [(self.rows, sparse.csc_array(linear.per_mode * row_scale[:, None]))]
        self.certain, self.repairing, self.has_solution = True, False, False
        self.bound = np.inf
        """The least upper bound on the program's optimum that any round has proved."""

        links = len(self.interference.best_capacity)
        self.is_open = np.zeros(links, dtype=bool)
        self.link_row, self.time_column = np.full(links, -1), np.full(len(self.interference.modes), -1)
        self.routes: Pool[Route] = Pool(lambda route: (route.commodity, route.links.tobytes(), route.loads.tobytes()))
        self.router = Router(linear) if linear.streams is None else None
        self.may_reroute = self.router is not None
        self.elastic = self.demand_rows = np.empty(0, dtype=np.int64)
        if self.router is not None:
            count = len(self.router.commodities)
            each, ones = np.arange(count), np.ones(count)
            self.demand_rows = lp.add_rows(count, 0, 0, (each, self.columns[self.router.level], ones))
            self.elastic = lp.add_columns(count, (each, self.demand_rows, -ones), upper=0)
        self._begin()

    def _begin(self) -> None:
        if self.router is None:
            self.open(np.arange(len(self.is_open)))

    @property
    def value(self) -> float:
        return float(self.lp.primal(self.columns[-1]) * self.unit[-1])

    def optimise(self, deadline: Deadline) -> Outcome:
        """Add rows and routes until neither is called for."""
        while (outcome := self.solve(deadline)) is Outcome.OPTIMAL:
            routes, gain = self.gainful_routes(self.link_prices())
            self._note_bound(gain)
            if not self.add_broken_rows() + self.add_routes(routes):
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

    def _note_bound(self, gain: float) -> None:
        if not self.repairing:
            self.bound = min(self.bound, (self.lp.value + gain) * self.unit[-1])

    # Rows

    def add_broken_rows(self) -> int:
        columns, airtime, added = self.lp.primal(self.columns) * self.unit, self.airtime(), 0
        self.certain = True
        for family in self.families:
            rows = family.rows.violated(airtime if family.columns is None else columns[family.columns])
            self.certain &= rows.certain
            added += self.add_rows(family, rows)
        return added

    def add_rows(self, family: Family, rows: Rows) -> int:
        if not rows.names:
            return 0
        matrix, ids = rows.matrix, self.time_column
        if family.columns is not None:
            # Such rows have limit 0 or act on airtimes, so this common factor only rescales them.
            units, ids = self.unit[family.columns], self.columns[family.columns]
            matrix = matrix * (units / (1 if rows.limit.any() else units[0]))
        added = self.lp.add_rows(len(rows.names), -np.inf, rows.limit, entries_of(matrix, ids), broken=True)
        self.generated.append((family, rows, added))
        if family.columns is None:
            if len(self._usage) > 8:
                self._usage[1:] = [self._stacked(self._usage[1:])]
            self._usage.append((added, sparse.csc_array(matrix)))
        return len(added)

    @staticmethod
    def _stacked(usage: list[tuple[np.ndarray, sparse.csc_array]]) -> tuple[np.ndarray, sparse.csc_array]:
        return np.concatenate([rows for rows, _ in usage]), sparse.vstack([m for _, m in usage], format="csc")

    # Links

    def open(self, links: np.ndarray) -> None:
        links = np.unique(links[~self.is_open[links]])
        if len(links):
            self.is_open[links] = True
            modes = np.flatnonzero(np.isin(self.interference.modes.link, links))
            if self.router is not None:
                self.link_row[links] = self._add_link_rows(links, modes)
            self._open_modes(modes)

    def _add_link_rows(self, links: np.ndarray, modes: np.ndarray) -> np.ndarray:
        return self.lp.add_rows(len(links), -np.inf, 0)

    def _open_modes(self, modes: np.ndarray) -> None:
        # The limit only keeps the first rounds bounded. It is loose, so that rows, which have prices, do the binding.
        upper = 2 * self.interference.parallel[modes]
        self.time_column[modes] = self.lp.add_columns(len(modes), self._time_entries(modes), upper=upper)

    def _time_entries(self, modes: np.ndarray) -> Entries:
        link = self.interference.modes.link[modes]
        carries = np.arange(len(modes)), self.link_row[link], -self.speed(modes)
        return joined(carries, *(entries_of(matrix[:, modes].T, rows) for rows, matrix in self._usage))

    def speed(self, modes: np.ndarray) -> np.ndarray:
        """Link rows count in airtime at the link's highest rate; this is what a mode carries in that unit."""
        all_modes = self.interference.modes
        return all_modes.capacity[modes] / self.interference.best_capacity[all_modes.link[modes]]

    def airtime(self) -> np.ndarray:
        return self.lp.primal(self.time_column).clip(min=0)

    def mode_costs(self) -> np.ndarray:
        """What a unit of each mode's airtime costs at the rows' prices."""
        return sum(matrix.T @ self.lp.dual(rows) for rows, matrix in self._usage)

    def airtime_prices(self) -> np.ndarray:
        """The part of that cost which is due to the rows added on demand."""
        return self.mode_costs() - self._usage[0][1].T @ self.lp.dual(self.rows)

    def link_prices(self, surcharge: np.ndarray | float = 0.0) -> np.ndarray:
        """Of a unit of load. A closed link costs what its cheapest mode would, with a surcharge on that airtime."""
        modes, price = self.interference.modes, np.full(len(self.is_open), np.inf)
        np.minimum.at(price, modes.link, (self.mode_costs() + surcharge) / modes.capacity)
        usable = self.is_open & (self.interference.best_capacity > 0)
        price[usable] = self.lp.dual(self.link_row[usable]) / self.interference.best_capacity[usable]
        return price.clip(min=0)

    # Routes

    def gainful_routes(self, prices: np.ndarray) -> tuple[list[Route], float]:
        """Routes that would raise the value at these prices, and the most by which all routes together could."""
        if self.router is None or not self.may_reroute:
            return [], 0.0
        unit = self.unit[self.router.level]
        worth = self.lp.dual(self.demand_rows) / unit
        routes, cost = self.router.cheapest(prices, worth - GAIN / unit)
        gain = worth - cost
        return routes, float(np.where(gain * unit > GAIN, gain, 0) @ self.router.most)

    def add_routes(self, routes: Iterable[Route]) -> int:
        routes = self.routes.unseen(routes)
        if self.router is None or not routes:
            return 0
        commodity = np.array([route.commodity for route in routes])
        links, loads = np.concatenate([r.links for r in routes]), np.concatenate([r.loads for r in routes])
        owner = np.repeat(np.arange(len(routes)), [len(route.links) for route in routes])
        self.open(links)
        airtime = loads * self.unit[self.router.level[commodity[owner]]] / self.interference.best_capacity[links]
        serves = np.arange(len(routes)), self.demand_rows[commodity], -np.ones(len(routes))
        self.routes.extend(
            routes, self.lp.add_columns(len(routes), joined(serves, (owner, self.link_row[links], airtime)))
        )
        return len(routes)

    def adopt(self, traffic: Traffic) -> None:
        """Start from the routes of another program's solution."""
        if self.router is None:
            return
        commodities, throughput = self.router.commodities, traffic.throughput
        place = {commodity.demands.tobytes(): k for k, commodity in enumerate(commodities)}
        if len(commodities) == len(throughput):
            own = np.argsort([commodity.demands[0] for commodity in commodities]).tolist()
            self.add_routes(Route(own[p.demand], np.array(p.links), np.ones(len(p.links))) for p in traffic.paths())
            return
        units = throughput / self.linear.demand_factor
        self.add_routes(
            Route(place[key], flow.links, flow.loads / units[flow.commodity.demands[0]])
            for flow in traffic.flows
            if (key := flow.commodity.demands.tobytes()) in place and units[flow.commodity.demands[0]] > 0
        )

    def traffic(self) -> Traffic:
        columns = self.lp.primal(self.columns) * self.unit
        if self.router is None:
            return Traffic.on_arcs(self.linear, columns, self.airtime())
        amounts, links = self.lp.primal(self.routes.columns), len(self.is_open)
        mixes: dict[int, list[Flow]] = {}
        for place in np.flatnonzero(amounts > 0).tolist():
            k, route_links, loads = self.routes.items[place]
            amount = amounts[place] * self.unit[self.router.level[k]]
            mixes.setdefault(k, []).append(Flow(self.router.commodities[k], route_links, loads * amount))
        totals = ((mix[0].commodity, link_loads(mix, links)) for mix in mixes.values())
        flows = [Flow(commodity, np.flatnonzero(load), load[load > 0]) for commodity, load in totals]
        # Link rows allow more airtime than the load needs; keep only what is needed.
        modes, offered, load = self.interference.modes, self._offered(), link_loads(flows, links)
        room = np.bincount(modes.link, offered * modes.capacity, links)
        return Traffic(self.linear, columns, offered * (load / np.where(room > 0, room, np.inf))[modes.link], flows)

    def _offered(self) -> np.ndarray:
        return self.airtime()
