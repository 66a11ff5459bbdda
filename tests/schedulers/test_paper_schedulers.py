"""Each built-in scheduler, as a solve runs it, makes the very slots of its paper's pseudo-code."""

import math
from collections import Counter

import numpy as np
import pytest
from oracle import pseudocode
from oracle.printed import Links
from support.papers import PAIRWISE, mesh, scattered_links, separate_links, some_airtimes, unrefined

from wmf.backend import published
from wmf.schedulers import first_slots
from wmf.schedulers.shortest_first import tau

approx = pytest.approx
SINR = {"type": "sinr", "alpha": 4, "beta": 1.5}


@pytest.fixture
def played(monkeypatch):
    """Solves without refinement. Gives the scheduler's slots, as lists of links with their times, and the result."""

    def run(spec, *blocks, **schedule):
        timed = []

        def watched(model, traffic, *rest):
            interference, slots = traffic.linear.instance.interference, first_slots(model, traffic, *rest)
            ends = [interference.network.links[link] for link in interference.modes.link]
            timed.extend(([ends[mode] for mode in slot.modes], time) for slot, time in slots)
            return slots

        monkeypatch.setattr(published, "first_slots", watched)
        result = unrefined(spec, *blocks, "no_interference", **schedule)
        return timed, result

    return run


@pytest.fixture
def scheduled(played):
    """The schedule for given airtimes, in the form of `pseudocode`. A demand on each link makes them the LP's."""

    def run(spec, links, airtime, method, key=frozenset, **options):
        used = {links.modes[link].link: float(airtime[link]) for link in np.flatnonzero(airtime)}
        demands = [{"source": a, "target": b, "max_rate": rate} for (a, b), rate in used.items()]
        routing = {"type": "flow_conservation", "only": [{"demand": d, "links": [it]} for d, it in enumerate(used)]}
        timed, result = played(spec | {"demands": demands}, routing, method=method, **options)
        number, schedule = {mode.link: place for place, mode in enumerate(links.modes)}, Counter()
        for slot, time in timed:
            schedule[key(number[link] for link in slot)] += time
        return schedule, result

    return run


def shares(schedule):
    return {slot: time / schedule.total() for slot, time in schedule.items()}


def one_way(spec):
    """Each link in one direction only, listed in order, so that no lengths tie and other ties break alike."""
    pairs = sorted({tuple(sorted(mode.link)) for mode in Links(spec).modes})
    nodes = sorted(spec["network"]["nodes"], key=lambda node: node["id"])
    listed = [{"source": a, "target": b} for a, b in pairs]
    return spec | {"network": {"nodes": nodes, "links": listed, "directed": True}, "demands": listed}


def loaded_mesh(seed, rule, **options):
    links = Links(spec := one_way(mesh(seed, rule, nodes=18, **options)))
    return spec, links, some_airtimes(seed, len(links.modes))


@pytest.mark.parametrize(("seed", "rule"), [(0, SINR), (1, PAIRWISE[2])])
def test_longest_queue_first(scheduled, seed, rule):
    """wmf sorts the queues again only after a sixteenth of the longest, which hardly lengthens the schedule."""
    spec, links, airtime = loaded_mesh(seed, rule)
    (queue, scale), (schedule, result) = (
        pseudocode.packets(airtime),
        scheduled(spec, links, airtime, "longest_queue_first"),
    )
    assert shares(schedule) == approx(
        shares(pseudocode.longest_queue_first(links, queue, lambda q: math.ceil(max(q) / 16)))
    )
    assert result.scaled == approx(
        airtime.sum() * scale / pseudocode.longest_queue_first(links, queue).total(), rel=0.02
    )


@pytest.mark.parametrize(("seed", "power"), [(0, "uniform"), (1, "mean"), (2, "linear")])
def test_algorithm_c(scheduled, seed, power):
    spec, links, airtime = loaded_mesh(seed, SINR | {"power": power})
    expected = pseudocode.algorithm_c(links, pseudocode.packets(airtime)[0])
    assert shares(scheduled(spec, links, airtime, "algorithm_c")[0]) == approx(shares(expected))


