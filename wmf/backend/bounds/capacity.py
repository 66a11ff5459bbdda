"""A weak bound that takes no time: no source sends more than its links and its radios allow."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from wmf.backend.search import Search
from wmf.lp.clock import Deadline
from wmf.lp.highs import Highs, Outcome, entries_of
from wmf.lp.linear import LinearModel


class SourceCapacity:
    stage = "bound"

    def applies(self, search: Search) -> bool:
        """For when there was no time for better."""
        return search.incumbent.bound > 2 * abs(search.value) and not (search.valid and search.valid.value is not None)

    def run(self, search: Search, deadline: Deadline) -> None:
        linear, lp = search.linear, Highs()
        row_scale, unit = linear.scales
        columns = lp.add_columns(len(unit), lower=linear.lower / unit, upper=_most_of_columns(linear) / unit)
        # Whatever the links could add to a row is taken off its limits.
        interference = linear.instance.interference
        most_load = interference.best_capacity * interference.channels
        terms = sparse.hstack([linear.per_mode, linear.flow], format="csr")
        largest = np.r_[interference.parallel, np.tile(most_load, len(linear.flow_demands))]
        least, most = (terms.multiply(side) @ largest for side in (terms < 0, terms > 0))
        limits = (linear.row_lower - most) * row_scale, (linear.row_upper - least) * row_scale
        lp.add_rows(len(row_scale), *limits, entries_of(linear.own * row_scale[:, None] * unit, columns))
        lp.set_costs(columns[-1], 1)
        if lp.solve(deadline) is Outcome.OPTIMAL:
            search.incumbent.offer_bound(lp.value * unit[-1])


def _most_of_columns(linear: LinearModel) -> np.ndarray:
    interference, number = linear.instance.interference, linear.instance.network.node_number
    on_all_links = np.bincount(interference.sender, interference.modes.capacity * interference.parallel, len(number))
    fastest = np.zeros(len(number))
    np.maximum.at(fastest, interference.sender, interference.modes.capacity)
    can_send = np.minimum(on_all_links, fastest * interference.rules.radios * interference.rules.beams)
    sources, upper = [number[demand.source] for demand in linear.instance.demands], linear.upper.copy()
    np.minimum.at(upper, linear.demand_column, can_send[sources] / linear.demand_factor)
    if linear.concurrent:
        level, rates, _ = linear.concurrent
        upper[level] = min(upper[level], (upper[linear.demand_column] * linear.demand_factor / rates).min())
    return upper
