"""Counting what is done to the input, for the one warning that each file gets."""

from __future__ import annotations

from collections import Counter


class Tally(Counter[tuple[str, str]]):
    """How often each thing was done."""

    def note(self, verb: str, things: str, count: int = 1) -> None:
        self[verb, things] += count

    def phrases(self) -> list[str]:
        return [f"{verb} {counted(count, things)}" for (verb, things), count in self.items() if count]


def counted(count: int, things: str) -> str:
    """The first star marks the plural ending: "offline node*" gives "1 offline node" and "2 offline nodes"."""
    return f"{count:,} {things.replace('*', '' if count == 1 else 's', 1)}"
