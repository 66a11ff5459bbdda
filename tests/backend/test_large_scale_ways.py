"""The methods for large networks, on specs that are small enough to enumerate."""

from dataclasses import replace

import pytest
from oracle import optimum, random_spec
from support.soundness import SIZES, refine_with, sound_result, treat_as_large

import wmf
from wmf.backend.large.tightest_first import tightest_rows_first
from wmf.backend.relaxed import relax
from wmf.backend.search import Scheduled
from wmf.backend.starts import along_fastest_routes, quick_slots
from wmf.work import wait_until

SPECS = [
    "max_min_fairness sinr capacities",
    "max_min_fairness k_hop channels any_of",
    "max_min_fairness rates power_budget",
    "total_throughput protocol directed",
    "total_throughput multicast rows",
    "lexicographic_max_min ieee80211 rate_limits",
]
WITHOUT_PROOF = "balancing_alone", "no_master"


@pytest.mark.parametrize("features", SPECS)
@pytest.mark.parametrize("way", SIZES)
def test_every_way_brackets_the_optimum(monkeypatch, way, features):
    treat_as_large(monkeypatch, way)
    spec = random_spec(list(SIZES).index(way), *features.split())
    best = optimum(spec)
    sound_result(spec, best, refine=False)
    if (result := sound_result(spec, best)) and way not in WITHOUT_PROOF:
        assert result.status == "optimal"


def separate_links(count, **terms):
    """Links that disturb nothing, each with a demand."""
    pairs = [{"source": f"a{number}", "target": f"b{number}"} for number in range(count)]
    return {
        "network": {"nodes": [{"id": end} for pair in pairs for end in pair.values()], "links": pairs},
        "interference": {"type": "k_hop", "k": 1},
        "demands": [pair | terms for pair in pairs],
        "blocks": ["max_min_fairness"],
    }


def test_many_demands_that_share_no_end_keep_their_rates(monkeypatch):
    monkeypatch.setattr("wmf.backend.master.formulation._ONE_LEVEL_ABOVE", 30)
    monkeypatch.setattr("wmf.backend.pricing.routes.BUNDLES", 10)
    result = wmf.solve(wmf.Problem(**separate_links(31, rate=0.5), schedule={"frame": 1}))
    assert (result.relaxation, result.fractional, result.bound) == pytest.approx((2,) * 3)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_balancing_survives_all_traffic_leaving_the_known_rows(monkeypatch):
    treat_as_large(monkeypatch, "one_level")
    # Both demands start on the direct link, and move to the detour, whose rows are not known yet.
    links = [{"source": a, "target": b} for a, b in ("ab", "ac", "cb")]
    problem = wmf.Problem(
        network={"nodes": [{"id": node} for node in "abc"], "links": links},
        interference={"type": "k_hop", "k": 1},
        demands=[{"source": "a", "target": "b"}] * 2,
        blocks=["max_min_fairness", "no_interference"],
    )
    monkeypatch.setattr("wmf.backend.pricing.routes.BUNDLES", 1)
    result = wmf.solve(problem)
    assert (result.relaxation, result.bound) == pytest.approx((1, 0.5))


@pytest.mark.parametrize("limit", [0.1, 0])
@pytest.mark.parametrize("way", ["whole_routes", "balancing_alone", "no_master"])
def test_a_limit_holds_when_it_is_written_with_negative_signs(monkeypatch, way, limit):
    treat_as_large(monkeypatch, way)
    spec = separate_links(2)
    spec["blocks"].append({"type": "linear", "min": -limit, "terms": [{"of": "airtime", "coefficient": -1}]})
    assert sound_result(spec, optimum(spec)).fractional == pytest.approx(limit / 2)


def test_an_airtime_too_small_for_the_scheduler_does_not_void_the_plan(monkeypatch):
    treat_as_large(monkeypatch, "no_master")
    spec = separate_links(2)
    spec["network"]["links"].append({"source": "b0", "target": "a1", "capacity": 2e9})
    spec["demands"] = [{"source": "a0", "target": "b1"}]
    result = wmf.solve(wmf.Problem(**spec, schedule={"refine": False}))
    assert result.fractional == pytest.approx(1)
    assert result.objective >= 0.99


def test_levels_held_exactly_do_not_defeat_the_lp_solver():
    """With capacities far apart, HiGHS gives up on one of these LPs at its tightest tolerance."""
    spec = random_spec(1341, "multicast", "lexicographic_max_min", "spread", "channels", "k_hop")
    assert wmf.solve(wmf.Problem(**spec)).fractional == pytest.approx(optimum(spec).value, rel=1e-5)


def test_a_poor_early_flow_does_not_keep_the_settled_one_from_being_scheduled(monkeypatch):
    scheduled = []

    def early_and_then_settled(search):
        settled, early = relax(search.under_valid_rows(search.linear)), along_fastest_routes(search.linear)
        search.first = Scheduled(early, quick_slots(early))
        search.valid = replace(settled, traffic=early.scaled(100), is_settled=False)
        for flow in search.valid, settled:
            search.valid = flow
            wait_until(lambda before=search.packed: search.packed is not before)
            scheduled.append(search.packed.traffic.value)
            search.offer_scaled(settled.traffic, quick_slots(settled.traffic))

    monkeypatch.setattr("wmf.backend.search._PATIENCE_WITH_AN_LP", 0)
    monkeypatch.setattr("wmf.backend.large.tightest_first.LINKS_OF_A_QUICK_MASTER", 1)
    monkeypatch.setattr("wmf.backend.large.tightest_first._MOVES", (5, 5))
    refine_with(monkeypatch, early_and_then_settled, tightest_rows_first)
    network = {"generate": {"type": "random", "nodes": 20, "seed": 1}, "range": 1.9, "component": "largest"}
    wmf.solve(
        wmf.Problem(
            network=network,
            interference={"type": "k_hop", "k": 2},
            demands={"pattern": "all_to_all"},
            blocks=["max_min_fairness"],
        )
    )
    assert len(scheduled) == 2 and scheduled[1] > 1.05 * scheduled[0]