def test_algorithm_c_drops_the_link_that_bears_too_much(scheduled):
    """Three links each take 0.4 of what a short one between them can bear. The short one waits, not the last."""
    rays = [np.exp(2j * math.pi * k / 3) for k in range(3)]
    places = [(0.01, 0), *((1.17 * ray, (2.17 + k / 1000) * ray) for k, ray in enumerate(rays))]
    rule = {"type": "sinr", "alpha": 6, "beta": 1, "power": "linear"}
    links = Links(spec := separate_links([[(float(z.real), float(z.imag)) for z in pair] for pair in places], rule))
    expected = shares(pseudocode.algorithm_c(links, np.ones(4)))
    assert shares(scheduled(spec, links, np.ones(4), "algorithm_c")[0]) == expected
    assert set(expected) == {frozenset({1, 2, 3}), frozenset({0})}


@pytest.mark.parametrize(("seed", "alpha", "beta"), [(0, 3, 1), (1, 5, 4)])
def test_kesselheim(scheduled, seed, alpha, beta):
    """The pseudo-code never asks whether a set is feasible, so this is a test of Theorem 7 too."""
    spec, _, _ = scattered_links(seed, "uniform")
    spec["interference"] = {"type": "sinr", "alpha": alpha, "beta": beta, "power_range": [1e-9, 1e9]}
    links, airtime = Links(spec), some_airtimes(seed, 40)
    expected = pseudocode.kesselheim(links, pseudocode.packets(airtime)[0], 1 / (8 * 3**alpha * beta * (beta + 1)))
    assert shares(scheduled(spec, links, airtime, "kesselheim")[0]) == approx(shares(expected))
    assert max(map(len, expected)) >= 4


def coupling(senders, receivers, alpha):
    """F[v, w] is the gain from w's sender to v's receiver, over v's own. Places are complex numbers."""
    return (abs(senders - receivers)[:, None] / abs(senders - receivers[:, None])) ** alpha - np.eye(len(senders))


def nested_links(count, length):
    """One link from 8 to 0, and ever shorter ones at ever half the distance from its receiver, on alternate sides."""
    senders = 1j * (-0.5) ** np.arange(count)
    return np.r_[8, senders], np.r_[0, senders + length * abs(senders)]


def weight_on_longer(senders, receivers, alpha):
    """I[v, w], of links that are listed from the longest down."""
    own, across = abs(senders - receivers)[:, None], abs(senders[:, None] - receivers)
    return np.tril((own / across) ** alpha + (own / across.T) ** alpha, -1)


@pytest.mark.parametrize("beta", [1, 10, 1000])
def test_theorem_7_holds_at_tau_where_it_is_hardest(beta):
    """Some powers work exactly if the spectral radius of beta F is below 1."""
    unit = weight_on_longer(*nested_links(12, 1e-3), 3).sum(axis=0).max() / 1e-9
    places = nested_links(12, (tau(3, beta) / unit) ** (1 / 3))
    assert weight_on_longer(*places, 3).sum(axis=0).max() == approx(tau(3, beta), rel=0.05)
    assert abs(np.linalg.eigvals(beta * coupling(*places, 3))).max() < 1


def test_theorem_7_must_sum_over_the_shorter_links():
    """As printed it sums over the longer ones. Then enough nested links drown the longest, however small tau is."""
    places = nested_links(400, 0.9 * tau(2.1, 1) ** (1 / 2.1) / 1.25)
    assert weight_on_longer(*places, 2.1).sum(axis=1).max() <= tau(2.1, 1)
    f = coupling(*places, 2.1)
    # An entry on the diagonal of F squared is at most the square of its spectral radius.
    assert f[0] @ f[:, 0] > 1


