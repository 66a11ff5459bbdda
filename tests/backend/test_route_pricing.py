"""Routes under negative prices and hop limits."""

import random
from itertools import accumulate, pairwise

import networkx as nx
import numpy as np
import pyomo.environ as pyo
import pytest
from oracle import optimum, random_spec
from support.custom import mesh
from support.soundness import sound_result, treat_as_large

import wmf
from wmf.backend.master.coding import Coding
from wmf.backend.pricing.bellman_ford import bellman_ford_tree, break_negative_cycles, shortest_within
from wmf.lp.paths import Arcs
from wmf.verifier import violations


def random_graph(seed, least):
    rng = random.Random(seed)
    graph = nx.gnp_random_graph(8, 0.4, seed, directed=True)
    tail, head = np.array(graph.edges).T.copy()
    length = np.array([rng.randint(least, 9) for _ in tail], dtype=float)
    return Arcs(np.searchsorted(tail, np.arange(9)), np.arange(len(tail)), tail, head), length


def weighted(arcs, length):
    graph = nx.empty_graph(8, nx.DiGraph)
    graph.add_weighted_edges_from(zip(arcs.tail.tolist(), arcs.head.tolist(), length, strict=True))
    return graph


def pieces(sizes, links):
    return [links[start:end] for start, end in pairwise(accumulate(sizes, initial=0))]


@pytest.mark.parametrize("seed", range(20))
def test_negative_cycles_are_found_until_none_is_left(seed):
    arcs, stated = random_graph(seed, least=-4)
    length = stated.copy()
    cycles = pieces(*break_negative_cycles(arcs, length))
    assert bool(cycles) == nx.negative_edge_cycle(weighted(arcs, stated))
    for cycle in cycles:
        assert stated[cycle].sum() < 0 and sorted(arcs.tail[cycle]) == sorted(set(arcs.head[cycle]))
    distance = bellman_ford_tree(arcs, length, np.array([0]))[0]
    expected = nx.single_source_bellman_ford_path_length(weighted(arcs, length), 0)
    assert distance.tolist() == [expected.get(node, np.inf) for node in range(8)]


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("hops", [1, 2, 3])
def test_the_shortest_path_within_a_hop_limit(seed, hops):
    arcs, length = random_graph(seed, least=-2)
    break_negative_cycles(arcs, length)
    graph, leaves = weighted(arcs, length), np.arange(1, 8)
    distance, sizes, links = shortest_within(arcs, length, np.array([0]), leaves, hops)
    for leaf, path in zip(leaves, pieces(sizes, links), strict=True):
        lengths = [nx.path_weight(graph, p, "weight") for p in nx.all_simple_paths(graph, 0, leaf, hops)]
        assert distance[leaf] == min(lengths, default=np.inf)
        assert len(path) <= hops and length[path].sum() == min(lengths, default=0)


@pytest.mark.parametrize("way", ["whole_routes", "one_level", "no_master"])
@pytest.mark.parametrize(
    "features", ["max_min_fairness capacities", "max_min_fairness any_of spread", "rows", "rows rates"]
)
@pytest.mark.parametrize("seed", range(2))
def test_hop_limits_and_rows_hold_in_every_formulation(monkeypatch, way, features, seed):
    treat_as_large(monkeypatch, way)
    spec = random_spec(seed, "max_hops", *features.split())
    result = sound_result(spec, optimum(spec))
    assert result is None or way == "no_master" or result.status == "optimal"


def detour(**terms):
    """A slow link from a to c, beside two fast ones over b."""
    links = [{"source": a, "target": b, "capacity": c} for a, b, c in (("a", "c", 1), ("a", "b", 8), ("b", "c", 8))]
    return {
        "network": {"nodes": [{"id": node} for node in "abcd"], "links": [*links, {"source": "c", "target": "d"}]},
        "interference": {"type": "k_hop", "k": 3},
        "demands": [{"source": "a", "target": "c", **terms}],
    }


@pytest.mark.parametrize(("hops", "best"), [(1, 1), (2, 4), (50, 4)])
def test_a_hop_limit_holds_in_the_schedule_the_lp_and_the_built_model(hops, best):
    problem = wmf.Problem(**detour(max_hops=hops))
    result, model = wmf.solve(problem), wmf.build(problem)
    pyo.SolverFactory("highs").solve(model)
    assert (result.objective, result.relaxation, model.throughput[0].value) == pytest.approx((best,) * 3)


@pytest.mark.parametrize("features", ["capacities", "any_of spread", "multicast capacities", "rows"])
def test_the_built_model_limits_hops_as_the_backend_does(features):
    problem = wmf.Problem(**random_spec(2, "max_hops", "k_hop", *features.split()))
    pyo.SolverFactory("highs").solve(model := wmf.build(problem))
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    assert pyo.value(objective) == pytest.approx(wmf.solve(problem).relaxation, rel=1e-6)


def test_the_verifier_rejects_a_route_that_is_too_long():
    stored = wmf.solve(wmf.Problem(**detour(max_hops=2))).model_dump()
    stored["problem"]["demands"][0]["max_hops"] = 1
    assert violations(wmf.Result(**stored)) == ["demand 0 (a -> c): the route a->b->c has 2 hops, and max_hops is 1"]


def test_a_demand_that_is_out_of_reach_is_refused_or_skipped():
    spec = detour()
    spec["demands"].append({"source": "a", "target": "d", "max_hops": 1})
    with pytest.raises(
        wmf.InputError, match=r"demands\[1\]: .* no route within max_hops serves a -> d. Raise max_hops"
    ):
        wmf.solve(wmf.Problem(**spec))
    result = wmf.solve(wmf.Problem(**spec, unreachable="skip"))
    assert len(result.demands) == 1 and "max_hops" in result.warnings[0]


def test_a_table_of_demands_may_limit_hops(tmp_path):
    (tmp_path / "demands.csv").write_text("source,target,Max hops\na,c,1\n")
    assert wmf.solve(wmf.Problem(**detour() | {"demands": {"file": tmp_path / "demands.csv"}})).objective == 1


@pytest.mark.parametrize("seed", range(3))
def test_the_targets_of_a_multicast_pay_for_all_of_their_tree(seed, monkeypatch):
    """Even without duals. Equal shares would charge a link in full only if every target is behind it."""
    paths, branch_prices, asked = ["sha", "shbc", "sd"], Coding.branch_prices, []
    monkeypatch.setattr(Coding, "branch_prices", lambda self, *given: asked.append(self) or branch_prices(self, *given))
    wmf.solve(wmf.Problem(**mesh("sh ha hb bc sd", [{"source": "s", "targets": ["a", "c", "d"]}], "max_min_fairness")))
    links = asked[0].router.linear.instance.network.links
    price = np.random.default_rng(seed).random(len(links))
    shares = list(branch_prices(asked[0], 0, price, lambda rows: np.zeros(rows.shape)).values())
    hops = [[links.index(hop) for hop in pairwise(path)] for path in paths]
    paid = sum(share[own].sum() for share, own in zip(shares, hops, strict=True))
    assert paid == pytest.approx(price[np.unique(np.concatenate(hops))].sum())
    assert np.min(shares) >= 0 and np.sum(shares, axis=0) == pytest.approx(price)
