"""`simulate` against queueing theory, and against the rates that results state."""

import json
from functools import cache

import pytest
from support.paths import CASES
from typer.testing import CliRunner

import wmf
from wmf.cli import app


def listed(links, demands, interference=None, **fields):
    """Directed links such as "ab", or ("ab", capacity)."""
    links = [(link, 1) if isinstance(link, str) else link for link in links]
    network = {
        "nodes": [{"id": node} for node in sorted({node for ends, _ in links for node in ends})],
        "links": [{"source": a, "target": b, "capacity": capacity} for (a, b), capacity in links],
        "directed": True,
    }
    return wmf.Problem(
        network=network, interference=interference or {"type": "k_hop", "k": 1}, demands=demands, **fields
    )


def pairs(*links):
    return [{"source": a, "target": b} for a, b in links]


MADE = {
    "one link": listed(["ab"], pairs("ab")),
    "unequal capacities": listed([("ab", 54), ("bc", 5.5), ("cd", 11)], pairs("ad")),
    "butterfly": listed(
        ["sa", "sb", "ac", "bc", "cd", "ay", "bz", "dy", "dz"],
        [{"source": "s", "targets": ["y", "z"]}],
        {"type": "k_hop", "k": 1},
        blocks=[{"type": "linear", "for_each": {"links": {}}, "terms": [{"of": "load", "links": "$each"}], "max": 0.2}],
    ),
    "a very fast hop": listed([("ab", 1e5), "bc"], pairs("ac"), schedule={"frame": 200}),
    "anycast": listed(["sa", "sb", "ay", "bz"], [{"source": "s", "any_of": ["y", "z"]}]),
    "filler": listed(
        ["ab", "bc", "cb"],
        pairs("ac"),
        blocks=[{"type": "linear", "terms": [{"of": "load", "links": {"source": "c"}}], "min": 0.1}],
    ),
}
MODELS = ["chain", "ring-of-five", "grid-9", "channels", "mimo", "rates", "power-budget", "power-control", *MADE]


@cache
def solved(name):
    return wmf.solve(MADE.get(name) or wmf.load(CASES / f"{name}.yaml"))


def total(result):
    return sum(got.throughput for got in result.demands)


