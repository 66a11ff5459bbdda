"""The text of `wmf inspect`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from wmf.errors import listing
from wmf.files.counts import counted
from wmf.network.overview import Overview
from wmf.output.text import printable
from wmf.problem.inspection import Inspection

_GUESSES = {"cables": "the capacity of cables", "range": "the range", "coordinates": "degrees", "sink": "the sink"}


def inspection_text(found: Inspection) -> str:
    rows = [*_network_rows(found.overview), *_notes(found)]
    lines = [f"{label:<12}{printable(text)}" for label, text in rows]
    if found.suggested:
        lines += ["", "A starting spec:", "", spec_text(found).rstrip()]
    elif not (found.instance or found.refusal):
        lines += ["", "No starting spec: nothing links two nodes. Name columns with --set network.columns.x=NAME, or"]
        lines += ["add links with --set network.links_file=FILE."]
    return "\n".join(lines)


def spec_text(found: Inspection) -> str:
    """Paths are absolute, so that the spec runs wherever it is saved."""
    spec, stated = found.suggested or {}, found.overview.spec.model_fields_set
    chosen = [name for key, name in _GUESSES.items() if key in spec["network"] | spec["demands"] and key not in stated]
    guesses = [] if spec["interference"]["type"] == "explicit" else ["the interference model", *chosen]
    lines = [f"# Guessed, for you to check: {', '.join(guesses)}.\n"] if guesses else []
    for key, value in spec.items():
        text = yaml.safe_dump([_plain(value)], default_flow_style=True, sort_keys=False, width=1 << 30)
        lines.append(f"{key}: {text.strip()[1:-1]}\n")
    return "".join(lines)


def _plain(value: Any, key: str = "") -> Any:
    if isinstance(value, dict):
        return {str(name): _plain(inner, name) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if key in ("file", "links_file", "conflicts"):
        return str(Path(value).absolute())
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    return str(value) if isinstance(value, str) else value


def _network_rows(seen: Overview) -> Iterator[tuple[str, str]]:
    network, geometry = seen.network, seen.geometry
    if seen.survey.format:
        yield "read as", seen.survey.format
    kind = "" if geometry is None else " (lat, lon)" if geometry.on_globe else " (x, y)"
    yield "nodes", f"{len(network.nodes):,}, of which {seen.located.sum():,} have a position{kind}"
    one_way = sum((b, a) not in network.link_number for a, b in network.links)
    counts = f"{(~network.wired).sum():,} by radio and {network.wired.sum():,} wired"
    yield "links", f"{counts}, counting each direction" + (f"; {one_way:,} have no way back" if one_way else "")
    sizes = np.sort(np.bincount(seen.part))[::-1]
    parts = [f"{(sizes > 1).sum():,}" + (f", of {listing(sizes[sizes > 1], most=8)} nodes" if sizes[0] > 1 else "")]
    yield "parts", "; ".join(parts + [counted((sizes == 1).sum(), "node* with no link")] * bool(sizes[-1] == 1))
    if seen.degrees.any():
        yield "degrees", f"{_spread(seen.degrees[seen.degrees > 0])} radio neighbours"
    if len(seen.lengths) and geometry:
        yield "lengths", f"{_spread(seen.lengths)}{' m' * geometry.on_globe}, over {len(seen.lengths):,} radio links"
    if len(network.capacity):
        yield "capacities", f"{_spread(network.capacity)}, before any link budget or scaling by quality"
    if len(quality := network.quality[~np.isnan(network.quality)]):
        yield "qualities", _spread(quality)
    yield "gateways", _named(seen, network.gateways) if network.gateways else "none marked"
    if seen.uplinks and set(seen.uplinks) != set(network.gateways):
        yield "uplinks", _named(seen, seen.uplinks)
    for label, names in ("of nodes", network.node_attribute_names), ("of links", network.link_attribute_names):
        if names:
            yield "attributes", f"{label}: {listing((name[:60] for name in names), most=20)}"


def _notes(found: Inspection) -> Iterator[tuple[str, str]]:
    omissions = found.overview.survey.omissions
    if found.instance:
        network = found.instance.network
        sizes = f"{counted(len(network.nodes), 'node*')} and {counted(len(network.source), 'link*')}"
        yield "demands", f"{len(found.instance.demands):,}, on {sizes}"
    yield from (("note", note) for note in omissions)
    told = f": {'; '.join(omissions)}"
    yield from (("warning", warning) for warning in found.warnings if not (omissions and warning.endswith(told)))


def _spread(values: np.ndarray) -> str:
    low, middle, high = (
        f"{value:,.0f}" if value >= 1000 else f"{value:.3g}" for value in np.quantile(values, [0, 0.5, 1])
    )
    return f"all {low}" if low == high else f"{low} to {high} (median {middle})"


def _named(seen: Overview, nodes: Iterable[str]) -> str:
    names = {node.id: f"{node.id} ({node.name})" for node in seen.network.nodes if node.name}
    shown = [names.get(node, node) for node in nodes]
    return f"{len(shown):,}: {listing(shown, most=3)}"
