"""What the tests of exports share."""

import csv
import sys
from functools import cache

import pytest

import wmf
from support.paths import CASES
from wmf.cli import main

HOSTILE_NAMES = [
    "=1+1",
    "+SUM(A1)",
    "-2+3",
    "@cmd",
    " =2",
    "\t=3",
    "\uff1d4",
    "a;=5",
    'b;"=6"',
    "'=1+1",
    'c,"d"\r\n=7',
    "<script>&amp;</script>",
    "--><evil/><!---",
    "]]><?pi?>",
    "\x1b[31mred\x1b]0;title\x07",
    "\x9b2J\x7f\x00",
    "\u202eright\u2028",
    "e\n",
    "e\\n",
    "f -> g",
    "Zürich",
    "Zurich",
    "узел",
    "x" * 300 + "1",
    "x" * 300 + "2",
]


def chain(ids, **changes):
    """Nodes in a row on the globe, with traffic from the first to the last."""
    spec = {
        "network": {
            "nodes": [{"id": node, "lat": 50, "lon": 8 + place / 1000} for place, node in enumerate(ids)],
            "range": 100,
            "unit": "Mbit/s",
        },
        "interference": {"type": "k_hop", "k": 1},
        "demands": [{"source": ids[0], "target": ids[-1]}],
    }
    spec["network"] |= changes.pop("network", {})
    return wmf.Problem(**spec | changes)


@cache
def solved_chain(*ids):
    return wmf.solve(chain(ids))


@cache
def solved_case(name):
    return wmf.solve(wmf.load(CASES / f"{name}.yaml"))


def exported(source, format, folder, **options):
    wmf.export(source, path := folder / f"exported-{format}", format=format, **options)
    return path


def table(source, format, folder):
    with exported(source, format, folder).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def run(*arguments):
    """The exit status of the command line."""
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as ended:
        patch.setattr(sys, "argv", ["wmf", *map(str, arguments)])
        main()
    return ended.value.code
