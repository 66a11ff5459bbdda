"""A first spec for a data file. Each choice is tried on the file before it is offered."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from wmf.errors import InputError
from wmf.model.instance import Instance
from wmf.network.geometry import Geometry
from wmf.network.overview import Overview
from wmf.network.positions import is_a_speck, looks_like_degrees
from wmf.network.readers import colouring
from wmf.problem.spec import Problem
from wmf.spec.network import NetworkSpec
from wmf.spec.validation import validated

Fields = dict[str, Any]
_CABLE_TO_RADIO = 100
_STEP, _MOST_NEIGHBOURS = 1.25, 50
_TWO_HOPS = {"type": "k_hop", "k": 2}
_MEASURED = {"type": "sinr", "beta": "4 dB", "noise": "-100 dBm"}


def starting_spec(network: Fields, seen: Overview) -> Fields | None:
    """None if the file gives no way to link two nodes."""
    for fields in _candidates(dict(network), seen):
        for unreachable in {}, {"unreachable": "skip"}:
            spec = fields | unreachable | {"blocks": ["max_min_fairness"]}
            try:
                problem = validated(Problem, spec)
                Instance.resolve_noting([], problem.network, problem.interference, problem.demands, bool(unreachable))
            except InputError:
                continue
            return spec
    return None


def _candidates(network: Fields, seen: Overview) -> Iterator[Fields]:
    if seen.survey.format == colouring.FORMAT:
        conflicts = {"type": "explicit", "conflicts": network["file"]}
        yield {"network": network, "interference": conflicts, "demands": {"file": network["file"]}}
        return
    if seen.survey.unused_cables:
        seen = _with(network, cables=_CABLE_TO_RADIO * float(seen.network.capacity.max(initial=seen.spec.capacity)))
    is_unsettled = seen.network.located and not (seen.spec.coordinates or seen.survey.declares_metres)
    if is_unsettled and looks_like_degrees(seen.network) and is_a_speck(seen.network):
        seen = _with(network, coordinates="degrees")
    if not seen.degrees.any() and seen.geometry and (reach := _connecting_range(seen.geometry)):
        seen = _with(network, range=reach)
    sizes = np.bincount(seen.part)
    sink = seen.network.ids[int(np.where(seen.part == sizes.argmax(), seen.degrees, -1).argmax())]
    largest = network | {"component": "largest"} if len(sizes) > 1 else network
    for interference in [_MEASURED, _TWO_HOPS] if seen.network.gains else [_TWO_HOPS]:
        if seen.uplinks:
            yield {"network": network, "interference": interference, "demands": {"pattern": "gateways"}}
        for demands in {"pattern": "to_sink", "sink": sink}, {"pattern": "from_source", "source": sink}:
            yield {"network": largest, "interference": interference, "demands": demands}


def _with(network: Fields, **settings: object) -> Overview:
    network.update(settings)
    return Overview.of(validated(NetworkSpec, network))


def _connecting_range(geometry: Geometry) -> float | None:
    """A round range that joins nine in ten nodes. One for the last stray node would link all the rest to each other."""
    if not np.ptp(geometry.points, axis=0).any():
        return None
    reach = geometry.least_gap()
    while _largest_share(geometry.within(reach)) < 0.9:
        if geometry.pairs_within(reach * _STEP) > _MOST_NEIGHBOURS * len(geometry.points):
            break
        reach *= _STEP
    digits = 1 - math.floor(math.log10(reach))
    return round(math.ceil(round(reach * 10**digits, 9)) / 10**digits, digits)


def _largest_share(graph: sparse.csr_array) -> float:
    return float(np.bincount(connected_components(graph, directed=False)[1]).max() / graph.shape[0])
