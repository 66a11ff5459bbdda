"""`links`: a row for each one-way link, with its airtime and load."""

from __future__ import annotations

from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path

from wmf.output.exports.facts import link_facts
from wmf.output.inert_text import write_table
from wmf.result import Result

COLUMNS = {
    "source": str,
    "target": str,
    "capacity": float,
    "slots": int,
    "airtime": float,
    "load": float,
    "energy": float,
}


def write(result: Result, path: Path) -> None:
    write_table(path, list(columns(result)), rows(result))


def columns(result: Result) -> dict[str, type]:
    """Only a network with cables has `wired`."""
    has_cables = any(link.wired for link in result.problem.network.links or ())
    return {**COLUMNS, "wired": bool} if has_cables else {**COLUMNS}


def rows(result: Result) -> Iterator[tuple[object, ...]]:
    return map(attrgetter(*columns(result)), link_facts(result))
