"""What must hold of every result, whichever way the backend took to it."""

import math

import pytest
from oracle import Radio

import wmf

SIZES = {
    "one_level": {"lp.compiler._MOST_DEMANDS_ROUTED_APART": 0},
    "balancing_alone": {"lp.compiler._MOST_DEMANDS_ROUTED_APART": 0, "lp.stages._MOST_COMMODITIES_TIMES_LINKS": 0},
    "slow_master": {"schedule.opening._LINKS_OF_A_QUICK_MASTER": 1},
    "no_master": {"schedule.search._LINKS_OF_A_USELESS_MASTER": 0},
    "whole_routes": {"lp.routing._MOST_NODE_ROWS": 0},
    "pooled_flows": {"blocks.flow_conservation._MOST_SEPARATE_FLOWS": 0},
    "exact_pricing": {"schedule.refinement._MOST_CLIMBS": 0},
    "mip_pricing": {"schedule.refinement._MOST_CLIMBS": 0, "schedule.exact_pricing._MOST_ITEMS": 0},
}
"""Thresholds that make a small spec take the way of a large one."""


def treat_as_large(monkeypatch, way):
    for name, value in (SIZES[way] | {"lp.routes._BUNDLES": 2, "schedule.backpressure._EPOCHS": (30, 60)}).items():
        monkeypatch.setattr(f"wmf.{name}", value)


def sound_result(spec, best, **schedule):
    """The result, which `solve` has verified, once its numbers agree with the true optimum. None if there is none."""
    problem = wmf.Problem(**spec, schedule=schedule)
    if best is None:
        with pytest.raises(wmf.InfeasibleError):
            wmf.solve(problem)
        return None
    result = wmf.solve(problem)
    noise = 1e-6 * abs(best.value) + 1e-9 * min(mode.capacity for mode in Radio(spec).modes)
    assert best.value - noise <= result.bound < math.inf
    assert result.objective <= result.fractional <= best.value + noise
    return result
