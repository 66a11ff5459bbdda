"""Names and numbers, short enough for a picture."""

from __future__ import annotations

from wmf.output.text import printable


def short(name: str, most: int = 20) -> str:
    """A long name loses its middle, since addresses tend to differ at the end."""
    name, half = printable(name), most // 2
    return name if len(name) <= most else f"{name[: half - 1]}…{name[-half:]}"


def arrow(source: str, target: str) -> str:
    return f"{short(source)} → {short(target)}"


def amount(number: float, unit: str | None = None) -> str:
    digits = f"{number:,.0f}" if 999.5 <= abs(number) < 1e7 else f"{number:.3g}"
    return f"{digits} {short(unit)}" if unit else digits


def titled(quantity: str, unit: str | None) -> str:
    return f"{quantity} in {short(unit)}" if unit else quantity
