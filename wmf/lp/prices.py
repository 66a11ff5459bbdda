"""How many shadow prices a result lists."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from wmf.result import Price

MOST_PRICES = 1000
"""To a block, and of links: the highest are kept."""


def highest(prices: Iterable[Price]) -> tuple[Price, ...]:
    by_block = defaultdict(list)
    for price in prices:
        by_block[price.block].append(price)
    return tuple(p for own in by_block.values() for p in sorted(own, key=lambda p: -abs(p.price))[:MOST_PRICES])
