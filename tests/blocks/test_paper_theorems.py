"""What the papers prove, on random instances; and the smallest cases in which the print does not hold."""

import math
import random
from itertools import permutations

import numpy as np
import pytest
from oracle import optimum, random_spec
from oracle.printed import Links, Lp
from support.papers import (
    PAIRWISE,
    Bench,
    case,
    mesh,
    scattered_links,
    separate_links,
    solve,
    some_airtimes,
    some_demands,
    unrefined,
)

from wmf.schedulers.buckets import disperse, multi_colour
from wmf.schedulers.colouring import smallest_last, smallest_last_order, welsh_powell

approx = pytest.approx
SLACK = 1 + 1e-6


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("period", [7, 6400])
def test_even_lemma_5(seed, period):
    _, links, airtime = scattered_links(seed, "linear")
    weight, counts = links.symmetric_affectance(), np.floor(airtime * period)
    colours = multi_colour(np.argsort(-links.lengths()), counts, lambda earlier, link: weight[earlier, link])
    assert sum(count for _, count in colours) <= period
    assert [sum(count for members, count in colours if link in members) for link in range(40)] == counts.tolist()
    from_longer = weight * links.at_least_as_long()
    assert max(from_longer[np.ix_(members, members)].sum(axis=1).max() for members, _ in colours) <= 1


def test_even_lemma_5_sums_within_a_colour():
    """As printed it sums over all longer links, which no colouring can change: here 2, though Eq. 11 holds."""
    weight = np.array([[0, 0, 1], [0, 0, 1], [1, 1, 0]])
    colours = multi_colour(np.arange(3), np.ones(3), lambda earlier, link: weight[earlier, link])
    assert colours == [([0, 1], 1), ([2], 1)]


@pytest.mark.parametrize("seed", range(6))
def test_even_dispersion_splits_a_colour_into_feasible_sets(seed):
    """Uniform power makes long links weak, so that the short ones of a colour can drown them."""
    spec, links, airtime = scattered_links(seed, "uniform")
    weight, signals = links.symmetric_affectance(), Bench(spec, links).interference.signals()
    borne = links.table(lambda on, of: links.affectance(of, on))
    colours = multi_colour(np.argsort(-links.lengths()), np.floor(airtime * 50), lambda a, b: weight[a, b])
    assert not all(links.radio.fit([links.modes[i] for i in members]) for members, _ in colours)
    for members, _ in colours:
        parts = list(disperse(np.array(members), signals))
        assert sorted(np.concatenate(parts)) == sorted(members)
        assert len(parts) <= 49 * (1 + math.log2(len(members)))
        for part in parts:
            assert borne[np.ix_(part, part)].sum(axis=1).max() <= 6 / 7
            assert links.radio.fit([links.modes[i] for i in part])


def test_even_proposition_4_holds_for_schedules_but_not_for_the_lp():
    """Three links in a row that drown each other: taking turns gives 1/3, but a row of Eq. 8 counts each twice."""
    nodes = [{"id": f"n{i}", "x": i, "y": 0} for i in range(4)]
    rule, demands = {"type": "sinr", "alpha": 2, "beta": 100}, [{"source": "n0", "target": "n3"}]
    spec = {"network": {"nodes": nodes, "range": 1}, "interference": rule, "demands": demands}
    result = unrefined(spec, model="buckets")
    assert (result.relaxation, result.scaled) == approx((1 / 6, 1 / 3))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("radius", [1, 1.4])
def test_lp_node_is_at_least_a_third_of_the_optimum_and_lp_edge_an_eighth(seed, radius):
    objective = ["total_throughput", "max_min_fairness"][seed % 2]
    spec = mesh(seed, {"type": "ieee80211", "radius": radius}, demands=4, objective=objective)
    best = optimum(spec).value
    assert unrefined(spec, model="lp-node").relaxation * SLACK >= best / 3
    assert best / 8 <= unrefined(spec, model="lp-edge").relaxation <= best * SLACK


@pytest.mark.parametrize("seed", range(8))
def test_lp_node_is_the_optimum_on_trees_in_breadth_first_order(seed):
    rng, nodes = random.Random(seed), [f"n{i}" for i in range(11)]
    links = [
        {"source": rng.choice(nodes[:i][-3:]), "target": nodes[i], "capacity": rng.randint(1, 3)} for i in range(1, 11)
    ]
    spec = {
        "network": {"nodes": [{"id": node} for node in rng.sample(nodes, 11)], "links": links},
        "interference": {"type": "k_hop", "k": 2},
        "demands": some_demands(rng, nodes, 5),
        "blocks": [["total_throughput", "max_min_fairness"][seed % 2]],
    }
    result = unrefined(spec, {"type": "node_ordering", "order": "breadth_first", "root": rng.choice(nodes)})
    assert result.relaxation == approx(optimum(spec).value)


