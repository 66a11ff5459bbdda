"""The three strategies of Buragohain et al., section V-A: against trying every path, and on their bad cases."""

import random
from itertools import pairwise, product

import networkx as nx
import numpy as np
import pytest
from oracle import Radio, optimum
from scipy.optimize import linprog
from support.papers import check_frame, separate_links, solve

import wmf
from wmf.backend.integers.neighbourhoods import Neighbourhoods
from wmf.backend.restriction import Restriction
from wmf.lp.compiler import Compiler
from wmf.lp.compose import compose

approx = pytest.approx
STRATEGIES = "max_flow", "adjust_global", "adjust_local"


def greedily(spec, strategy):
    check_frame(spec, result := solve(spec, {"type": "greedy_routing", "strategy": strategy}))
    return result


def amounts(result):
    """What the strategy granted, as the result records it. The frame may round a little away."""
    (granted,) = (block for block in result.problem.blocks if block.type == "recorded_rows")
    return [row.max for row in granted.rows]


class EveryPath:
    """The strategies as the paper words them, over every simple path and every feasible slot."""

    def __init__(self, spec):
        radio = Radio(spec)
        self.links, slots = list(radio.links), list(radio.slots())
        self.supply = [[sum(m.capacity for m in slot if m.link == link) for slot in slots] for link in self.links]
        self.paths, self.amounts = [], []

    def add(self, demand, strategy):
        paths = nx.all_simple_paths(nx.DiGraph(self.links), demand["source"], demand["target"])
        options = [(*getattr(self, strategy)([*self.paths, path]), tuple(path)) for path in paths]
        _, self.amounts, path = max(options)
        self.paths.append(path)

    def max_flow(self, paths):
        got = self.most(paths, [0] * len(self.amounts) + [1], [*self.amounts, 0])
        return got[-1], got

    def adjust_global(self, paths):
        got = self.most(paths, [1] * len(paths), [0] * len(paths))
        return sum(got), got

    def adjust_local(self, paths):
        """Raise all flows together. Each stops at its old amount, or when it can rise no further."""
        low, high = 0, 4
        for _ in range(16):
            level = (low + high) / 2
            fits = self.most(paths, [0] * len(paths), [*np.minimum(self.amounts, level), level])
            low, high = (level, high) if fits else (low, level)
        return low, self.most(paths, [1] * len(self.amounts) + [0], [*np.minimum(self.amounts, low), low])

    def most(self, paths, weights, least):
        slots = len(self.supply[0])
        uses = [[link in pairwise(path) for path in paths] for link in self.links]
        rows = np.vstack([np.c_[uses, np.negative(self.supply)], [0] * len(paths) + [1] * slots])
        bounds = [*zip(least, [*self.amounts, None], strict=True)] + [(0, None)] * slots
        solved = linprog(
            np.r_[np.negative(weights), np.zeros(slots)], rows, [0] * len(uses) + [1 + 1e-9], bounds=bounds
        )
        return solved.x[: len(paths)].tolist() if solved.success else None


