"""`geojson`: nodes as points and links as lines, for a map."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Any

from wmf.errors import InputError, listing
from wmf.output.exports.facts import link_facts, node_facts, stated
from wmf.output.inert_text import inert_json
from wmf.result import Result

_log = logging.getLogger("wmf")


def write(result: Result, path: Path) -> None:
    links = link_facts(result)
    nodes = node_facts(result, links)
    places = {node: [facts.pop("lon"), facts.pop("lat")] for node, facts in nodes.items() if "lat" in facts}
    if not places:
        cure = "Give the nodes lat and lon and solve again, or export graphml, which also holds x and y."
        raise InputError("GeoJSON needs places on the globe, and no node has one", cure, field="network.nodes")
    if lost := [node for node in nodes if node not in places]:
        _log.warning(f"without lat and lon, these nodes and their links have no geometry: {listing(lost)}")

    features = [_feature("Point", places.get(node), {"id": node} | facts) for node, facts in nodes.items()]
    for link in links:
        ends = [places.get(link.source), places.get(link.target)]
        features.append(_feature("LineString", ends if all(ends) else None, stated(link)))
    text = '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"
    path.write_text(text, encoding="utf-8", newline="")


def _feature(shape: str, coordinates: list[Any] | None, properties: dict[str, Any]) -> str:
    geometry = coordinates and {"type": shape, "coordinates": coordinates}
    return inert_json({"type": "Feature", "geometry": geometry, "properties": properties})
