"""Integer blocks as users write them, against trying every choice."""

import math
from itertools import combinations, product

import pyomo.environ as pyo
import pytest
from oracle import Radio, optimum, random_spec
from support.paths import INSTANCES
from support.soundness import refine_with, treat_as_large

import wmf
from wmf.backend.bounds.valid_rows import valid_rows
from wmf.backend.integers.arc_forms import MostValue, Scope
from wmf.backend.integers.channels import dives_on_tuned_radios
from wmf.backend.integers.methods import branch_and_price, dives, relax_and_fix
from wmf.backend.methods import TO_THE_OPTIMUM
from wmf.work import wait_until


class AdmittedWhole(wmf.Block):
    """A demand gets its whole rate or nothing."""

    rate: float

    def build(self, block, model):
        block.admitted = pyo.Var(model.demands, within=pyo.Binary)
        block.whole = pyo.Constraint(
            model.demands, rule=lambda _, d: model.throughput[d] == self.rate * block.admitted[d]
        )


class InCalls(wmf.Block):
    size: float

    def build(self, block, model):
        block.calls = pyo.Var(model.demands, within=pyo.NonNegativeIntegers)
        block.whole = pyo.Constraint(model.demands, rule=lambda _, d: model.throughput[d] == self.size * block.calls[d])


class FewSenders(wmf.Block):
    count: int

    def build(self, block, model):
        block.sends = pyo.Var(model.nodes, within=pyo.Binary)
        block.few = pyo.Constraint(expr=sum(block.sends.values()) <= self.count)
        block.on = pyo.Constraint(model.links, rule=lambda _, a, b: model.airtime[a, b] <= 10 * block.sends[a])


class OwnSinglePath(wmf.Block):
    def build(self, block, model):
        block.uses = pyo.Var(model.demands, model.links, within=pyo.Binary)

        @block.Constraint(model.demands, model.links)
        def only_if_used(_, d, a, b):
            return model.flow[d, a, b] <= 3 * model.capacity((a, b)) * block.uses[d, a, b]

        @block.Constraint(model.demands, model.nodes)
        def one_way_out(_, d, node):
            return sum(block.uses[d, *link] for link in model.links_from(node)) <= int(node not in model.demand(d).ends)


def with_blocks(spec, *blocks):
    return spec | {"blocks": [*spec["blocks"], *blocks]}


def check_proved(spec, block, best):
    result = wmf.solve(wmf.Problem(**with_blocks(spec, block)))
    assert (result.fractional, result.bound) == pytest.approx((best, best), rel=1e-5, abs=1e-9)
    assert result.run.ended == "finished" and result.frame <= 10_000


def best_of(specs, slots):
    return max(found.value for spec in specs if (found := optimum(spec, slots)))


@pytest.fixture(params=["hops", "whole_routes", "proof_alone", "mip_first"])
def way(request, monkeypatch):
    if request.param == "whole_routes":
        treat_as_large(monkeypatch, "whole_routes")
    if request.param == "proof_alone":
        refine_with(monkeypatch, valid_rows, branch_and_price)
    if request.param == "mip_first":
        monkeypatch.setattr(
            "wmf.backend.methods.TO_THE_OPTIMUM",
            [it._replace(handicap=0) for it in TO_THE_OPTIMUM if it.run is not dives],
        )


@pytest.mark.parametrize("features", ["sinr", "k_hop channels", "protocol multicast", "explicit max_hops"])
def test_admission(way, features):
    spec = random_spec(2, "total_throughput", *features.split())
    slots = list(Radio(spec).slots())
    rate = 1.3 * optimum(spec | {"blocks": ["max_min_fairness"], "demands": unit_rates(spec)}, slots).value
    choices = product([0, rate], repeat=len(spec["demands"]))
    specs = (
        spec
        | {"demands": [d | {"min_rate": got, "max_rate": got} for d, got in zip(spec["demands"], rates, strict=True)]}
        for rates in choices
    )
    check_proved(spec, AdmittedWhole(rate=rate), best_of(specs, slots))