def test_distributed(scheduled):
    """It is random, so its means are compared: of all slots played, and of those in which something arrived."""
    spec = separate_links([((i, 0), (i, 0.6 + i / 20)) for i in range(3)], SINR)
    links, queue, rng = Links(spec), np.array([30, 15, 24]), np.random.default_rng(0)
    runs = [scheduled(spec, links, queue / 30, "distributed", seed=seed) for seed in range(8)]
    played, useful = np.mean([pseudocode.distributed(links, queue, rng) for _ in range(24)], axis=0)
    assert np.mean([queue.sum() / result.scaled for _, result in runs]) == approx(played, rel=0.15)
    assert np.mean([30 * (slots.total() - slots[frozenset()]) for slots, _ in runs]) == approx(useful, rel=0.07)


@pytest.mark.parametrize(("seed", "power"), [(1, "linear"), (3, "mean"), (5, "uniform")])
def test_buckets(scheduled, seed, power):
    spec, links, airtime = scattered_links(seed, power)
    nodes, period = 80, 2 * 80 * 40
    airtime = np.where(airtime > 1 / nodes, airtime, 0)
    schedule, _ = scheduled(spec, links, airtime, "buckets")
    assert {slot: time * period for slot, time in schedule.items()} == approx(
        pseudocode.buckets(links, airtime, period)
    )


def served_by_buckets(played, capacities, **limits):
    """The links that get slots, when s sends to t over links whose names are their ends."""
    nodes = [{"id": node, "x": x, "y": x % 3} for x, node in enumerate("sabt")]
    links = [{"source": a, "target": b, "capacity": capacity} for (a, b), capacity in capacities.items()]
    network, demands = {"nodes": nodes, "links": links, "directed": True}, [{"source": "s", "target": "t"} | limits]
    timed, _ = played({"network": network, "interference": SINR, "demands": demands}, method="buckets")
    return {a + b for slot, _ in timed for a, b in slot}


@pytest.mark.parametrize(("trickle", "is_peeled"), [(0.02, True), (0.03, False)])
def test_peeling_removes_whole_paths_until_no_link_is_tiny(played, trickle, is_peeled):
    """1 / 2nm is 0.025. A trickle makes a->b tiny, and once its path is gone, b->t is tiny too."""
    capacities = {"st": 1, "sa": trickle, "ab": 1, "sb": trickle, "bt": 1}
    assert served_by_buckets(played, capacities) == ({"st"} if is_peeled else set(capacities))


def test_peeling_spares_a_small_demand_but_not_its_trickle(played):
    """The fast link a->t is on for 1/1000 of the time, so the paper's period would peel both paths."""
    assert served_by_buckets(played, {"sa": 1, "at": 1000, "sb": 0.01, "bt": 1000}) == {"sa", "at"}


@pytest.mark.parametrize("precision", [0, 0.02, 0.05, 0.5, 1, 2.5])
def test_welsh_powell(scheduled, precision):
    """The least airtime is 0.03, so the factors give R = 0, 1, 10, 100, 100 and 100."""
    spec, links, airtime = loaded_mesh(0, PAIRWISE[2])
    airtime[np.flatnonzero(airtime)[0]] = 0.03
    airtime = np.where(airtime > 0, airtime.clip(min=0.03), 0)
    expected = pseudocode.fad_wnc(links, airtime, precision)
    schedule, result = scheduled(spec, links, airtime, "welsh_powell", precision=precision)
    assert shares(schedule) == approx(shares(expected))
    w = Counter(link for slot in expected.elements() for link in slot)
    assert result.scaled == approx(airtime.sum() * min(w[e] / expected.total() / airtime[e] for e in w))


@pytest.mark.parametrize(("seed", "channels"), [(0, 1), (1, 2), (2, 4)])
def test_smallest_last(scheduled, seed, channels):
    def replicas(slot):
        return frozenset(Counter(slot).items())

    spec, links, airtime = loaded_mesh(seed, PAIRWISE[seed] | {"channels": channels}, radios=(1, 2, 3))
    schedule, _ = scheduled(spec, links, airtime, "smallest_last", key=replicas)
    assert schedule == approx(pseudocode.greedy_ls(links, airtime))
