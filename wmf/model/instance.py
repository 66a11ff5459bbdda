"""A problem's data, resolved and checked, before any equation is stated."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from wmf.errors import InputError, listing
from wmf.interference.medium import Interference
from wmf.model.commodities import Commodity, pooled, separate
from wmf.network.assembly import assemble
from wmf.network.demands import list_demands
from wmf.network.graph import Network, NoPositionsError
from wmf.spec.demands import Demand, DemandFile, Pattern
from wmf.spec.network import NetworkSpec
from wmf.spec.own_interference import AnyInterference


@dataclass(frozen=True, eq=False)
class Instance:
    network: Network
    demands: list[Demand]
    interference: Interference
    warnings: list[str]
    places: list[int] | None = None
    """Where each demand stands in the spec's list, if the spec has one."""

    @classmethod
    def resolve(
        cls,
        network_spec: NetworkSpec,
        interference_spec: AnyInterference,
        demands_spec: tuple[Demand, ...] | Pattern | DemandFile,
        skip_unreachable: bool = False,
    ) -> Instance:
        def on_network(needs_positions: bool) -> tuple[Network, list[Demand], Interference, list[str]]:
            warnings: list[str] = []
            network = assemble(network_spec, interference_spec, warnings, needs_positions)
            demands = list_demands(demands_spec, network, warnings)
            return network, demands, Interference(interference_spec, network, demands, warnings), warnings

        try:
            network, demands, interference, warnings = on_network(needs_positions=False)
        except NoPositionsError:
            # Only running a user's model shows that it needs them. A map then loses the nodes that have none.
            network, demands, interference, warnings = on_network(needs_positions=True)
        is_list, places = isinstance(demands_spec, tuple), list(range(len(demands)))
        for unserved, routes, remedy in _OBSTACLES:
            if not (cut_off := unserved(demands, network, interference)):
                continue
            fault = f"no {routes} serves {listing(demands[d] for d in cut_off)}"
            if not skip_unreachable or len(cut_off) == len(demands):
                field = f"demands[{places[cut_off[0]]}]" if is_list else "demands"
                raise InputError(f"unreachable: {fault}", f"{remedy}, or set `unreachable: skip`.", field=field)
            warnings.append(f"left out {len(cut_off)} unreachable demands: {fault}")
            kept = sorted(set(range(len(demands))) - set(cut_off))
            demands, places = [demands[d] for d in kept], [places[d] for d in kept]
            if interference_spec.aligned_terminals:
                interference = Interference(interference_spec, network, demands, [])
        return cls(network, demands, interference, warnings, places if is_list else None)

    @cached_property
    def multicast(self) -> list[int]:
        return [number for number, demand in enumerate(self.demands) if demand.targets]

    @cached_property
    def limits_hops(self) -> bool:
        return any(demand.max_hops for demand in self.demands)

    @cached_property
    def least_airtime(self) -> np.ndarray:
        """By demand: what a unit takes on its fastest path or, under multicast, on the longest of those."""
        capacity, network, airtime = self.interference.best_capacity, self.network, np.zeros(len(self.demands))
        works = capacity > 0
        arcs = 1 / capacity[works], (network.source[works], network.target[works])
        graph = sparse.csr_array(arcs, shape=(len(network.nodes),) * 2)
        graphs = {False: graph, True: sparse.csr_array(graph.T)}
        for commodity in *self.groups, *(branch for d in self.multicast for branch in separate(self, d)):
            distance = dijkstra(graphs[commodity.inward], indices=commodity.roots, min_only=True)
            np.maximum.at(airtime, commodity.demands, distance[commodity.leaves])
        return airtime

    @cached_property
    def groups(self) -> list[Commodity]:
        """The demands, as far as they can share flows."""
        return pooled(self)

    def demand_field(self, demand: int, name: str) -> str:
        """A demand's field in the spec's own words."""
        return f"demands[{self.places[demand]}].{name}" if self.places else f"demands.{name} of {self.demands[demand]}"


def _working_links(network: Network, interference: Interference) -> sparse.csr_array:
    ends = interference.sender, interference.receiver
    return sparse.csr_array((np.ones(len(ends[0])), ends), shape=(len(network.nodes),) * 2)


def _unreachable(demands: list[Demand], network: Network, interference: Interference) -> list[int]:
    graph = _working_links(network, interference)
    part = dict(zip(network.ids, connected_components(graph, connection="strong")[1].tolist(), strict=True))

    @cache
    def downstream(node: str) -> set[int]:
        reached = breadth_first_order(graph, network.node_number[node], return_predecessors=False)
        return {part[network.ids[v]] for v in reached}

    def served(demand: Demand) -> bool:
        reached = (part[end] == part[demand.source] or part[end] in downstream(demand.source) for end in demand.ends)
        return any(reached) if demand.any_of else all(reached)

    return [number for number, demand in enumerate(demands) if not served(demand)]


def _too_far(demands: list[Demand], network: Network, interference: Interference) -> list[int]:
    backwards, number = _working_links(network, interference).T, network.node_number

    @lru_cache(maxsize=1000)
    def hops_to(ends: tuple[str, ...]) -> np.ndarray:
        return dijkstra(backwards, indices=[number[end] for end in ends], unweighted=True, min_only=True)

    def fewest_hops(demand: Demand) -> float:
        destinations = [(end,) for end in demand.targets] if demand.targets else [demand.ends]
        return max(hops_to(ends)[number[demand.source]] for ends in destinations)

    return [d for d, demand in enumerate(demands) if demand.max_hops and fewest_hops(demand) > demand.max_hops]


_OBSTACLES = (
    (_unreachable, "route of working links", "Add links or range, set network.component to largest"),
    (_too_far, "route within max_hops", "Raise max_hops"),
)
"""What may keep a demand from being served: how to find such demands, what they lack, and the cure."""
