"""The resolved network: numbered nodes and directed links."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from wmf.errors import InputError, listing, suggestion
from wmf.network.geometry import Geometry
from wmf.spec.network import Gain, Link, NetworkSpec, Node


@dataclass(frozen=True, eq=False)
class Network:
    nodes: tuple[Node, ...]
    """Each with its radios and antennas filled in."""
    source: np.ndarray
    target: np.ndarray
    capacity: np.ndarray
    power: np.ndarray
    """What each link states for itself, or NaN."""
    gains: tuple[Gain, ...] | None = None
    unit: str | None = None
    stated_gap: float | None = None

    @cached_property
    def ids(self) -> list[str]:
        return [node.id for node in self.nodes]

    @cached_property
    def node_number(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.ids)}

    @cached_property
    def links(self) -> list[tuple[str, str]]:
        return [(self.ids[a], self.ids[b]) for a, b in zip(self.source.tolist(), self.target.tolist(), strict=True)]

    @cached_property
    def link_number(self) -> dict[tuple[str, str], int]:
        return {link: number for number, link in enumerate(self.links)}

    @cached_property
    def radios(self) -> np.ndarray:
        return np.array([node.radios for node in self.nodes], dtype=np.int64)

    @cached_property
    def antennas(self) -> np.ndarray:
        return np.array([node.antennas for node in self.nodes], dtype=np.int64)

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        """Which nodes are joined by a link, in either direction."""
        ends = np.r_[self.source, self.target], np.r_[self.target, self.source]
        return sparse.csr_array((np.ones(len(ends[0]), dtype=bool), ends), shape=(len(self.nodes),) * 2)

    @property
    def located(self) -> bool:
        return all(node.located for node in self.nodes)

    @cached_property
    def geometry(self) -> Geometry:
        if not self.located:
            missing = listing(node.id for node in self.nodes if not node.located)
            cure = "Give them x and y, or lat and lon, or choose a model that uses no distances."
            raise InputError(f"positions are needed, and these nodes have none: {missing}", cure, field="network")
        return Geometry.of(self.nodes)

    @cached_property
    def coincident_distance(self) -> float:
        return self.stated_gap or min(1.0, self.geometry.least_gap())

    def radio_distance(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Distance as path loss sees it: different nodes are never at distance 0."""
        distance = self.geometry.distance(a, b)
        return np.where((distance == 0) & (a != b), self.coincident_distance, distance)

    @cached_property
    def length(self) -> np.ndarray:
        return self.radio_distance(self.source, self.target)

    def require_nodes(self, names: Iterable[str], field: str) -> None:
        for name in names:
            if name not in self.node_number:
                raise InputError(f"the network has no node '{name}'", suggestion(name, self.ids), field=field)

    def written_out(self) -> NetworkSpec:
        """The same network as a spec that needs no file and no generator."""
        rows = zip(self.links, self.capacity.tolist(), self.power.tolist(), strict=True)
        links = [Link(source=a, target=b, capacity=c, power=None if np.isnan(p) else p) for (a, b), c, p in rows]
        coincide = self.located and len(self.geometry.coincident()) > 0
        return NetworkSpec(
            nodes=self.nodes,
            links=tuple(links),
            directed=True,
            gains=self.gains,
            unit=self.unit,
            coincident_distance=self.coincident_distance if coincide else None,
        )
