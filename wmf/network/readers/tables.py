"""Tables of nodes, of links, or of measured signals. The header tells which."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from wmf.errors import InputError
from wmf.files import limits
from wmf.files.columns import (
    CAPACITY,
    ID,
    LAT,
    LINK_FACTS,
    LON,
    NODE_FACTS,
    SIGNALS,
    SOURCE,
    TARGET,
    TYPE,
    WIRED,
    Column,
    X,
    Y,
    node_fields,
)
from wmf.files.naming import Naming, capacity_hint
from wmf.files.tables import Table, find_table, quoted_header
from wmf.network.attributes import Layer
from wmf.network.readers import measurements
from wmf.network.readers.draft import Draft, tracking
from wmf.network.readers.other_columns import OtherColumns
from wmf.network.survey import Survey
from wmf.spec.network import NetworkSpec

_OF_NODES = ID, *NODE_FACTS
_OF_LINKS = SOURCE, TARGET, *LINK_FACTS, *SIGNALS


def read(text: str, spec: NetworkSpec, naming: Naming, k7_header: Mapping[str, Any] | None = None) -> Survey:
    table = find_table(text, _OF_NODES + _OF_LINKS, _enough, naming)
    if table is None:
        cure = (
            "A table needs a header that names id (with x and y, or lat and lon), or source and target. "
            "Give other names as `network.columns: {id: NAME, x: NAME, y: NAME}` or `{source: NAME, target: NAME}`. "
            "The other formats are meshviewer, NetJSON, K7, GraphML, GeoJSON, node-link JSON and DIMACS."
        )
        if naming.stated:
            cure = f"Check network.columns against it. {cure.partition(' Give')[0]}"
        raise InputError(f"the format is not recognised: the header is {quoted_header(text)}", cure)
    is_of_links = len(naming.peek(table.titles, (SOURCE, TARGET))) == 2
    survey = _link_table(table, spec, naming, k7_header) if is_of_links else _nodes(table, spec, naming)
    survey.has_table = True
    return survey


def _link_table(table: Table, spec: NetworkSpec, naming: Naming, k7_header: Mapping[str, Any] | None) -> Survey:
    headings = naming.recognise(table.titles, _OF_LINKS)
    signals = [column for column in naming.among(SIGNALS) or SIGNALS if column in headings]
    headings = {
        column: heading for column, heading in headings.items() if column not in SIGNALS or column in signals[:1]
    }
    unread = table.unread(headings)
    if not signals:
        table.check_length(limits.LINKS)
    lines, values = table.read(headings, spec.decimal)
    survey, sources = (
        (measurements.read(lines, values, spec, k7_header or {}), values[SOURCE])
        if signals
        else _links(lines, values, spec, naming)
    )
    survey.format = "K7 trace" if k7_header is not None else "table of signals" if signals else "table of links"
    if unread or any(column.stays_an_attribute for column in headings):
        others = OtherColumns(table, headings, spec.decimal, (sources, values[TARGET]))
        survey.link_layers = (Layer(others, both_ways=not survey.directed, averaged=bool(signals)),)
    survey.omissions += table.notes + (unread if k7_header is None else [])
    if CAPACITY not in headings:
        survey.omissions += capacity_hint(title for title in table.titles if title not in naming.read)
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


def _nodes(table: Table, spec: NetworkSpec, naming: Naming) -> Survey:
    headings, draft = naming.recognise(table.titles, _OF_NODES), Draft(spec, naming)
    if LAT in headings and LON in headings:
        unused = (LAT, LON) if naming.among((X, Y)) else (X, Y)
        headings = {column: heading for column, heading in headings.items() if column not in unused}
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
    survey.format = "table of nodes"
    if unread:
        survey.node_layers = (Layer(OtherColumns(table, headings, spec.decimal, (values[ID],))),)
    survey.omissions += table.notes + unread
    return survey


def _links(
    lines: list[int], values: Mapping[Column, list[Any]], spec: NetworkSpec, naming: Naming
) -> tuple[Survey, list[str | None]]:
    """Also the source of each row, or None for a row that gave no link, and so gives no attributes."""
    draft, first_lines, is_typed = Draft(spec, naming), {}, TYPE in values or WIRED in values
    with tracking() as place:
        for place.line, record in records(lines, values):
            pair = ends(record)
            for node in pair:
                if node not in first_lines:
                    first_lines[node] = place.line
                    draft.add_node({"id": node})
            draft.add_link(*pair, record, {"line": place.line} if is_typed else None)
    survey = draft.survey()
    survey.lines, survey.link_layers = first_lines, ()
    kept = {own["line"] for _, own in draft.link_attributes.entries}
    return survey, [a if line in kept or not is_typed else None for line, a in zip(lines, values[SOURCE], strict=True)]
