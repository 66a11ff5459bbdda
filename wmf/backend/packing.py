"""Packing models: every row is a limit on the links' airtimes, so any traffic becomes a solution once it is scaled."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from wmf.lp.linear import LinearModel
from wmf.lp.traffic import Flow, Traffic, carrying
from wmf.model.route_rules import RouteRules


def is_packing(linear: LinearModel) -> bool:
    """Whether the objective is max-min or a weighted total, and all else is a positive limit on links."""
    modes = linear.instance.interference.modes
    if linear.rewards_traffic or len(linear.flow_demands) or not linear.scalable:
        return False
    if any(family.columns is not None for family in linear.families) or (np.diff(modes.link) == 0).any():
        return False
    if linear.concurrent:
        plain = linear.maximises_level
    else:
        plain = bool(np.isin(np.flatnonzero(linear.objective_weights), linear.demand_column).all())
    limits = np.delete(np.arange(len(linear.origins) - 1), linear.concurrent[2] if linear.concurrent else [])
    unlimited = np.isinf(linear.upper).all() and linear.per_mode[[-1]].nnz == 0
    return bool(plain and unlimited and linear.own[limits].nnz == 0 and _limit_of(linear)[limits].all())


def routes_freely(linear: LinearModel) -> bool:
    """Whether each demand has one destination, and may take any paths to it."""
    return linear.routes == RouteRules() and not linear.instance.multicast and not linear.instance.limits_hops


def own_limits(linear: LinearModel) -> sparse.csr_array:
    """The model's written rows on links, over the modes, each scaled to a limit of 1."""
    rows, limits = limit_rows(linear)
    return sparse.csr_array(linear.per_mode[rows] / limits[:, None])


def limit_rows(linear: LinearModel) -> tuple[np.ndarray, np.ndarray]:
    """The model's written rows on links, and their limits."""
    rows = np.flatnonzero(np.diff(linear.per_mode.indptr))
    return rows, _limit_of(linear)[rows]


def _limit_of(linear: LinearModel) -> np.ndarray:
    """Of each row. One with negative coefficients limits its links from below."""
    return np.where(np.isfinite(linear.row_upper), linear.row_upper, linear.row_lower)


def traffic_of(linear: LinearModel, flows: list[Flow], throughput: np.ndarray) -> Traffic:
    """The solution in which these flows deliver these throughputs."""
    columns = np.zeros(len(linear.lower))
    columns[linear.demand_column] = throughput / linear.demand_factor
    if linear.concurrent:
        level, rates, _ = linear.concurrent
        columns[level] = (throughput / rates).min()
    columns[-1] = linear.objective_weights @ columns
    return carrying(linear, columns, flows)
