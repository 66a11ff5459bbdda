"""The attributes of a graph's nodes and edges, read under the same names as the columns of a table."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from wmf.errors import InputError
from wmf.files.columns import LINK_FACTS, NODE_FACTS, Column, Heading, recognise


def node_record(attributes: Mapping[Any, Any], unread: dict[str, Any]) -> dict[str, Any]:
    """What the attributes say about a node. Those that wmf has no use for are added to `unread`."""
    others = dict(attributes)
    if (point := others.pop("pos", None)) is not None:
        if isinstance(point, str | Mapping) or not hasattr(point, "__len__") or len(point) != 2:
            raise InputError("this is not a point of the plane", "Give two numbers, x and y.", field="pos")
        others = {"x": point[0], "y": point[1]} | others
    return record(others, NODE_FACTS, unread)


def link_record(attributes: Mapping[Any, Any], unread: dict[str, Any]) -> dict[str, Any]:
    return record(attributes, LINK_FACTS, unread)


def record(attributes: Mapping[Any, Any], columns: tuple[Column, ...], unread: dict[str, Any]) -> dict[str, Any]:
    """The values that the attributes give for `columns`, by the column's name."""
    headings, others = _headings(tuple(map(str, attributes)), columns)
    raw, values = list(attributes.values()), {}
    for name, place in others.items():
        unread[name] = raw[place]
    for column, heading in headings.items():
        try:
            value = column.value(raw[heading.place], heading.unit)
        except InputError as error:
            error.field = heading.title
            raise
        if value is not None:
            values[column.name] = value
    return values


@lru_cache
def _headings(names: tuple[str, ...], columns: tuple[Column, ...]) -> tuple[dict[Column, Heading], dict[str, int]]:
    headings = recognise(names, columns)
    read = {heading.title for heading in headings.values()}
    return headings, {name: place for place, name in enumerate(names) if name not in read}