def test_lp_node_is_not_always_schedulable():
    spec = case("node-ordering-overshoots")
    assert (unrefined(spec).relaxation, optimum(spec).value) == approx((0.6, 0.5))


def most_conflicts(links):
    return links.conflicts().sum(axis=1).max() - 1


@pytest.mark.parametrize("precision", [0, 0.01, 1, 2.5, 1000])
@pytest.mark.parametrize("cast", ["capacities", "multicast"])
@pytest.mark.parametrize("rule", ["k_hop", "directional"])
def test_fad_wnc_keeps_its_guarantee_but_for_rounding(rule, cast, precision):
    """A link with z slots loses less than 1 / (z + 1) to rounding down. At P = 0 nothing is rounded."""
    spec, least_slots = random_spec(precision, rule, cast, "max_min_fairness"), math.ceil(precision)
    wired, result = Lp(spec), unrefined(spec, model="fad-wnc", precision=precision)
    kept = least_slots / (least_slots + 1) if precision else 1
    assert result.relaxation == approx(wired.value())
    assert result.scaled * SLACK >= kept * result.relaxation / (most_conflicts(wired) + 1)


@pytest.mark.parametrize("hops", [1, 2])
def test_fad_wnc_is_far_above_its_guarantee_and_near_the_optimum(hops):
    """Fig. 1 of Kuperman et al., on a network so small that the optimum can stand in for their upper bound.

    As there, shortest paths make the wired flow. An optimum from the simplex method may hold any detours.
    """
    spec = mesh(1, {"type": "k_hop", "k": hops}, nodes=8, objective="max_min_fairness")
    spec["demands"] = [{"source": f"n{a}", "target": f"n{b}"} for a, b in permutations(range(8), 2)]
    result = unrefined(spec, model="fad-wnc", solver="flow_augmentation", precision=1000)
    guarantee, best = result.relaxation / (most_conflicts(Links(spec)) + 1), optimum(spec).value
    assert 1.5 * guarantee < result.scaled <= best * SLACK < 1.1 * result.scaled


@pytest.mark.parametrize(("seed", "rule"), list(enumerate(PAIRWISE)))
def test_welsh_powell_needs_at_most_delta_plus_one_units_of_time(seed, rule):
    """Theorem 1 in its own setting: R makes every utilisation whole."""
    links = Links(spec := mesh(seed, rule))
    airtime = np.ceil(some_airtimes(seed, len(links.modes)) * 100) / 100
    length, supply = Bench(spec, links).run(welsh_powell, airtime, 100)
    assert supply == approx(airtime)
    assert length <= most_conflicts(links) + 1


def test_rounding_down_breaks_the_guarantee_of_fad_wnc():
    """Two links in conflict, so delta is 1. At P = 1, R is 10: they get 10 slots and 1, and 1/11 < 0.19 / 2."""
    conflict = {"type": "explicit", "conflicts": [[["s0", "t0"], ["s1", "t1"]]]}
    spec = separate_links([((0, 0), (0, 1)), ((1, 0), (1, 1))], conflict)
    bench, airtime = Bench(spec, Links(spec)), np.array([1, 0.19])

    def sigma(precision):
        length, supply = bench.run(welsh_powell, airtime, precision)
        return min(supply / length / airtime)

    assert sigma(1) == approx(1 / 11 / 0.19)
    assert sigma(1) < sigma(0) == approx(1 / 2)


def least_worst_interference(met):
    """Delta*(d) is the most, over all sets of links, that the least disturbed of the set meets within it."""
    subsets = (np.arange(1, 2 ** len(met))[:, None] >> np.arange(len(met))) & 1
    return np.where(subsets, subsets @ met.T, np.inf).min(axis=1).max()