@pytest.mark.parametrize("name", MODELS)
def test_queues_stay_bounded_at_95_percent_and_grow_at_110(name):
    result = solved(name)
    below = wmf.simulate(result, share=0.95)
    above = wmf.simulate(result, share=1.1, slots=below.slots // 2)
    assert (below.growing, above.growing) == (False, True)
    arrivals = below.offered / below.packet * below.slots
    assert max(below.backlog) < 0.02 * arrivals
    # A tenth of the rates is left behind, in every slot.
    assert above.backlog[-1] > 0.07 * total(result) / above.packet * above.slots
    assert below.throughput == pytest.approx(0.95 * total(result), rel=0.025)
    assert above.throughput == pytest.approx(total(result), rel=0.025)
    for demand in below.demands:
        assert demand.throughput == pytest.approx(0.95 * demand.computed, abs=0.02 * total(result))


def test_multicast_needs_coding_on_the_butterfly():
    # Each link may carry 0.2, so a rate of 0.4 sends 0.2 for each target over c -> d. Uncoded, 0.3 would be the most.
    assert wmf.simulate(solved("butterfly"), slots=20_000).throughput == pytest.approx(0.95 * 0.4, rel=0.04)


def test_a_power_budget_holds_under_overload():
    result = solved("power-budget")
    sent = {(t.source, t.target): t for slot in result.slots for t in slot.links}
    assert min(t.busy for t in sent.values()) < 0.9
    links = wmf.simulate(result, share=2, slots=2000 * result.frame).links
    power = sum(link.load / sent[ends := (link.source, link.target)].capacity * sent[ends].power for link in links)
    (limit,) = (block.limit for block in result.problem.blocks if block.type == "power_budget")
    assert 0.9 * limit < power <= limit * (1 + 1e-6)


@pytest.mark.parametrize("scheduler", ["frame", "longest_queue_first"])
@pytest.mark.parametrize("load", [0.3, 0.7])
def test_one_link_is_a_slotted_md1_queue(scheduler, load):
    simulation = wmf.simulate(solved("one link"), share=load, scheduler=scheduler, slots=60_000)
    assert simulation.delay == pytest.approx(1 + load / (2 * (1 - load)), rel=0.04)


def test_delay_under_time_division():
    """On a -> b -> c each link has one slot in F = 2. A packet waits (F - 1) / 2 slots for its turn, and whole frames
    as in M/D/1; then each hop takes one slot."""
    simulation = wmf.simulate(wmf.solve(listed(["ab", "bc"], pairs("ac"))), share=0.6)
    assert simulation.delay == pytest.approx(1 / 2 + 2 * 0.6 / (2 * (1 - 0.6)) + 2, rel=0.03)


def test_littles_law():
    """The backlog is only sampled, so both sides are averaged over several runs."""
    runs = [wmf.simulate(solved("grid-9"), share=0.8, seed=seed) for seed in range(8)]
    backlog = sum(sum(run.backlog[50:]) / 50 for run in runs)
    assert backlog == pytest.approx(sum(run.throughput / run.packet * run.delay for run in runs), rel=0.1)


@pytest.mark.parametrize("scheduler", ["longest_queue_first", "as_listed"])
def test_the_stability_region_of_the_ring(scheduler):
    # Whichever link comes last meets both neighbours: three airtimes of 0.4 * share.
    inside, beyond = (
        wmf.simulate(solved("ring-of-five"), share=s, scheduler=scheduler, slots=10_000) for s in (0.8, 1.1)
    )
    assert (inside.stability.congestion, beyond.stability.congestion) == pytest.approx((0.96, 1.32))
    assert (inside.stability.inside, inside.growing) == (True, False)
    assert (beyond.stability.inside, beyond.growing) == (False, True)


def test_a_bad_static_order_fails_where_longest_queue_first_does_not():
    """The middle link conflicts with two that do not conflict with each other. If it comes last, it needs both idle,
    which at a load of 0.45 they are for 0.55^2 = 0.3 of the time."""
    problem = listed(["ab", "cd", "bc"], pairs("ab", "cd", "bc"), blocks=["max_min_fairness"])
    result = wmf.solve(problem)
    fixed, longest = (
        wmf.simulate(result, share=0.9, scheduler=name, slots=20_000) for name in ("as_listed", "longest_queue_first")
    )
    assert (fixed.stability.congestion, longest.stability.congestion) == pytest.approx((1.35, 0.9))
    assert (fixed.growing, longest.growing) == (True, False)
    assert fixed.demands[2].throughput == pytest.approx(0.55**2, rel=0.05)


def test_a_link_takes_as_many_channels_as_it_has_radios():
    network = {"nodes": [{"id": "a", "radios": 2}, {"id": "b", "radios": 2}], "links": pairs("ab")}
    problem = wmf.Problem(network=network, interference={"type": "k_hop", "k": 1, "channels": 3}, demands=pairs("ab"))
    simulation = wmf.simulate(wmf.solve(problem), share=1.5, scheduler="as_listed", slots=2000)
    assert simulation.throughput == pytest.approx(2)
    assert simulation.stability.congestion == pytest.approx(3 * (1 - 1 / 2 * 1 / 2 * 2 / 3))


@pytest.mark.parametrize("name", ["rates", "power-control", "mimo"])
def test_greedy_scheduling_where_no_region_is_known(name):
    light, heavy = (wmf.simulate(solved(name), share=s, scheduler="longest_queue_first", slots=8000) for s in (0.5, 2))
    assert (light.stability, light.growing, heavy.growing) == (None, False, True)
    assert light.throughput == pytest.approx(light.offered, rel=0.03)


def test_a_short_run_says_that_it_shows_nothing():
    assert "too few to tell" in str(wmf.simulate(solved("chain"), share=1.1, slots=300))


def test_the_seed_decides_the_run():
    first, again, other = (wmf.simulate(solved("grid-9"), slots=500, seed=seed) for seed in (1, 1, 2))
    assert first == again
    assert first.backlog != other.backlog


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"share": 0}, "share"),
        ({"share": 95}, "0.95 means 95%"),
        ({"share": float("nan")}, "share"),
        ({"slots": 3}, "slots"),
        ({"slots": 10**7, "share": 10}, "fewer slots"),
        ({"seed": -1}, "seed"),
        ({"scheduler": "fram"}, "Did you mean 'frame'"),
        ({"scheduler": "lexicographic"}, "positions"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(wmf.InputError, match=words):
        wmf.simulate(solved("ring-of-five"), **options)


def test_the_command_simulates_only_what_verifies(tmp_path):
    result, file = solved("chain"), tmp_path / "chain.json"
    result.save(file)
    ran = CliRunner().invoke(app, ["simulate", str(file), "--share", "2", "--slots", "600", "--json"])
    assert json.loads(ran.stdout)["throughput"] == pytest.approx(1 / 3)
    result.model_copy(update={"slots": result.slots[1:]}).save(file)
    assert isinstance(CliRunner().invoke(app, ["simulate", str(file)]).exception, wmf.VerificationError)
