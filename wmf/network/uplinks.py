"""Where traffic leaves a network. On community maps the gateways are servers, which routers reach by tunnel."""

from __future__ import annotations

from collections.abc import Sequence

from wmf.errors import InputError, listing
from wmf.files.counts import counted
from wmf.network.survey import Remainder


def uplinks(listed: Sequence[str] | None, network: Remainder, warnings: list[str]) -> tuple[tuple[str, ...], list[str]]:
    """The nodes that take traffic in, and those that send it."""
    gateways, present = dict.fromkeys(listed or network.gateways), network.node_number
    network.require_nodes((node for node in gateways if node not in network.left_out), "demands.gateways")
    on_air = {network.ids[v] for v in network.radio_adjacency.nonzero()[0]}
    linked = {network.ids[v] for v in network.adjacency.nonzero()[0]}
    tunnels = [(near, far) for a, b in network.tunnels for near, far in ((a, b), (b, a)) if near in gateways]
    tunnels = [(near, far) for near, far in tunnels if far in present and far not in gateways]
    servers = {near for near, _ in tunnels if near not in on_air}
    routers = dict.fromkeys(far for near, far in tunnels if near in servers)
    sinks = dict.fromkeys(node for node in gateways | routers if node in present)

    lost = [node for node in gateways if node not in present and node not in servers]
    if listed and not sinks:
        network.require_nodes(lost, "demands.gateways")
    if not sinks or len(sinks) == len(present):
        fault = f"{len(sinks)} of the {len(present)} nodes are gateways"
        if lost and not sinks:
            fault += f": '{lost[0]}' was left out, as {network.left_out[lost[0]].reason}"
        raise InputError(fault, "List some, but not all, as `gateways: [id, ...]`.", field="demands.gateways")
    if routers:
        warnings.append(
            f"took {counted(len(routers), 'router*')} with a tunnel to a gateway as the uplinks ({listing(routers)}), "
            f"for {counted(len(servers), 'gateway*')} with no radio link"
        )
    if ignored := dict.fromkeys(far for _, far in tunnels if far in linked and far not in routers):
        warnings.append(
            f"did not follow the tunnels of gateways that have radio links: to make uplinks of {listing(ignored)}, "
            "list all uplinks in demands.gateways"
        )
    if listed and lost:
        reasons = listing((f"'{node}', as {network.left_out[node].reason}" for node in lost), most=3)
        warnings.append(f"demands.gateways: left out {counted(len(lost), 'gateway*')}: {reasons}")
    # A map has hundreds of lone routers with a tunnel, and every demand would list them all.
    useful = tuple(node for node in sinks if node in linked or not (node in servers or node in routers))
    return useful or tuple(sinks), [node for node in network.ids if node not in sinks]
