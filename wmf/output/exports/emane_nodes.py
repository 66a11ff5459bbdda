"""`emane-nodes`: the number by which EMANE knows each node. EMANE calls an emulated radio a NEM."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

from wmf.errors import InputError
from wmf.output.inert_text import write_table
from wmf.result import Result

COLUMNS = {"node": str, "nem": int}
_LAST_NEM = 65_534
"""Numbers have 16 bits and start at 1; the highest means broadcast."""


def write(result: Result, path: Path) -> None:
    write_table(path, list(COLUMNS), rows(result))


def rows(result: Result) -> Iterable[tuple[object, ...]]:
    return nem_numbers(result).items()


def nem_numbers(result: Result) -> dict[str, int]:
    """The ids themselves if EMANE can take them all; otherwise 1, 2, 3 and so on, in the network's order."""
    ids = [node.id for node in result.problem.network.nodes or ()]
    if len(ids) > _LAST_NEM:
        raise InputError(f"EMANE has numbers for {_LAST_NEM:,} nodes", "Solve a smaller network.", field="network")
    if all(re.fullmatch("[1-9][0-9]{0,4}", node) and int(node) <= _LAST_NEM for node in ids):
        return {node: int(node) for node in ids}
    return {node: number for number, node in enumerate(ids, start=1)}
