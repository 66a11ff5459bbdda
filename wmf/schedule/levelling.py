"""Lexicographic max-min: hold the demands that cannot grow, raise the rest, and so on."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from wmf.lp.highs import Outcome
from wmf.lp.routing import GAIN
from wmf.schedule.master import Master
from wmf.schedule.plan import Plan


def levelled_up(master: Master, plan: Plan, optimise: Callable[[], Outcome]) -> Plan:
    """The last plan that `optimise` reaches, level after level. The master is left as it was."""
    linear, lp = master.linear, master.lp
    if linear.levelling is None:
        return plan
    rows, columns = master.rows[linear.levelling], master.columns[linear.demand_column]
    free, least = np.ones(len(rows), dtype=bool), plan.traffic.value
    while free.any():
        master.has_solution = False
        optimise()
        if not master.has_solution or master.value < least - 1e-7 * abs(least):
            break
        plan = master.plan()
        # A row with a price binds in every optimum, so its demand can grow only at the cost of one no better off.
        binding = free & (lp.dual(rows) > GAIN)
        binding = binding if binding.any() else free
        lp.set_bounds(columns[binding], lp.primal(columns[binding]), np.inf)
        for row in rows[binding]:
            lp.set_row_bounds(row, -np.inf, np.inf)
        free = free & ~binding
    for row in rows:
        lp.set_row_bounds(row, -np.inf, 0)
    lp.set_bounds(columns, 0, np.inf)
    return plan
