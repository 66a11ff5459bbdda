"""Shadow prices, in the user's units and under the user's names."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from wmf.backend.master.program import GAIN, Duals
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


def _all_prices(duals: Duals, model: Model) -> Iterator[Price]:
    program, dual = duals.program, duals.by_row
    linear, unit = program.linear, program.unit[-1]
    written = dual(program.rows.ids[:-1])
    for row in np.flatnonzero(abs(written) > GAIN):
        origin, price = linear.origins[row], written[row] * program.rows.scale[row] * unit
        yield Price(block=block_name(origin), row=row_name(origin, model), price=price)

    for family, rows, ids, scale in program.generated.batches:
        if family.constraint is not None:
            block = block_name(Origin(part_of(model, family.constraint), family.constraint))
            for name, price in zip(rows.names, dual(ids), strict=True):
                if price > GAIN:
                    yield Price(block=block, row=f"{family.constraint.local_name}[{name}]", price=price * unit * scale)

    # Generated routes stand in for conservation; its price is that of a unit of traffic that arrives for free.
    if not linear.has_one_level:
        block, routing = routing_part(model).component.local_name, program.routing
        by_demand = np.bincount(routing.router.first_demand, routing.worth(dual))
        for demand in np.flatnonzero(abs(by_demand * program.unit[linear.demand_column]) > GAIN):
            yield Price(block=block, row=f"delivery[{demand}]", price=by_demand[demand] * unit)
