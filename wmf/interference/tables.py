"""A user's own interference model, worked out once for all pairs of links, so that the kernels can look it up.

Links that act alike share a row, and links that suffer alike a column. Most rules depend on only one end of a link,
and their table then has about as many rows as there are nodes.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np

from wmf.errors import InputError
from wmf.files.limits import Limit
from wmf.interference.links import Catalogue, Links
from wmf.network.graph import Network
from wmf.spec.own_interference import (
    TABLE_BYTES,
    AdditiveInterference,
    PairwiseInterference,
    RecordedInterference,
    is_additive,
)
from wmf.spec.plugins import blaming_code

Own = PairwiseInterference | AdditiveInterference

_LINKS = Limit(30_000, "links under a model of your own, which is tried on every pair", TABLE_BYTES.cure)
_CELLS_AT_ONCE = 500_000
_MOST_CELLS_RECORDED = 1_000_000
_UNBEARABLE = 2.0
"""All disturbances above 1 have the same effect."""


class Table(NamedTuple):
    """What link w does to link v stands in `cells[row[w], column[v]]`."""

    row: np.ndarray
    column: np.ndarray
    cells: np.ndarray
    works: np.ndarray
    """By link: whether it gets through when nothing else is on."""


def table_of(spec: Own | RecordedInterference, network: Network) -> Table:
    if isinstance(spec, RecordedInterference):
        cells = spec.table(len(network.source))
        if spec.digest != _digest(spec.settings, network):
            raise spec.unusable("was worked out for other settings, positions or links")
        cells = cells.clip(max=_UNBEARABLE) if spec.additive else cells
        works = ~np.isin(np.arange(len(network.source)), spec.failing_alone)
        return Table(np.array(spec.rows), np.array(spec.columns), cells, works)
    _LINKS.check(len(network.source), field="interference.type")
    links = Catalogue.of_links(network).links
    works = _working(spec, links) | network.wired
    row, by_link = _distinct(_rows(spec, links, is_on_air=works & ~network.wired))
    column, transposed = _distinct(np.ascontiguousarray(by_link.T))
    return Table(row, column, np.ascontiguousarray(transposed.T), works)


def recorded(spec: Own, table: Table, network: Network, needed: np.ndarray) -> RecordedInterference:
    """A large table of disturbances keeps all conflicts, but small numbers only among the `needed` links."""
    cells, exact_among = table.cells, None
    if is_additive(spec) and cells.size > _MOST_CELLS_RECORDED:
        among = np.ix_(table.row[needed], table.column[needed])
        cells, exact_among = np.where(cells > 1, cells, 0), tuple(needed.tolist())
        cells[among] = table.cells[among]
    settings = spec.model_dump(mode="json", exclude={"type", "channels", "aligned_terminals"}, fallback=repr)
    return RecordedInterference(
        name=spec.type,
        settings=settings,
        digest=_digest(settings, network),
        additive=is_additive(spec),
        rows=tuple(table.row.tolist()),
        columns=tuple(table.column.tolist()),
        cells=RecordedInterference.packed(cells),
        exact_among=exact_among,
        failing_alone=tuple(np.flatnonzero(~table.works).tolist()),
        channels=spec.channels,
        aligned_terminals=spec.aligned_terminals,
    )


def _digest(settings: dict[str, Any], network: Network) -> str:
    places = [(node.id, node.x, node.y, node.lat, node.lon) for node in network.nodes]
    facts = network.links, network.capacity.tolist(), network.power.tolist(), network.quality.tolist()
    return sha256(json.dumps([settings, places, facts], sort_keys=True).encode()).hexdigest()[:16]


def _working(spec: Own, links: Links) -> np.ndarray:
    if not isinstance(spec, AdditiveInterference):
        return np.ones(len(links), dtype=bool)
    with blaming_code(spec.works_alone, f"the interference model '{spec.type}'"), np.errstate(all="ignore"):
        return np.broadcast_to(spec.works_alone(links), len(links)).astype(bool)


def _rows(spec: Own, links: Links, is_on_air: np.ndarray) -> Iterator[np.ndarray]:
    rule = spec.disturbance if isinstance(spec, AdditiveInterference) else spec.spoils
    owner, step = f"the interference model '{spec.type}'", max(1, _CELLS_AT_ONCE // len(links))
    for start in range(0, len(links), step):
        w = links[start : start + step, None]
        # A sender that is the other link's receiver is at distance 0, and may be divided by.
        with blaming_code(rule, owner), np.errstate(all="ignore"):
            cells = np.broadcast_to(rule(w, links), (len(w), len(links)))
        if cells.dtype.kind not in ("biuf" if is_additive(spec) else "b"):
            wanted = "numbers" if is_additive(spec) else "true or false, as a comparison does"
            raise InputError(f"{owner} gives {cells.dtype} values", f"Let it give {wanted}.", field="interference")
        yield from _disturbances(cells.astype(float), w, links, is_on_air, owner) if is_additive(spec) else cells


def _disturbances(cells: np.ndarray, w: Links, v: Links, is_on_air: np.ndarray, owner: str) -> np.ndarray:
    if not (is_sound := cells >= 0).all():
        # Between links that share a node, the rules for radios and antennas decide. Only links on the air count.
        meet = (w.source == v.source) | (w.source == v.target) | (w.target == v.source) | (w.target == v.target)
        for i, j in np.argwhere(~is_sound & ~meet & is_on_air[w.index] & is_on_air[v.index])[:1]:
            fault = f"{owner} gives {cells[i, j]} for the disturbance of {v[j].names[0]} by {w[i].names[0]}"
            raise InputError(fault, "Let it give a number from 0 to infinity.", field="interference")
    return np.where(is_sound, cells, np.inf).clip(max=_UNBEARABLE) + 0.0


def _distinct(rows: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The place of each row among the distinct ones, and those."""
    place: dict[bytes, int] = {}
    places = []
    for row in rows:
        places.append(place.setdefault(row.tobytes(), len(place)))
        TABLE_BYTES.check(len(place) * row.nbytes, field="interference.type")
    return np.array(places), np.frombuffer(bytearray().join(place), row.dtype).reshape(len(place), -1)
