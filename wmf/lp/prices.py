"""Shadow prices, in the user's units and under the user's names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from wmf.lp.authorship import part_of
from wmf.lp.compose import routing_part
from wmf.lp.linear import Origin
from wmf.lp.names import block_name, row_name
from wmf.lp.program import Program
from wmf.lp.routing import GAIN
from wmf.lp.traffic import Traffic
from wmf.model.quantities import Model
from wmf.result import LinkPrice, Price

MOST_PRICES = 1000
"""To a block, and of links: the dearest are kept."""


def row_prices(program: Program, model: Model) -> tuple[Price, ...]:
    return dearest(_all_prices(program, model))


def dearest(prices: Iterable[Price]) -> tuple[Price, ...]:
    by_block = defaultdict(list)
    for price in prices:
        by_block[price.block].append(price)
    return tuple(p for own in by_block.values() for p in sorted(own, key=lambda p: -abs(p.price))[:MOST_PRICES])


def link_prices(traffic: Traffic, by_mode: np.ndarray) -> tuple[LinkPrice, ...]:
    """From the prices of the modes' airtimes. A link is listed if it has a price and carries traffic."""
    interference = traffic.linear.instance.interference
    price = np.zeros(len(interference.best_capacity))
    np.maximum.at(price, interference.modes.link, by_mode * (traffic.airtime > GAIN))
    ranked = np.argsort(-price, kind="stable")[: min(MOST_PRICES, np.count_nonzero(price > GAIN * abs(traffic.value)))]
    named = ((interference.network.links[link], price[link]) for link in ranked)
    return tuple(LinkPrice(source=a, target=b, price=worth) for (a, b), worth in named)


def _all_prices(program: Program, model: Model) -> Iterator[Price]:
    lp, linear, unit = program.lp, program.linear, program.unit[-1]
    duals = lp.dual(program.rows[:-1])
    for row in np.flatnonzero(abs(duals) > GAIN):
        origin, price = linear.origins[row], duals[row] * program.row_scale[row] * unit
        yield Price(block=block_name(origin), row=row_name(origin, model), price=price)

    for family, rows, ids in program.generated:
        if family.constraint is not None:
            block = block_name(Origin(part_of(model, family.constraint), family.constraint))
            scale = program.unit_of(family, rows)
            for name, dual in zip(rows.names, lp.dual(ids), strict=True):
                if dual > GAIN:
                    yield Price(block=block, row=f"{family.constraint.local_name}[{name}]", price=dual * unit / scale)

    # Generated routes stand in for conservation; its price is that of a unit of traffic that arrives for free.
    if (routing := program.routing) is not None and routing.one_to_a_demand:
        block = routing_part(model).component.local_name
        worth = np.bincount([c.demands[0] for c in routing.commodities], lp.dual(routing.rows))
        for demand in np.flatnonzero(abs(worth) > GAIN):
            price = worth[demand] * unit / program.unit[linear.demand_column[demand]]
            yield Price(block=block, row=f"delivery[{demand}]", price=price)
