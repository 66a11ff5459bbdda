"""How the verifier judges requirements, objectives and routes."""

from itertools import pairwise

import pytest
from support.handwritten import chain, changed, faults, line, row, schedule


@pytest.mark.parametrize(
    ("block", "words"),
    [
        ({"type": "power_budget", "limit": 1}, ""),
        ({"type": "power_budget", "limit": 0.99}, "the average power is 1, which is 0.01 above the most allowed"),
        (row("airtime", min=1, max=1), ""),
        (row("airtime", max=0.9), "block 'mine': its row is 1"),
        (row("energy", min=1.1), "0.1 below"),
        (row("load", max=0.9), "0.1 above"),
        (row("throughput", min=0.5), "its row is 0.333333333"),
        (row("airtime", max=0.5, for_each="node", terms=[{"of": "airtime", "links": {"at": "$each"}}]), "row 'b'"),
        (row("load", max=0.9, terms=[{"of": "load", "demands": {"index": 0}}]), "0.1 above"),
        (row("load", max=1, terms=[{"of": "load", "links": {"at": "z"}}]), "no node 'z'"),
        ({"type": "symmetric_affectance", "gamma": 1e-6}, ""),
    ],
)
def test_requirements(block, words):
    found = faults(chain(block))
    assert words in found if words else not found


def recorded():
    """Maximises 3 T - on + 1, where the binary `on` must be set for a->b to run."""
    on, airtime = {"of": "variable", "variable": "on"}, {"of": "airtime", "link": ["a", "b"], "coefficient": 1}
    block = {
        "type": "recorded_rows",
        "variables": [{"name": "on", "min": 0, "max": 1, "integer": True}],
        "rows": [{"name": "gate", "max": 0, "terms": [airtime, on | {"coefficient": -1e7}]}],
        "maximise": [{"of": "throughput", "demand": 0, "coefficient": 3}, on | {"coefficient": -1}],
        "offset": 1,
    }
    values = dict.fromkeys(("objective", "fractional", "bound"), 1)
    return changed(chain(), values | {"problem.blocks.1": block, "variables": {"on": 1}})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, ""),
        ({"variables.on": 0}, "the row 'gate' is 0.333333333"),
        ({"variables.on": 1e-7}, "the row 'gate' is 0.333333333"),
        ({"variables.on": 0.5}, "not an integer"),
        ({"variables.on": 2}, "'on' is 2, which is 1 above"),
        ({"variables": {}}, "'on' has no value"),
        ({"problem.blocks.1.offset": 0.5}, "the frame delivers 0.5"),
        ({"problem.blocks.1.maximise.0.demand": -1}, "demand -1, which the problem lacks"),
        ({"problem.blocks.1.rows.0.terms.0.link": ["a", "d"]}, "the link a->d, which the problem lacks"),
    ],
)
def test_recorded_rows(changes, words):
    found = faults(changed(recorded(), changes))
    assert words in found if words else not found


@pytest.mark.parametrize(
    ("objective", "value"),
    [
        ("total_throughput", 1 * 0.5 + 3 * 0.125),
        ("max_min_fairness", 0.5 / 8),
        ("lexicographic_max_min", 0.5 / 8),
        ("proportional_fairness", (0.5 * 0.125**3) ** (1 / 4)),
    ],
)
def test_objectives(objective, value):
    data = schedule(["ab", "cd"], ["ab", "cd"], type="k_hop", k=1)
    changed(data, {"slots.1.links.0.busy": 0.25, "demands.1.throughput": 0.125, "demands.1.routes.0.rate": 0.125})
    changed(data, {"problem.demands.0.rate": 8, "problem.demands.1.weight": 3, "problem.blocks.1": objective})
    assert faults(data | dict.fromkeys(("objective", "fractional", "bound"), value)) == ""
    assert "the frame delivers" in faults(data | dict.fromkeys(("objective", "fractional", "bound"), value * 1.0001))


def one_demand(data, throughput, **ends):
    """Gives all the routes to a single demand from a."""
    routes = [route for got in data["demands"] for route in got["routes"]]
    data["problem"]["demands"] = [{"source": "a"} | ends]
    data["demands"] = [{"source": "a", "throughput": throughput, "routes": routes} | ends]
    return data | dict.fromkeys(("objective", "fractional", "bound"), throughput)


def test_multicast_shares_links_and_serves_every_target():
    data = one_demand(schedule(["ab", "bc", "bd"], ["abc", "abd"], type="k_hop", k=1), 1 / 3, targets=["c", "d"])
    assert faults(data) == ""
    data["demands"][0]["routes"].pop()
    assert "its routes to d carry 0," in faults(data)


def test_any_of_may_split_unless_paths_are_single():
    data = one_demand(schedule(["ab", "ac"], ["ab", "ac"], type="k_hop", k=1), 1, any_of=["b", "c"])
    assert faults(data) == ""
    assert "2 routes under single_path" in faults(changed(data, {"problem.blocks.0": "single_path"}))


def test_filler_counts_as_flow_and_runs_in_circles():
    flow = row("load", min=1, terms=[{"of": "load", "demands": {"index": 0}}])
    data = schedule(["ab", "ab", "ba"], ["ab"], blocks=[flow], type="k_hop", k=1)
    there, back = {"path": ["a", "b"], "rate": 1 / 3}, {"path": ["b", "a"], "rate": 1 / 3}
    assert faults(changed(data, {"demands.0.filler": [there, back]})) == ""
    assert "link b->a" in faults(changed(data, {"demands.0.filler": []}))
    assert "not conserved at b" in faults(changed(data, {"demands.0.filler": [there], "slots.2.links.0.busy": 0}))


@pytest.mark.parametrize(("path", "sound"), [("abcf", True), ("adef", False), ("abef", False), ("acf", False)])
def test_manhattan_routing(path, sound):
    slots, grid = [a + b for a, b in pairwise(path)], line("abc") + line("def", y=1)
    data = changed(schedule(slots, [path], nodes=grid, type="k_hop", k=1), {"problem.blocks.0": "manhattan_routing"})
    assert faults(data) == "" if sound else "along the row and then the column" in faults(data)
