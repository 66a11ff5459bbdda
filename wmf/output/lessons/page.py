"""What a page is made of. Only `Passage`, which is written in code, may hold markup; names from a spec never do."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from wmf.teach.docstrings import Passage


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Table:
    """Plain text in aligned columns; the last one wraps."""

    rows: Sequence[Sequence[str]]
    header: Sequence[str] = ()


@dataclass(frozen=True)
class Listing:
    """Rows of an LP in a fixed-width font: for each, a name, a remark and the formula."""

    items: Sequence[tuple[str, str, str]]


Page = Iterable[Heading | Passage | Table | Listing]


def prose(text: str) -> Passage:
    return Passage("prose", text)


def number(value: float | None) -> str:
    """Four digits, and no exponent for numbers of everyday size."""
    return "-" if value is None else f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
