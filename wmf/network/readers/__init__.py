"""One reader to a file format. A file's content tells its format; its name plays no part."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from wmf.errors import InputError, listing
from wmf.files import limits
from wmf.files.json_text import parse_json
from wmf.files.reading import as_seen, blaming, read_text
from wmf.network.graph import Network
from wmf.network.readers import geojson, graphml, meshviewer, netjson, node_link, tables, traffic
from wmf.network.survey import Survey
from wmf.spec.demands import Demand, DemandFile
from wmf.spec.network import NetworkSpec

# A K7 trace is one line of JSON above a table.
_K7 = re.compile(r"\s*(\{[^\n]*\})[ \t,;]*\n\s*[\"']?[A-Za-z]")


def read_network(path: Path, spec: NetworkSpec) -> Survey:
    notes: list[str] = []
    text = read_text(path, encoding=spec.encoding, notes=notes, setting="set network.encoding")
    with blaming(path):
        survey = _read(as_seen(text), spec)
    survey.node_layers = tuple(replace(layer, file=str(path)) for layer in survey.node_layers)
    survey.link_layers = tuple(replace(layer, file=str(path)) for layer in survey.link_layers)
    survey.omissions[:0] = notes
    survey.omissions += _lookalikes(survey)
    return survey


def read_demands(spec: DemandFile, network: Network, warnings: list[str]) -> list[Demand]:
    notes: list[str] = []
    text = read_text(spec.file, encoding=spec.encoding, notes=notes, setting="set demands.encoding")
    with blaming(spec.file):
        demands = traffic.read(as_seen(text), network, spec.decimal, notes)
    if notes:
        warnings.append(f"{spec.file.name}: {'; '.join(notes)}")
    return demands


def _read(text: str, spec: NetworkSpec) -> Survey:
    if k7 := _K7.match(text):
        return tables.read(text.replace(k7[1], "", 1), spec, _json(k7[1]))
    if re.match(r"\s*(\{|/[/*].*\s*\{|\[\s*[\[{\]])", text):
        return _read_json(_json(text), spec)
    if re.match(r"\s*<[?!\w]", text):
        return graphml.read(text)
    return tables.read(text, spec)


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


def _read_json(data: Any, spec: NetworkSpec) -> Survey:
    match data:
        case {"type": "NetworkGraph" | "NetworkCollection"} | {"protocol": _, "metric": _}:
            return netjson.read(data, spec)
        case {"nodes": [{"node_id": _}, *_]}:
            return meshviewer.read(data)
        case {"type": "FeatureCollection"}:
            return geojson.read(data, spec)
        case {"nodes": [{"id": _}, *_]}:
            return node_link.read(data, spec)
    cure = "Give a meshviewer.json, a NetJSON NetworkGraph, a GeoJSON FeatureCollection or a node-link graph."
    raise InputError("this JSON is in no known format, or has no nodes", cure)
