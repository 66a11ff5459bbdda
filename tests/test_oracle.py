"""The oracle against known optima and closed forms, since every other property test leans on it."""

import csv
import math

import pytest
import yaml
from oracle import FEATURES, MODELS, OBJECTIVES, Mode, Radio, optimum, random_spec
from support.paths import CASES

EXPECTED = {row["spec"]: row["optimum"] for row in csv.DictReader((CASES / "expected.csv").read_text().splitlines())}


def network(links, demands, *blocks, **interference):
    """Directed unit links between nodes named by letters, which conflict only where they share a node."""
    return {
        "network": {
            "nodes": [{"id": node} for node in sorted(set(links) - {" "})],
            "links": [{"source": a, "target": b} for a, b in links.split()],
            "directed": True,
        },
        "interference": {"type": "k_hop", "k": 1} | interference,
        "demands": demands,
        "blocks": list(blocks),
    }


def pairs(names, **terms):
    return [{"source": a, "target": b} | terms for a, b in names.split()]


@pytest.mark.parametrize("name", EXPECTED)
def test_the_known_optima(name):
    best = optimum(yaml.safe_load((CASES / name).read_text()))
    if EXPECTED[name] == "infeasible":
        assert best is None
    else:
        assert best.value == pytest.approx(float(EXPECTED[name]), abs=1e-9)


def test_lexicographic_max_min_fills_what_is_left():
    # Three demands share node a; the fourth has all the time in which b is not receiving from a.
    best = optimum(network("ab ac ad be", pairs("ab ac ad be"), "lexicographic_max_min"))
    assert best.shares == pytest.approx((1 / 3, 1 / 3, 1 / 3, 2 / 3))


def test_proportional_fairness_shares_time_by_weight():
    demands = pairs("ab", weight=1) + pairs("ac", weight=3)
    assert optimum(network("ab ac", demands, "proportional_fairness")).value == pytest.approx(0.25**0.25 * 0.75**0.75)


def test_multicast_sends_once_on_a_shared_link():
    # The relay receives once and sends twice. Without sharing it would receive twice.
    assert optimum(network("ab bc bd", [{"source": "a", "targets": ["c", "d"]}])).value == pytest.approx(1 / 3)


def test_any_of_splits_and_single_path_does_not():
    # A relay is busy twice for each unit, so one path gives 1/2 and two keep the source busy.
    spec = network("ab bc ad de", [{"source": "a", "any_of": ["c", "e"]}])
    assert optimum(spec).value == pytest.approx(1)
    assert optimum(spec | {"blocks": ["single_path"]}).value == pytest.approx(1 / 2)


def test_a_row_may_force_traffic_round_in_circles():
    # What returns over b->a must cross a->b again, so 1/4 of airtime there costs 1/2.
    row = {"type": "linear", "terms": [{"of": "airtime", "links": {"source": "b"}}], "min": 0.25}
    assert optimum(network("ab ba", pairs("ab"), row)).value == pytest.approx(1 / 2)
    assert optimum(network("ab ba", pairs("ab"), row | {"min": 0.6})) is None


def test_aligned_terminals_take_turns():
    # With one antenna to a terminal, two far links that could run together may not.
    assert optimum(network("ab cd", pairs("ab cd"))).value == pytest.approx(2)
    assert optimum(network("ab cd", pairs("ab cd"), aligned_terminals=True)).value == pytest.approx(1)


def test_least_powers_solve_the_sinr_equations():
    # Each needs p = 2 (0.1 + p / 4), so p = 0.4.
    spec = network("ab cd", pairs("ab cd"), type="sinr", beta=2, noise=0.1, power_range=[0.01, 1])
    gains = {"ab": 1, "cd": 1, "ad": 0.25, "cb": 0.25}
    spec["network"]["gains"] = [{"source": a, "target": b, "gain": gain} for (a, b), gain in gains.items()]
    assert Radio(spec).least_powers([Mode(*"ab", 1, None), Mode(*"cd", 1, None)]) == pytest.approx([0.4, 0.4])


def test_a_quarter_of_the_equator():
    spec = network("ab", pairs("ab"))
    spec["network"]["nodes"] = [{"id": "a", "lat": 0, "lon": 135}, {"id": "b", "lat": 0, "lon": -135}]
    assert Radio(spec).distance("a", "b") == pytest.approx(math.pi / 2 * 6_371_008.8)


@pytest.mark.parametrize("feature", [*MODELS, *OBJECTIVES, *FEATURES])
def test_random_specs_repeat_and_carry_traffic(feature):
    spec = random_spec(0, feature)
    assert spec == random_spec(0, feature) != random_spec(1, feature)
    assert feature in ("rate_limits", "rows") or optimum(spec).value > 0