def unit_rates(spec):
    return [demand | {"rate": 1} for demand in spec["demands"]]


@pytest.mark.parametrize("features", ["sinr", "ieee80211 capacities", "rates", "transmitter any_of"])
def test_whole_calls_round_a_fair_share_down(way, features):
    spec = random_spec(4, "max_min_fairness", *features.split())
    spec["demands"] = unit_rates(spec)
    size = optimum(spec).value / 3.6
    check_proved(spec, InCalls(size=size), 3 * size)


@pytest.mark.parametrize(
    "features", ["sinr max_min_fairness", "k_hop total_throughput", "power_levels total_throughput"]
)
def test_few_senders(way, features):
    spec = random_spec(5, *features.split())
    nodes, slots = [node["id"] for node in spec["network"]["nodes"]], list(Radio(spec).slots())
    silent = combinations(nodes, len(nodes) - 4)
    rows = ({"type": "linear", "max": 0, "terms": [{"of": "airtime", "links": {"source": list(s)}}]} for s in silent)
    check_proved(spec, FewSenders(count=4), best_of((with_blocks(spec, row) for row in rows), slots))


@pytest.mark.parametrize("features", ["sinr", "k_hop any_of", "ieee80211 max_hops"])
@pytest.mark.parametrize("seed", range(2))
def test_a_users_single_path_is_as_good_as_the_built_in_one(way, features, seed):
    spec = random_spec(seed, "single_path", *features.split())
    check_proved(spec | {"blocks": spec["blocks"][:1]}, OwnSinglePath(), optimum(spec).value)


def square_grid(*blocks):
    """Three flows from the left to the right, which all start out on the middle row."""
    demands = [{"source": "n5", "target": "n9"}, {"source": "n6", "target": "n8"}, {"source": "n5", "target": "n8"}]
    network = {"generate": {"type": "grid", "rows": 3, "columns": 5}}
    rule = {"type": "k_hop", "k": 1}
    return wmf.Problem(network=network, interference=rule, demands=demands, blocks=["max_min_fairness", *blocks])


def test_dives_alone_find_the_best_single_paths(monkeypatch):
    proved = wmf.solve(square_grid("single_path"))
    refine_with(monkeypatch, valid_rows, dives)
    seen = []
    result = wmf.solve(square_grid("single_path"), progress=seen.append)
    assert next(now.value for now in seen if now.value) == pytest.approx(1 / 6)
    assert result.fractional == pytest.approx(proved.fractional) and proved.fractional > 0.24


def test_integers_that_leave_no_time_to_round_are_chosen_again_for_a_short_frame():
    # Two calls fill the time exactly, with shares whose denominator is 20,011.
    share = 10_000 / 20_011
    links = [
        {"source": "a", "target": "b", "capacity": 1 / share},
        {"source": "b", "target": "c", "capacity": 1 / (1 - share)},
    ]
    problem = wmf.Problem(
        network={"nodes": [{"id": node} for node in "abc"], "links": links},
        interference={"type": "k_hop", "k": 1},
        demands=[{"source": "a", "target": "c"}],
        blocks=[InCalls(size=0.5)],
    )
    result = wmf.solve(problem)
    assert (result.fractional, result.objective) == pytest.approx((1, 0.5))
    assert result.frame <= 4 and any(", and time sharing" in warning for warning in result.warnings)


@pytest.mark.parametrize("dives_fail", [False, True])
def test_radios_are_tuned_though_the_lp_builds_more_than_the_budget_allows(monkeypatch, dives_fail):
    changes = {"interference": {"type": "k_hop", "k": 2, "channels": 2}, "blocks[2]": "fixed_channels"}
    problem = wmf.load(INSTANCES / "hamlet.yaml", changes | {"network.radios": 2})
    best = wmf.solve(problem)
    if dives_fail:
        monkeypatch.setattr("wmf.backend.integers.channels.dive", lambda *_: None)
    refine_with(monkeypatch, valid_rows, dives_on_tuned_radios)
    result = wmf.solve(problem)
    assert best.status == "optimal" and result.fractional == pytest.approx(best.fractional)
    assert result.solver_bound is None, "a MIP on chosen channels bounds nothing"


