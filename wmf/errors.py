"""The errors that wmf raises on purpose. Each carries the exit status of the command line."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches
from fractions import Fraction
from typing import ClassVar


class WmfError(Exception):
    """Base of all errors below; raised by itself, a fault of wmf."""

    exit_status: ClassVar[int] = 1


class VerificationError(WmfError):
    """A result breaks the rules of its own problem."""


class InputError(WmfError, ValueError):
    """Bad input: says what is wrong, where, and how to cure it."""

    exit_status = 2

    def __init__(self, fault: str, cure: str = "", *, field: str = "", file: str = "", line: int | None = None):
        super().__init__(fault)
        self.fault, self.cure, self.field, self.file, self.line = fault, cure, field, file, line

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.file and self.line else self.file
        message = ": ".join(part for part in (place, self.field, self.fault) if part)
        return f"{message}. {self.cure}" if self.cure else message


class InfeasibleError(WmfError):
    """It is proved that no schedule meets the requirements."""

    exit_status = 3


class NoScheduleError(WmfError):
    """No schedule was found within the limits, though one may exist."""

    exit_status = 4


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The cure for an unknown name: the nearest valid one, or else the first few."""
    names = list(choices)
    by_case = {name.lower(): name for name in names}
    if nearest := get_close_matches(word.lower(), by_case, n=1):
        return f"Did you mean '{by_case[nearest[0]]}'?"
    return f"Use one of: {listing(names, most=25)}."


def figure(number: float) -> str:
    """Six digits, and the simple fraction behind them if there is one."""
    fraction, text = Fraction(number).limit_denominator(1000), f"{number:.6g}"
    is_simple = abs(fraction - Fraction(number)) < 1e-9 * min(1, abs(number)) and abs(fraction.numerator) < 1000
    is_simple = is_simple and float(text) != float(fraction)
    return f"{text} ({fraction})" if is_simple else text


def listing(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
