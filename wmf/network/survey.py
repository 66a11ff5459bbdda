"""What a generator or a file says about a network, before the spec's defaults and filters apply."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from wmf.errors import InputError, suggestion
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
    node_layers: tuple[Layer, ...] = ()
    link_layers: tuple[Layer, ...] = ()
    """The user's own attributes in a file."""


@dataclass(frozen=True, eq=False)
class Remainder(Network):
    """A network that remembers which nodes of its source were left out, so that a spec that names one is told why."""

    left_out: Mapping[str, Absence] = field(default_factory=dict)

    def require_nodes(self, names: Iterable[str], field: str) -> None:
        for name in names:
            if name not in self.node_number:
                raise absent(name, self.ids, self.left_out, field)


def absent(name: str, present: Iterable[str], left_out: Mapping[str, Absence], field: str) -> InputError:
    """The error for a node that is named but is not in the network."""
    if absence := left_out.get(name):
        return InputError(f"the node '{name}' was left out, as {absence.reason}", absence.cure, field=field)
    return InputError(f"the network has no node '{name[:100]}'", suggestion(name[:100], present), field=field)
