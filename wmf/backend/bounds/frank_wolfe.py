"""The bound from valid rows, for a few max-min demands that spread over so many links that simplex is too slow.

Frank and Wolfe's method: move a shrinking share of all traffic to the shortest paths under the congestion prices.
"""

from __future__ import annotations

import numpy as np

from wmf.backend.large.congestion import CongestedRows
from wmf.backend.packing import routes_freely
from wmf.backend.pricing.routes import LinkPrices
from wmf.backend.search import Search
from wmf.lp.clock import Deadline
from wmf.lp.linear import Family
from wmf.model.valid_rows import valid_families

_STEPS, _STEPS_BETWEEN_ROWS = 1500, 15
_NEARLY_FULL = 0.7
"""A link that is in no known row has no price, and so spoils the bound. Rows are therefore added early."""


class FrankWolfe:
    stage = "bound"

    def applies(self, search: Search) -> bool:
        linear = search.linear
        return (
            bool(linear.concurrent) and search.is_packing and routes_freely(linear) and not search.incumbent.is_proved
        )

    def run(self, search: Search, deadline: Deadline) -> None:
        rows = CongestedRows(search.linear, [Family(it) for it in valid_families(search.linear.instance.interference)])
        load, mean = _on_shortest_paths(rows, rows.router.airtime_per_load), np.empty(0)
        for step in range(_STEPS):
            if step % _STEPS_BETWEEN_ROWS == 0 or step < _STEPS_BETWEEN_ROWS:
                rows.find_rows(load, deadline, above=_NEARLY_FULL)
            prices = rows.prices(sharpness=4 + 1.5 * step**0.5)
            mean = np.pad(mean, (0, len(prices) - len(mean)))
            mean += 4 / (step + 4) * (prices - mean)
            load += 1.5 / (step + 3) * (_on_shortest_paths(rows, rows.link_prices(prices)) - load)
            rows.fill = load @ rows.by_link
            if (is_last := deadline.passed) or step % _STEPS_BETWEEN_ROWS == _STEPS_BETWEEN_ROWS - 1:
                rows.note_bound(mean)
            if is_last:
                break
        search.offer_prices(rows.duals())


def _on_shortest_paths(rows: CongestedRows, price: np.ndarray) -> np.ndarray:
    load, every = np.zeros(len(price)), np.full(len(rows.units), np.inf)
    for route in rows.router.cheapest(LinkPrices(price), every, detours=False, most=len(every))[0]:
        load[route.links] += route.loads * rows.units[route.commodity]
    return load
