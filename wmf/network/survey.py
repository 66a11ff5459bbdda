"""What a generator or a file says about a network, before the spec's defaults and filters apply."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from wmf.errors import InputError, suggestion
from wmf.files.reference_systems import system_named
from wmf.network.attributes import Layer
from wmf.network.graph import Network
from wmf.spec.network import Gain, Link, Node


@dataclass(frozen=True)
class Absence:
    """Why a node is left out, and what a user who needs it can do."""

    reason: str
    cure: str


@dataclass
class Survey:
    nodes: list[Node]
    links: list[Link] | None = None
    """None where the source says nothing of links."""
    directed: bool = False
    gains: list[Gain] | None = None
    quality: dict[tuple[str, str], float] = field(default_factory=dict)
    """The share of packets that arrive, by (source, target), where the source reports it."""
    omissions: list[str] = field(default_factory=list)
    """What was left out or merged, each as a phrase with a count: "left out 3 offline nodes"."""
    left_out: dict[str, Absence] = field(default_factory=dict)
    """Why each node that the source names is not among `nodes`."""
    lines: dict[str, int] = field(default_factory=dict)
    """Where a table of links first names each node."""
    why_no_links: str = ""
    """What the source holds in place of radio links, if it has none."""
    tunnels: list[tuple[str, str]] = field(default_factory=list)
    unused_cables: int = 0
    """How many cables were left out for want of a capacity."""
    placed_twice: list[str] = field(default_factory=list)
    """The nodes that are listed at two positions."""
    crs: str | None = None
    """The reference system that the source declares for x and y."""
    has_table: bool = False
    signal: str | None = None
    """The column that gains were measured in."""
    format: str = ""
    node_layers: tuple[Layer, ...] = ()
    link_layers: tuple[Layer, ...] = ()
    """The user's own attributes in a file."""

    @property
    def declares_metres(self) -> bool:
        return system_named(self.crs or "") == "metres"


@dataclass(frozen=True, eq=False)
class Remainder(Network):
    """A network that remembers which nodes of its source were left out, so that a spec that names one is told why."""

    left_out: Mapping[str, Absence] = field(default_factory=dict)
    gateways: tuple[str, ...] = ()
    """The nodes marked so, even those that were left out since."""
    tunnels: tuple[tuple[str, str], ...] = ()
    unused_cables: int = 0

    def require_nodes(self, names: Iterable[str], field: str) -> None:
        for name in names:
            if name not in self.node_number:
                raise absent(name, self.ids, self.left_out, field)


def absent(name: str, present: Iterable[str], left_out: Mapping[str, Absence], field: str) -> InputError:
    """The error for a node that is named but is not in the network."""
    if absence := left_out.get(name):
        return InputError(f"the node '{name}' was left out, as {absence.reason}", absence.cure, field=field)
    return InputError(f"the network has no node '{name[:100]}'", suggestion(name[:100], present), field=field)
