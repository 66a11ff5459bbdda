"""Plain text for a terminal."""

from __future__ import annotations

import shutil
import textwrap
from collections.abc import Iterable, Sequence


def printable(text: str) -> str:
    """With control characters spelled out, so that no node's name can steer the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def table(rows: Iterable[Sequence[object]], indent: int = 2) -> str:
    """Aligned columns; the last one wraps."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    width, lines = min(shutil.get_terminal_size((120, 0)).columns, 120), []
    for row in cells:
        start = " " * indent + "".join(f"{cell:{size}}  " for cell, size in zip(row[:-1], widths, strict=False))
        wrapped = textwrap.wrap(row[-1], max(30, width - len(start)), break_long_words=False, break_on_hyphens=False)
        lines.append((start + ("\n" + " " * len(start)).join(wrapped)).rstrip())
    return "\n".join(lines)
