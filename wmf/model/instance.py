"""A problem's data, resolved and checked, before any equation is stated."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from wmf.errors import InputError, listing
from wmf.interference.medium import Interference
from wmf.network.assembly import assemble
from wmf.network.demands import list_demands
from wmf.network.graph import Network
from wmf.spec.demands import Demand, DemandFile, Pattern
from wmf.spec.interference import AnyInterference
from wmf.spec.network import NetworkSpec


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
        warnings: list[str] = []
        network = assemble(network_spec, interference_spec, warnings)
        demands = list_demands(demands_spec, network, warnings)
        interference = Interference(interference_spec, network, demands, warnings)
        is_list, places = isinstance(demands_spec, tuple), list(range(len(demands)))
        if cut_off := _unreachable(demands, network, interference):
            fault = f"no route of working links serves {listing(demands[d] for d in cut_off)}"
            if not skip_unreachable or len(cut_off) == len(demands):
                cure = "Add links or range, set network.component to largest, or set `unreachable: skip`."
                field = f"demands[{cut_off[0]}]" if is_list else "demands"
                raise InputError(f"unreachable: {fault}", cure, field=field)
            warnings.append(f"left out {len(cut_off)} unreachable demands: {fault}")
            places = sorted(set(places) - set(cut_off))
            demands = [demands[d] for d in places]
            if interference_spec.aligned_terminals:
                interference = Interference(interference_spec, network, demands, [])
        return cls(network, demands, interference, warnings, places if is_list else None)

    @cached_property
    def multicast(self) -> list[int]:
        return [number for number, demand in enumerate(self.demands) if demand.targets]

    def demand_field(self, demand: int, name: str) -> str:
        """A demand's field in the spec's own words."""
        return f"demands[{self.places[demand]}].{name}" if self.places else f"demands.{name} of {self.demands[demand]}"


def _unreachable(demands: list[Demand], network: Network, interference: Interference) -> list[int]:
    ends = interference.sender, interference.receiver
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(len(network.nodes),) * 2)
    part = dict(zip(network.ids, connected_components(graph, connection="strong")[1].tolist(), strict=True))

    @cache
    def downstream(node: str) -> set[int]:
        reached = breadth_first_order(graph, network.node_number[node], return_predecessors=False)
        return {part[network.ids[v]] for v in reached}

    def served(demand: Demand) -> bool:
        reached = (part[end] == part[demand.source] or part[end] in downstream(demand.source) for end in demand.ends)
        return any(reached) if demand.any_of else all(reached)

    return [number for number, demand in enumerate(demands) if not served(demand)]
