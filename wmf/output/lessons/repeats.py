"""Rows that say the same, as do a node's radio and the clique of the links at that node."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import chain
from typing import NamedTuple

from wmf.teach.rows import Row
from wmf.teach.symbols import is_shared


class Listed(NamedTuple):
    row: Row
    same_as: str | None
    """The name of the earlier row that it repeats."""


def without_repeats(blocks: Sequence[Sequence[Row]]) -> list[list[Listed]]:
    """The solver may split a price among equal rows in any way, so the first of them gets the sum."""
    contents = [[_content(row, block) for row in rows] for block, rows in enumerate(blocks)]
    equal: dict[Hashable, list[Row]] = defaultdict(list)
    for row, content in zip(chain(*blocks), chain(*contents), strict=True):
        equal[content].append(row)

    def listed(row: Row, content: Hashable) -> Listed:
        first, *_ = copies = equal[content]
        price = sum(copy.price or 0.0 for copy in copies) if row is first else None
        return Listed(row.model_copy(update={"price": price}), None if row is first else first.name)

    return [list(map(listed, rows, own)) for rows, own in zip(blocks, contents, strict=True)]


def _content(row: Row, block: int) -> Hashable:
    """Two blocks may each have a variable of one name, so a row with such a variable repeats none of another block."""
    terms = frozenset((term.variable, f"{term.coefficient:.12g}") for term in row.terms)
    return terms, row.min, row.max, None if all(is_shared(term.variable) for term in row.terms) else block
