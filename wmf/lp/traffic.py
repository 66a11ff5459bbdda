"""A solution of a linear model, apart from any schedule."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wmf.lp.linear import LinearModel
from wmf.lp.paths import Arcs, split_into_paths
from wmf.model.commodities import Commodity


class Flow(NamedTuple):
    commodity: Commodity
    links: np.ndarray
    loads: np.ndarray


class Path(NamedTuple):
    demand: int
    links: list[int]
    """From the source on."""
    rate: float


@dataclass(frozen=True, eq=False)
class Traffic:
    linear: LinearModel
    columns: np.ndarray
    airtime: np.ndarray
    """By mode."""
    flows: list[Flow]

    @classmethod
    def on_arcs(cls, linear: LinearModel, columns: np.ndarray, airtime: np.ndarray) -> Traffic:
        """For a model that has a column for each flow on each link."""
        streams = [(commodity, columns[numbers]) for commodity, numbers in linear.streams or ()]
        flows = [Flow(commodity, np.flatnonzero(loads > 0), loads[loads > 0]) for commodity, loads in streams]
        return cls(linear, columns, airtime, flows)

    @property
    def value(self) -> float:
        return float(self.columns[-1])

    @property
    def throughput(self) -> np.ndarray:
        return np.maximum(0, self.columns[self.linear.demand_column] * self.linear.demand_factor)

    def scaled(self, factor: float) -> Traffic:
        flows = [flow._replace(loads=flow.loads * factor) for flow in self.flows]
        return replace(self, columns=self.columns * factor, airtime=self.airtime * factor, flows=flows)

    def paths(self) -> Iterator[Path]:
        network, throughput = self.linear.instance.network, self.throughput
        back = {inward: Arcs.of(network, not inward) for inward in (False, True)}
        for commodity, links, loads in self.flows:
            flow, supply, roots = np.zeros(len(network.source)), np.zeros(len(network.nodes)), list(commodity.roots)
            flow[links], supply[roots] = loads, np.inf
            if len(roots) > 1:
                # Traffic may pass one end of an anycast demand on its way to another.
                absorbed = np.bincount(network.target, flow, len(supply)) - np.bincount(
                    network.source, flow, len(supply)
                )
                supply[roots] = absorbed[roots]
            wanted, demands = throughput[commodity.demands], commodity.demands.tolist()
            owners, rates, lengths, steps = split_into_paths(
                back[commodity.inward], flow, supply, commodity.leaves, wanted
            )
            at = 0
            for owner, rate, length in zip(owners, rates, lengths, strict=True):
                path, at = steps[at : at + length], at + length
                yield Path(demands[owner], path if commodity.inward else path[::-1], rate)


def link_loads(flows: list[Flow], links: int) -> np.ndarray:
    total = np.zeros(links)
    for flow in flows:
        total[flow.links] += flow.loads
    return total


def fastest_airtime(linear: LinearModel, load: np.ndarray) -> np.ndarray:
    """The airtime by mode if each link carries its load at its highest rate."""
    interference = linear.instance.interference
    modes, airtime = interference.modes, np.zeros(len(interference.modes))
    fastest = np.flatnonzero(modes.capacity == interference.best_capacity[modes.link])
    fastest = fastest[np.unique(modes.link[fastest], return_index=True)[1]]
    airtime[fastest] = load[modes.link[fastest]] / modes.capacity[fastest]
    return airtime
