"""One reader to a file format. A file's content tells its format; its name plays no part."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from wmf.errors import InputError, listing
from wmf.files import limits
from wmf.files.dimacs import is_dimacs
from wmf.files.host_names import is_address, name_keys
from wmf.files.json_text import parse_json
from wmf.files.naming import Naming
from wmf.files.reading import as_seen, blaming, read_text
from wmf.network.graph import Network
from wmf.network.readers import colouring, geojson, graphml, meshviewer, netjson, node_link, tables, traffic
from wmf.network.survey import Survey
from wmf.spec.demands import Demand, DemandFile
from wmf.spec.network import NetworkSpec, Node
from wmf.spec.validation import unchecked_copy

# A K7 trace is one line of JSON above a table.
_K7 = re.compile(r"\s*(\{[^\n]*\})[ \t,;]*\n\s*[\"']?[A-Za-z]")


def read_network(path: Path, spec: NetworkSpec, naming: Naming) -> Survey:
    notes: list[str] = []
    text = read_text(path, encoding=spec.encoding, notes=notes, setting="set network.encoding")
    with blaming(path):
        survey = _read(as_seen(text), spec, naming)
        survey.nodes = _with_host_names(survey)
    survey.node_layers = tuple(replace(layer, file=str(path)) for layer in survey.node_layers)
    survey.link_layers = tuple(replace(layer, file=str(path)) for layer in survey.link_layers)
    survey.omissions[:0] = notes
    survey.omissions += _lookalikes(survey)
    return survey


def read_demands(spec: DemandFile, network: Network, warnings: list[str]) -> list[Demand]:
    notes: list[str] = []
    text = read_text(spec.file, encoding=spec.encoding, notes=notes, setting="set demands.encoding")
    with blaming(spec.file):
        if is_dimacs(text):
            return colouring.demands(text, network)
        demands = traffic.read(as_seen(text), network, spec, notes)
    if notes:
        warnings.append(f"{spec.file.name}: {'; '.join(notes)}")
    return demands


def _read(text: str, spec: NetworkSpec, naming: Naming) -> Survey:
    if is_dimacs(text):
        return colouring.read(text, spec)
    if k7 := _K7.match(text):
        return tables.read(text.replace(k7[1], "", 1), spec, naming, _json(k7[1]))
    if re.match(r"\s*(\{|/[/*].*\s*\{|\[\s*[\[{\]])", text):
        return _read_json(_json(text), spec, naming)
    if re.match(r"\s*<[?!\w]", text):
        return graphml.read(text, spec, naming)
    return tables.read(text, spec, naming)


def _with_host_names(survey: Survey) -> list[Node]:
    addresses, names = {node.id for node in survey.nodes if is_address(node.id)}, dict[object, str]()
    for layer in survey.node_layers if addresses else ():
        for key in name_keys(layer.source.names()):
            # A name is only shown, so a doubt about it stops nothing.
            with suppress(InputError):
                for node, name in layer.source.stated(key):
                    if node in addresses and str(name) not in ("", node):
                        names.setdefault(node, str(name))
    return [unchecked_copy(node, name=names[node.id]) if node.id in names else node for node in survey.nodes]


def _lookalikes(survey: Survey) -> list[str]:
    """Where links name their own nodes, a slip of the shift key makes a new node; that is worth a note."""
    first: dict[str, str] = {}
    twins = [
        f"{twin!r} and {name!r}"
        for name in survey.lines
        if (twin := first.setdefault(" ".join(name.casefold().split()), name)) != name
    ]
    return [f"kept apart ids that differ only in case or spacing ({listing(twins)})"] if twins else []


def _json(text: str) -> Any:
    return parse_json(text, limits.DATA_VALUES, number=str)


def _read_json(data: Any, spec: NetworkSpec, naming: Naming) -> Survey:
    match data:
        case {"type": "NetworkGraph" | "NetworkCollection"} | {"protocol": _, "metric": _}:
            return netjson.read(data, spec, naming)
        case {"nodes": [{"node_id": _}, *_]}:
            return meshviewer.read(data, spec, naming)
        case {"type": "FeatureCollection"}:
            return geojson.read(data, spec, naming)
        case {"nodes": [dict(first), *_]} if "id" in first or "id" in naming.stated:
            return node_link.read(data, spec, naming)
        case {"nodes": [dict(first), *_]} if first:
            fault = f"the nodes have no id, only {listing(repr(key[:60]) for key in first)}"
            raise InputError(fault, "Say which key names them, as in `network.columns: {id: name}`.")
    cure = "Give a meshviewer.json, a NetJSON NetworkGraph, a GeoJSON FeatureCollection or a node-link graph."
    raise InputError("this JSON is in no known format, or has no nodes", cure)
