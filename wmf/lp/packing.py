"""Models that shortest paths alone can solve: every row is a limit on the links' airtimes."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from wmf.lp.linear import LinearModel
from wmf.lp.traffic import Flow, Traffic, fastest_airtime, link_loads


def is_packing(linear: LinearModel) -> bool:
    """Whether the objective is max-min or a weighted total, and all else is a positive limit on links."""
    interference = linear.instance.interference
    if linear.streams is not None or linear.instance.multicast:
        return False
    if any(family.columns is not None for family in linear.families):
        return False
    if len(np.unique(interference.modes.link)) < len(interference.modes) or not linear.scalable:
        return False
    level, _, fairness = linear.concurrent or (None, None, [])
    limits = np.delete(np.arange(len(linear.origins) - 1), fairness)
    rewarded = linear.own[[-1]].indices
    rewarded = rewarded[rewarded != linear.objective_column]
    plain = np.isin(rewarded, linear.demand_column).all() if level is None else rewarded.tolist() == [level]
    plain = plain and (level is None or worth(linear)[level] > 0)
    unlimited = np.isinf(linear.upper).all() and linear.per_mode[[-1]].nnz == 0
    return bool(plain and unlimited and linear.own[limits].nnz == 0 and _limit_of(linear)[limits].all())


def own_limits(linear: LinearModel) -> sparse.csr_array:
    """The model's written rows on links, over the modes, each scaled to a limit of 1."""
    rows = np.flatnonzero(np.diff(linear.per_mode.indptr))
    return sparse.csr_array(linear.per_mode[rows] / _limit_of(linear)[rows, None])


def _limit_of(linear: LinearModel) -> np.ndarray:
    """Of each row. One with negative coefficients limits its links from below."""
    return np.where(np.isfinite(linear.row_upper), linear.row_upper, linear.row_lower)


def worth(linear: LinearModel) -> np.ndarray:
    """What a unit of each column adds to the objective."""
    row = linear.own[[-1]].toarray().ravel()
    return -row / row[-1] * (np.arange(len(row)) != linear.objective_column)


def traffic_of(linear: LinearModel, flows: list[Flow], throughput: np.ndarray) -> Traffic:
    """The solution in which these flows deliver these throughputs."""
    columns = np.zeros(len(linear.lower))
    columns[linear.demand_column] = throughput / linear.demand_factor
    if linear.concurrent:
        level, rates, _ = linear.concurrent
        columns[level] = (throughput / rates).min()
    columns[-1] = worth(linear) @ columns
    load = link_loads(flows, len(linear.instance.network.source))
    return Traffic(linear, columns, fastest_airtime(linear, load), flows)
