"""Plain text for a terminal."""

from __future__ import annotations

import shutil
import textwrap
from collections.abc import Iterable, Sequence

_LEAST_ROOM = 20


def printable(text: str) -> str:
    """With control characters spelled out, so that no node's name can steer the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def table(rows: Iterable[Sequence[object]], indent: int = 2) -> str:
    """Aligned columns; the last one wraps, below the others if the terminal leaves it too little room."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    width, lines = min(shutil.get_terminal_size((120, 0)).columns, 120), []
    for row in cells:
        start = " " * indent + "".join(f"{cell:{size}}  " for cell, size in zip(row[:-1], widths, strict=False))
        if width - len(start) < _LEAST_ROOM < widths[-1] and row[-1]:
            lines.append(" " * indent + "  ".join(row[:-1]))
            start = " " * (indent + 4)
        room = max(_LEAST_ROOM, width - len(start))
        wrapped = textwrap.wrap(row[-1], room, break_long_words=False, break_on_hyphens=False)
        lines.append((start + ("\n" + " " * len(start)).join(wrapped)).rstrip())
    return "\n".join(lines)