@pytest.mark.parametrize("channels", [1, 2, 4])
@pytest.mark.parametrize(("seed", "rule"), list(enumerate(PAIRWISE)))
def test_wans_schedule_is_no_longer_than_delta_star(seed, rule, channels):
    links = Links(spec := mesh(seed + channels, rule | {"channels": channels}, nodes=10, radios=(1, 2, 3)))
    bench, rng = Bench(spec, links), np.random.default_rng(seed)
    used, airtime = rng.choice(len(links.modes), 13, replace=False), np.zeros(len(links.modes))
    airtime[used] = rng.uniform(0.05, 2, 13)
    delta_star = least_worst_interference((links.interference_factors() * airtime)[np.ix_(used, used)])
    length, supply = bench.run(smallest_last, airtime)
    assert smallest_last_order(bench.interference, airtime[bench.place])[1] == approx(delta_star)
    assert supply == approx(airtime)
    assert length <= delta_star * SLACK


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("orientation", ["by_order", "nearest_sender"])
def test_the_inward_region_can_be_scheduled(seed, orientation):
    spec = mesh(seed, {"type": "protocol", "radius": 1.5, "channels": seed + 1}, nodes=16, radios=(1, 2))
    result = unrefined(spec, {"type": "inward_capacity", "orientation": orientation}, model="mcmr")
    assert result.fractional * SLACK >= result.relaxation


@pytest.mark.parametrize("channels", [1, 2])
def test_wans_method_is_within_mu_plus_two_of_the_optimum(channels):
    """Bidirectional interference with one radius has mu = 6."""
    spec = mesh(channels, PAIRWISE[0] | {"channels": channels}, nodes=7, radios=(1, 2))
    result = unrefined(spec, model="mcmr")
    assert optimum(spec).value / 8 <= result.relaxation <= result.scaled * SLACK


@pytest.mark.parametrize("objective", ["total_throughput", "max_min_fairness"])
@pytest.mark.parametrize(("seed", "epsilon"), list(enumerate([1, 0.3, 0.1, 0.1, 0.03])))
def test_flow_augmentation_is_within_one_plus_epsilon_of_its_lp(seed, epsilon, objective):
    spec = mesh(seed, PAIRWISE[seed] | {"channels": 1 + seed % 3}, demands=4, radios=(1, 2), objective=objective)
    solver = {"name": "flow_augmentation", "options": {"epsilon": epsilon}}
    exact, found = (unrefined(spec, model="mcmr", solver=name).relaxation for name in ("highs", solver))
    assert exact / (1 + epsilon) / SLACK <= found <= exact * SLACK


@pytest.mark.parametrize(
    ("model", "features"),
    [("fad-wnc", "k_hop spread"), ("lp-node", "ieee80211 any_of"), ("affectance", "power_budget"), (None, "protocol")],
)
def test_flow_augmentation_solves_other_papers_lps(model, features):
    spec = random_spec(0, *features.split())
    exact, found = (unrefined(spec, model=model, solver=name).relaxation for name in ("highs", "flow_augmentation"))
    assert exact / 1.1 / SLACK <= found <= exact * SLACK


@pytest.mark.parametrize("end", [{"target": "d"}, {"any_of": ["c", "d"]}], ids=["to one end", "to any end"])
def test_flow_augmentation_follows_one_way_links(end):
    """Around the ring, both demands cross the link from b to c, which carries 1."""
    links = [{"source": a, "target": b, "capacity": 1 if a == "b" else 5} for a, b in ("ab", "bc", "cd", "da")]
    spec = {
        "network": {"nodes": [{"id": name} for name in "abcd"], "links": links, "directed": True},
        "interference": {"type": "k_hop", "k": 1},
        "demands": [{"source": "a", "target": "c"}, {"source": "b"} | end],
    }
    assert unrefined(spec, model="fad-wnc", solver="flow_augmentation").relaxation == pytest.approx(0.5)


def test_the_affectance_lp_is_no_upper_bound():
    spec = case("grid-9")
    assert (unrefined(spec).relaxation, optimum(spec).value) == approx((0.25, 0.8))


def test_the_affectance_lp_may_be_infeasible_where_a_schedule_exists():
    result = unrefined(case("relaxation-too-tight"))
    assert result.relaxation is None
    assert result.demands[0].throughput * SLACK >= 0.6


def test_capped_affectance_does_not_decide_feasibility():
    links = Links(spec := case("loud-neighbour"))
    assert links.table(links.affectance).sum(axis=0).max() <= 1
    assert [len(slot.links) for slot in solve(spec, "max_min_fairness").slots] == [1, 1]


@pytest.mark.parametrize("method", ["longest_queue_first", "algorithm_c", "kesselheim", "distributed", "buckets"])
def test_a_low_threshold_does_not_let_one_radio_serve_two_links(method):
    spec = case("one-radio") | {"interference": {"type": "sinr", "alpha": 3, "beta": 0.1}}
    result = unrefined(spec, "max_min_fairness", method=method)
    assert {len(slot.links) for slot in result.slots} == {1}
