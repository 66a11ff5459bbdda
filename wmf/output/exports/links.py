"""`links`: a row for each one-way link, with its airtime and load."""

from __future__ import annotations

from operator import attrgetter
from pathlib import Path

from wmf.output.exports.facts import link_facts
from wmf.output.inert_text import write_table
from wmf.result import Result


def write(result: Result, path: Path) -> None:
    header = ["source", "target", "capacity", "slots", "airtime", "load", "energy"]
    write_table(path, header, map(attrgetter(*header), link_facts(result)))
