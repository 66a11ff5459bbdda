"""Shadow prices, in the user's units and under the user's names."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from wmf.backend.duals import Duals, by_batch
from wmf.backend.master.program import GAIN
from wmf.lp.authorship import part_of
from wmf.lp.compose import routing_part
from wmf.lp.linear import Origin
from wmf.lp.names import block_name, row_name
from wmf.lp.prices import MOST_PRICES, highest
from wmf.lp.traffic import Traffic
from wmf.model.quantities import Model
from wmf.result import LinkPrice, Price


def row_prices(duals: Duals, model: Model) -> tuple[Price, ...]:
    return highest(_all_prices(duals, model))


def link_prices(duals: Duals, traffic: Traffic) -> tuple[LinkPrice, ...]:
    """A link is listed if it has a price and carries traffic."""
    interference = traffic.linear.instance.interference
    price = np.zeros(len(interference.best_capacity))
    np.maximum.at(price, interference.modes.link, duals.airtime * (traffic.airtime > GAIN))
    ranked = np.argsort(-price, kind="stable")[: min(MOST_PRICES, np.count_nonzero(price > GAIN * abs(traffic.value)))]
    named = ((interference.network.links[link], price[link]) for link in ranked)
    return tuple(LinkPrice(source=a, target=b, price=value) for (a, b), value in named)


def bottleneck(duals: Duals | None, traffic: Traffic) -> tuple[LinkPrice, ...]:
    """The radio links with a price, and the cables: all of a cable's time is worth its capacity in load."""
    if duals is None:
        return ()
    network, prices = traffic.linear.instance.network, list(link_prices(duals, traffic))
    listed = {(price.source, price.target) for price in prices}
    worth = (duals.rows @ duals.linear.load) * network.capacity * network.wired
    for link in np.flatnonzero(worth > GAIN * abs(traffic.value)):
        a, b = network.links[link]
        prices += [LinkPrice(source=a, target=b, price=worth[link])] * ((a, b) not in listed)
    return tuple(prices)


def _all_prices(duals: Duals, model: Model) -> Iterator[Price]:
    linear, (row_scale, unit) = duals.linear, duals.linear.scales
    least = GAIN * unit[-1]
    for row in np.flatnonzero(abs(duals.rows[:-1]) > least * row_scale[:-1]):
        yield Price(
            block=block_name(linear.origins[row]), row=row_name(linear.origins[row], model), price=duals.rows[row]
        )

    for (family, rows), prices in zip(duals.generated, by_batch(duals.generated, duals.generated_prices), strict=True):
        if family.constraint is not None:
            block = block_name(Origin(part_of(model, family.constraint), family.constraint))
            for row in np.flatnonzero(prices > least / (1.0 if family.columns is None else unit[family.columns[0]])):
                yield Price(block=block, row=f"{family.constraint.local_name}[{rows.names[row]}]", price=prices[row])

    # Generated routes stand in for conservation; its price is that of a unit of traffic that arrives for free.
    if duals.delivery is not None:
        block = routing_part(model).component.local_name
        for demand in np.flatnonzero(abs(duals.delivery * unit[linear.demand_column]) > least):
            yield Price(block=block, row=f"delivery[{demand}]", price=duals.delivery[demand])
