"""A discrete model as a MIP with a variable for each flow on each link."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wmf.backend.duals import Generated
from wmf.backend.packing import own_limits, traffic_of
from wmf.backend.pricing.routes import Kind
from wmf.backend.restriction import Restriction
from wmf.backend.search import Search
from wmf.interference.groups import marks
from wmf.lp.interface import entries_of
from wmf.lp.linear import Family, LinearModel
from wmf.lp.traffic import Flow, Traffic
from wmf.model.commodities import separate
from wmf.model.valid_rows import roughly, valid_families

_MARGIN = 2e-6


class Scope(NamedTuple):
    """Which MIP is meant, if not that of the whole model."""

    within: Restriction | None = None
    integers: np.ndarray | None = None
    """Which integer variables stay. The rows of the others are left out, and demands may split."""


class MostValue:
    """The model as it is stated, but for a floor under its value: a share of the bound."""

    def __init__(self, search: Search, scope: Scope, floor: float = 0.0):
        linear = search.linear if scope.integers is None else _with_only(search.linear, scope.integers)
        self._program = program = search.under_valid_rows(linear, replace(search.formulation, in_arc_form=True))
        self.lp, self.traffic = program.lp, program.traffic
        self._floor, self.is_restricted = floor * search.incumbent.bound if floor else -np.inf, bool(scope.within)
        if scope.within:
            program.restrict(scope.within)
        program.optimise()
        if floor and program.has_solution and linear.definition and linear.definition.form == "geometric_mean":
            self._serve_every_demand(floor)
        program.set_phase_1(False)
        program.add_routes(program.routing.every_hop())
        self.lp.set_bounds(program.goal, self._floor / program.unit[-1], np.inf)
        self.whole = np.r_[program.columns[program.linear.integer], self._one_way_out_of_each_node()]

    def bound(self) -> float:
        if self.is_restricted or self.lp.bound == -np.inf:
            return np.inf
        return max(self._floor, (self.lp.bound + _MARGIN * max(1.0, abs(self.lp.bound))) * self._program.unit[-1])

    def adopt_rows(self, batches: Iterable[Generated]) -> None:
        self._program.adopt_rows(batches)

    def broken_rows(self, traffic: Traffic) -> list[Generated]:
        before = len(batches := self._program.generated.batches)
        self._program.add_broken_rows(thorough=False)
        return batches[before:]

    def _serve_every_demand(self, share: float) -> None:
        """With this share of what the LP gives it. Tangents to the mean hardly tell a starved demand from others."""
        columns, self.is_restricted = self._program.columns[self._program.linear.demand_column], True
        each = np.arange(len(columns)), columns, np.ones(len(columns))
        self.lp.add_rows(len(columns), share * self.lp.primal(columns), np.inf, each)

    def _one_way_out_of_each_node(self) -> np.ndarray:
        """For demands that may not split: a binary for each hop, of which each node has at most one on."""
        linear, lp, routing = self._program.linear, self.lp, self._program.routing
        hops, binaries = defaultdict(list), [np.empty(0, dtype=np.int64)]
        for route, column in zip(routing.pool.items, routing.pool.columns.tolist(), strict=True):
            if linear.routes.unsplit and route.kind is Kind.HOP:
                hops[route.commodity].append((column, route.links[0]))
        for k, own in hops.items():
            (flow, links), each, ones = np.array(own).T, np.arange(len(own)), np.ones(len(own))
            binaries.append(is_on := lp.add_columns(len(own), upper=1))
            # Where rows reward traffic, a demand may also send some in cycles.
            sent = np.inf if linear.rewards_traffic else routing.router.most[k] / routing.unit[k]
            most = min(routing.widest[k], sent)
            lp.add_rows(len(own), -np.inf, 0, (np.r_[each, each], np.r_[flow, is_on], np.r_[ones, -most * ones]))
            commodity = routing.router.commodities[k]
            source, target = (it[links] for it in linear.instance.from_its_anchor(commodity.demands[0]))
            nodes, tail = np.unique(source, return_inverse=True)
            lp.add_rows(len(nodes), -np.inf, 1, (tail, is_on, ones))
            for end in commodity.roots if len(commodity.roots) > 1 else ():
                # Where it goes on from one of its ends, nothing stays there.
                enters, leaves = target == end, source == end
                room, terms = most * enters.sum(), np.r_[1.0 * enters - leaves, most * enters.sum() * leaves]
                lp.add_rows(1, -np.inf, room, entries_of(terms[None], np.r_[flow, is_on]))
            if (max_hops := commodity.max_hops) and not linear.rewards_traffic:
                lp.add_rows(1, -np.inf, max_hops, (0 * each, is_on, ones))
        return np.concatenate(binaries)


def _with_only(linear: LinearModel, integers: np.ndarray) -> LinearModel:
    has_others = abs(linear.own[:-1, linear.integer]) @ ~integers > 0
    return linear.keeping(np.flatnonzero(np.append(~has_others, True))).with_splitting()


class LeastCongestion:
    """Max-min fairness on single paths, with every quantity divided by the level (Charnes and Cooper).

    Each demand then sends exactly its rate, so its flows are the binaries themselves, and no big M is needed:

        minimise c,  with  fill of each row  <=  c * its limit.  The level is 1 / c.
    """

    @staticmethod
    def suits(search: Search) -> bool:
        return not search.linear.integer.any() and bool(search.packing and search.packing.concurrent)

    def __init__(self, search: Search):
        assert search.packing is not None and search.packing.concurrent is not None
        self._linear, self.lp, instance = search.linear, search.formulation.new_lp(None), search.linear.instance
        level, self._rates, _ = search.packing.concurrent
        network, interference, demands = instance.network, instance.interference, range(len(instance.demands))
        self._commodities = [separate(instance, demand)[0] for demand in demands]
        self._families, self._names = [Family(roughly(it)) for it in valid_families(interference)], set[str]()

        # Congestion counts in what the smallest demand adds to the fastest link, which makes it whole where it can be.
        self._unit, links = self._rates.min() / interference.best_capacity.max(), np.arange(len(network.source))
        self._value_at_1 = search.packing.objective_weights[level] / self._unit
        self._per_load = interference.of_link.T / interference.modes.capacity[:, None] / self._unit
        is_usable = [np.isin(links, [*search.linear.routes.only.get(d, range(len(links)))]) for d in demands]
        upper = (is_usable * interference.best_capacity > 0).ravel()
        self.whole = self.lp.add_columns(len(upper), upper=upper)
        self._congestion = self.lp.add_columns(1)
        self.lp.set_costs(self._congestion, -1)
        for demand, hops in enumerate(self.whole.reshape(len(demands), -1)):
            sent = np.arange(len(network.nodes)) == search.linear.anchors[demand]
            is_end = np.isin(network.ids, instance.demands[demand]._far_ends)
            leaves, enters = (marks(it, len(sent)).T for it in instance.from_its_anchor(demand))
            self.lp.add_rows(len(sent), sent - 1.0 * is_end, sent, entries_of(leaves - enters, hops))
        self._limit(own_limits(search.packing))
        self.adopt_rows(search.valid.rows if search.valid else ())

    def bound(self) -> float:
        return self._value_at_1 / -self.lp.bound * (1 + _MARGIN) if self.lp.bound < 0 else np.inf

    def traffic(self) -> Traffic:
        throughput = self._rates / self._unit / max(float(self.lp.primal(self._congestion)[0]), 1e-9)
        used = map(np.flatnonzero, self.lp.primal(self.whole).reshape(len(throughput), -1) > 0.5)
        each = zip(self._commodities, used, throughput, strict=True)
        flows = [Flow(commodity, links, np.full(len(links), sent)) for commodity, links, sent in each]
        return traffic_of(self._linear, flows, throughput)

    def adopt_rows(self, batches: Iterable[Generated]) -> None:
        for _, rows in batches:
            if (new := rows.only([row for row, name in enumerate(rows.names) if name not in self._names])).names:
                self._names.update(new.names)
                self._limit(new.matrix / new.limit[:, None])

    def broken_rows(self, traffic: Traffic) -> list[Generated]:
        found = (Generated(family, family.rows.violated(traffic.time / (1 + _MARGIN))) for family in self._families)
        return [batch for batch in found if not self._names.issuperset(batch.rows.names)]

    def _limit(self, rows: sparse.csr_array) -> None:
        """Each is over the modes, with a limit of 1."""
        terms = sparse.hstack([sparse.kron(self._rates[None], rows @ self._per_load), -np.ones((rows.shape[0], 1))])
        self.lp.add_rows(rows.shape[0], -np.inf, 0, entries_of(terms, np.r_[self.whole, self._congestion]))
