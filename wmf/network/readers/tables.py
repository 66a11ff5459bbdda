"""Tables of nodes, of links, or of measured signals. The header tells which."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from wmf.errors import InputError
from wmf.files import limits
from wmf.files.columns import (
    ID,
    LAT,
    LINK_FACTS,
    LON,
    NODE_FACTS,
    SIGNALS,
    SOURCE,
    TARGET,
    Column,
    X,
    Y,
    node_fields,
    recognise,
)
from wmf.files.tables import Table, find_table
from wmf.network.attributes import Layer
from wmf.network.readers import measurements
from wmf.network.readers.draft import Draft, tracking
from wmf.network.readers.other_columns import OtherColumns
from wmf.network.survey import Survey
from wmf.spec.network import NetworkSpec

_OF_NODES = ID, *NODE_FACTS
_OF_LINKS = SOURCE, TARGET, *LINK_FACTS, *SIGNALS


def read(text: str, spec: NetworkSpec, k7_header: Mapping[str, Any] | None = None) -> Survey:
    table = find_table(text, _OF_NODES + _OF_LINKS, _enough)
    if table is None:
        cure = (
            "A table needs a header that names id (with x and y, or lat and lon), or source and target. "
            "The other formats are meshviewer, NetJSON, K7, GraphML and GeoJSON."
        )
        raise InputError("the format is not recognised", cure)
    headings = recognise(table.titles, _OF_LINKS)
    if SOURCE not in headings or TARGET not in headings:
        return _nodes(table, spec)
    signals = [column for column in SIGNALS if column in headings]
    headings = {column: heading for column, heading in headings.items() if column not in signals[1:]}
    unread = table.unread(headings)
    if not signals:
        table.check_length(limits.LINKS)
    lines, values = table.read(headings, spec.decimal)
    survey = measurements.read(lines, values, spec, k7_header or {}) if signals else _links(lines, values, spec)
    if unread:
        others = OtherColumns(table, headings, spec.decimal, (values[SOURCE], values[TARGET]))
        survey.link_layers = (Layer(others, both_ways=not survey.directed, averaged=bool(signals)),)
    survey.omissions += table.notes + (unread if k7_header is None else [])
    return survey


def _enough(found: set[Column]) -> bool:
    return ID in found or any(found >= pair for pair in ({SOURCE, TARGET}, {X, Y}, {LAT, LON}))


def records(lines: list[int], values: Mapping[Column, list[Any]]) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each row's line, and its filled cells by the name of their column."""
    names = [column.name for column in values]
    for line, *cells in zip(lines, *values.values(), strict=True):
        yield line, {name: cell for name, cell in zip(names, cells, strict=True) if cell is not None}


def ends(record: dict[str, Any]) -> tuple[str, str]:
    """Takes the source and the target out of a row."""
    for key in "source", "target":
        if key not in record:
            raise InputError(f"the row has no {key}", "Fill it in, or remove the row.")
    return record.pop("source"), record.pop("target")


def _nodes(table: Table, spec: NetworkSpec) -> Survey:
    headings, draft = recognise(table.titles, _OF_NODES), Draft(spec.directed)
    if LAT in headings and LON in headings:
        headings = {column: heading for column, heading in headings.items() if column not in (X, Y)}
    unread = table.unread(headings)
    table.check_length(limits.NODES)
    lines, values = table.read(headings, spec.decimal)
    if ID not in headings:
        values[ID] = [f"n{number}" for number in range(len(lines))]
        draft.tally.note("named", "node* by row, from n0 on", len(lines))
    with tracking() as place:
        for place.line, record in records(lines, values):
            draft.add_node(node_fields(record))
    survey = draft.survey(has_links=False)
    if unread:
        survey.node_layers = (Layer(OtherColumns(table, headings, spec.decimal, (values[ID],))),)
    survey.omissions += table.notes + unread
    return survey


def _links(lines: list[int], values: Mapping[Column, list[Any]], spec: NetworkSpec) -> Survey:
    draft, first_lines = Draft(spec.directed), {}
    with tracking() as place:
        for place.line, record in records(lines, values):
            pair = ends(record)
            for node in pair:
                if node not in first_lines:
                    first_lines[node] = place.line
                    draft.add_node({"id": node})
            draft.add_link_record(*pair, record)
    survey = draft.survey()
    survey.lines = first_lines
    return survey