def ring(seed, interference):
    """Six nodes with uneven capacities, so that each demand has two paths and they never tie."""
    rng, places = random.Random(seed), [(0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (0, 1)]
    nodes = [{"id": f"n{i}", "x": x, "y": y} for i, (x, y) in enumerate(places)]
    links = [{"source": f"n{i}", "target": f"n{(i + 1) % 6}", "capacity": rng.uniform(1, 3)} for i in range(6)]
    demands = [{"source": a, "target": b} for a, b in (("n0", "n3"), ("n1", "n2"), ("n5", "n4"))]
    return {"network": {"nodes": nodes, "links": links}, "interference": interference, "demands": demands}


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(("seed", "rule"), [(0, {"type": "k_hop", "k": 1}), (3, {"type": "sinr", "alpha": 3})])
def test_each_step_is_the_best_over_all_paths(seed, rule, strategy):
    expected = EveryPath(spec := ring(seed, rule))
    for demand in spec["demands"]:
        expected.add(demand, strategy)
    result = greedily(spec, strategy)
    assert amounts(result) == approx(expected.amounts, abs=1e-3)
    assert result.fractional == approx(sum(expected.amounts), abs=1e-3)
    for got, path in zip(result.demands, expected.paths, strict=True):
        assert {route.path for route in got.routes} <= {path}


def walled(k):
    """The argument of Fig. 3: two links come first, and each of k - 2 others conflicts with both."""
    conflicts = [[[f"s{i}", f"t{i}"], [f"s{j}", f"t{j}"]] for i, j in product(range(2), range(2, k))]
    return separate_links([((i, 0), (i, 1)) for i in range(k)], {"type": "explicit", "conflicts": conflicts})


@pytest.mark.parametrize("strategy", ["max_flow", "adjust_global"])
def test_the_first_two_flows_shut_out_all_others(strategy):
    result = greedily(spec := walled(5), strategy)
    assert [got.throughput for got in result.demands] == approx([1, 1, 0, 0, 0], abs=1e-5)
    assert optimum(spec).value == approx(3)


def test_under_adjust_local_all_flows_crowd_into_the_middle():
    """The argument of Fig. 5. Each demand has a link through the middle, and a free but slower way round it.

    A way round crosses every link through the middle, so once one of those is taken, it is the worse choice.
    """
    k = 4
    middle, around = ([[f"s{i}", f"{end}{i}"] for i in range(k)] for end in "tr")
    links = [{"source": a, "target": b} for a, b in middle]
    links += [{"source": a, "target": b, "capacity": 0.9} for a, b in around]
    conflicts = [[one, other] for one, other in product(middle, middle + around) if one != other]
    spec = {
        "network": {
            "nodes": [{"id": f"{n}{i}"} for n, i in product("srt", range(k))],
            "links": links,
            "directed": True,
        },
        "interference": {"type": "explicit", "conflicts": conflicts},
        "demands": [{"source": f"s{i}", "any_of": [f"t{i}", f"r{i}"]} for i in range(k)],
    }
    assert [got.throughput for got in greedily(spec, "adjust_local").demands] == approx([1 / k] * k, abs=1e-5)
    assert optimum(spec | {"blocks": ["single_path"]}).value == approx(0.9 * k)


def test_a_flow_that_asks_for_less_leaves_room():
    spec = walled(3)
    spec["demands"] = [
        demand | {"max_rate": rate} for demand, rate in zip(spec["demands"], (0.25, 0.5, 1), strict=True)
    ]
    assert amounts(greedily(spec, "max_flow")) == approx([0.25, 0.5, 0.5], abs=1e-5)


def test_a_flow_never_wins_back_what_it_gave_up():
    """The first two share equally. The slow third pushes the second down to 0.2, which would leave 0.8 to the first."""
    conflicts = [[[f"s{i}", f"t{i}"], ["s1", "t1"]] for i in (0, 2)]
    spec = separate_links([((i, 0), (i, 1)) for i in range(3)], {"type": "explicit", "conflicts": conflicts})
    spec["network"]["links"] = [*spec["demands"][:2], spec["demands"][2] | {"capacity": 0.25}]
    assert amounts(greedily(spec, "adjust_local")) == approx([0.5, 0.2, 0.2], abs=1e-5)


def test_a_shortest_path_wins_a_tie():
    """On a grid, many a detour carries a third, as the straight path does."""
    spec = {
        "network": {"generate": {"type": "grid", "rows": 4}},
        "interference": {"type": "ieee80211", "radius": 1},
        "demands": [{"source": "n0", "target": "n3"}],
    }
    (got,) = solve(spec, {"type": "greedy_routing", "strategy": "adjust_local"}).demands
    assert [route.path for route in got.routes] == [("n0", "n1", "n2", "n3")]


def test_multicast_is_refused():
    spec = ring(0, {"type": "k_hop", "k": 1}) | {"demands": [{"source": "n0", "targets": ["n1", "n2"]}]}
    with pytest.raises(wmf.InputError, match="greedy_routing cannot route n0 -> n1 and n2"):
        greedily(spec, "max_flow")


def test_a_search_for_better_paths_keeps_the_earlier_ones():
    """A neighbourhood frees some demands of their paths, but never of the links that the routing block allows."""
    only = [{"demand": 1, "links": [["n1", "n2"]]}]
    spec = ring(0, {"type": "k_hop", "k": 1}) | {"blocks": [{"type": "single_path", "only": only}]}
    linear = Compiler(compose(wmf.Problem(**spec))).linear(relaxed=False)
    neighbourhoods = Neighbourhoods(linear, np.random.default_rng(0))
    assert neighbourhoods.around(Restriction.none(linear)).links.only == linear.routes.only != {}