def test_paths_are_rounded_on_tuned_radios_without_a_dive(monkeypatch):
    problem = wmf.Problem(
        network={"generate": {"type": "grid", "rows": 3, "columns": 3}, "range": 1.1, "radios": 2},
        interference={"type": "k_hop", "k": 2, "channels": 3},
        demands={"pattern": "random_pairs", "count": 4},
        blocks=["max_min_fairness", "single_path", "fixed_channels"],
    )
    refine_with(monkeypatch, valid_rows)
    untuned = wmf.solve(problem)
    monkeypatch.setattr("wmf.backend.integers.channels.dive", lambda *_: None)
    monkeypatch.setattr("wmf.backend.integers.channels.mip_solutions", lambda *_: ())
    refine_with(monkeypatch, valid_rows, dives_on_tuned_radios)
    assert wmf.solve(problem).fractional > 1.2 * untuned.fractional


@pytest.mark.parametrize("routing", ["single_path", "one_next_hop"])
def test_the_design_is_chosen_first_and_then_the_routes(monkeypatch, routing):
    problem = wmf.load(INSTANCES / "hamlet.yaml", {"blocks[2]": routing})
    best = wmf.solve(problem)
    refine_with(monkeypatch, valid_rows, relax_and_fix)
    result = wmf.solve(problem)
    assert best.status == "optimal" and result.fractional == pytest.approx(best.fractional)
    assert (result.solver_bound or result.bound) >= best.fractional


def test_the_first_mip_under_proportional_fairness_starves_no_demand(monkeypatch):
    least = []

    def starve_a_demand(search):
        wait_until(lambda: search.valid)
        form = MostValue(search, Scope(), floor=0.02)
        form.lp.set_costs(form._program.goal, 0)
        form.lp.set_costs(form._program.columns[:1], -1)
        form.lp.solve()
        least.append(form.traffic().throughput[0] / search.valid.traffic.throughput[0])
        assert form.bound() == math.inf, "the floors may cut off the optimum"

    refine_with(monkeypatch, valid_rows, starve_a_demand, branch_and_price)
    wmf.solve(wmf.load(INSTANCES / "hamlet.yaml", {"blocks[0]": "proportional_fairness"}))
    assert least[0] > 0.015


def test_the_fastest_routes_switch_on_what_they_use(monkeypatch):
    refine_with(monkeypatch)
    changes = {
        "interference": {"type": "k_hop", "k": 1, "channels": 2},
        "blocks": ["max_min_fairness", "fixed_channels"],
    }
    assert wmf.solve(wmf.load(INSTANCES / "chain.yaml", changes)).objective > 0


class CountsCalls(wmf.Block):
    """Only rows with its integers limit its objective."""

    role = "objective"

    def build(self, block, model):
        block.is_on, block.count = pyo.Var(range(8), within=pyo.Binary), pyo.Var()
        block.counted = pyo.Constraint(expr=block.count <= sum(block.is_on.values()))
        block.served = pyo.Constraint(range(8), rule=lambda _, i: 5 * block.is_on[i] <= model.throughput[i % 4])
        block.objective = pyo.Objective(expr=block.count, sense=pyo.maximize)


def test_a_relaxation_without_a_limit_is_no_failure(monkeypatch):
    searches = []
    refine_with(monkeypatch, searches.append, valid_rows, relax_and_fix)
    with pytest.raises(wmf.NoScheduleError):  # No other method runs.
        wmf.solve(wmf.load(INSTANCES / "hamlet.yaml", {"blocks[0]": CountsCalls()}))
    assert not searches[0].failures
