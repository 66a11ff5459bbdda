"""`wmf.schedule`: a frame for the solution that a model holds."""

from collections import Counter
from itertools import pairwise

import pyomo.environ as pyo
import pytest
from extending import block_that, case, needing, stored
from oracle import Radio, optimum, random_spec

import wmf


def solved(problem, solver="highs"):
    model = wmf.build(wmf.Problem(**problem) if isinstance(problem, dict) else problem)
    pyo.SolverFactory(solver).solve(model)
    return model


def values(model):
    return [variable.value for variable in model.component_data_objects(pyo.Var)]


@pytest.mark.parametrize("solver", ["highs", needing("glpk"), needing("cbc")])
def test_the_ring_carries_four_fifths_of_what_cliques_promise(solver):
    model = solved(case("ring-of-five"), solver)
    before, result = values(model), stored(wmf.schedule(model))
    assert (result.scale, result.objective, result.relaxation, result.frame) == pytest.approx((0.8, 0.4, 0.5, 5))
    assert values(model) == before


@pytest.mark.parametrize("blocks", [["cliques"], ["edge_neighbourhoods"]], ids=str)
def test_a_solution_that_fits_is_kept_whole(blocks):
    result = stored(wmf.schedule(model := solved(case("chain", blocks=blocks))))
    assert (result.scale, result.objective) == (1, pytest.approx(model.throughput[0].value))


FEATURES = [(), ("multicast",), ("any_of", "max_hops"), ("max_hops", "multicast"), ("single_path",), ("channels",)]


@pytest.mark.parametrize(("seed", "features"), enumerate([*FEATURES, ("rates",), ("power_levels",), ("spread",)]))
def test_the_scale_is_the_most_that_any_schedule_gives_these_loads(seed, features):
    spec = random_spec(seed, "max_min_fairness", *features)
    model = solved(spec | {"blocks": [*spec["blocks"], "no_interference"]})
    result = stored(wmf.schedule(model))
    assert [got.throughput for got in result.demands] == pytest.approx(
        [result.scale * model.throughput[d].value for d in model.demands]
    )
    load = Counter()
    for d, got in enumerate(result.demands):
        branches = [Counter() for _ in got.targets or [None]]
        for route in got.routes:
            branch = branches[got.targets.index(route.path[-1]) if got.targets else 0]
            branch.update(dict.fromkeys(pairwise(route.path), route.rate / result.scale))
        for link in {link for branch in branches for link in branch}:
            load[link] += (flow := max(branch[link] for branch in branches))
            assert flow <= model.flow[d, *link].value * (1 + 1e-6)
    one_hop = [{"source": a, "target": b, "rate": rate, "max_hops": 1} for (a, b), rate in load.items()]
    most = min(1, optimum(spec | {"demands": one_hop, "blocks": ["max_min_fairness"]}, list(Radio(spec).slots())).value)
    assert 0.99 * most <= result.scale <= most * (1 + 1e-6)
    assert result.fractional == pytest.approx(most * result.relaxation, rel=1e-5)
    assert result.bound >= optimum(spec).value * (1 - 1e-6)


def test_a_solution_set_by_hand_keeps_its_detour():
    network = {
        "nodes": [{"id": v} for v in "abc"],
        "links": [{"source": a, "target": b} for a, b in ("ab", "bc", "ac")],
    }
    spec = {"network": network, "interference": {"type": "k_hop", "k": 1}, "demands": [{"source": "a", "target": "c"}]}
    model = wmf.build(wmf.Problem(**spec))
    model.throughput[0].value = 1
    for link in ("a", "b"), ("b", "c"):
        model.flow[0, *link].value = model.load[link].value = model.airtime[link].value = 1
    result = stored(wmf.schedule(model))
    assert (result.scale, result.bound, result.demands[0].routes[0].path) == (0.5, 1, ("a", "b", "c"))
    model.throughput[0].value = 2
    with pytest.raises(wmf.InputError, match="delivers 1, and its throughput is 2"):
        wmf.schedule(model)


def test_a_broken_requirement_is_named():
    demands = [{"source": f"n{i}", "target": f"n{(i + 1) % 5}", "min_rate": 0.45 * (i == 2)} for i in range(5)]
    with pytest.raises(wmf.NoScheduleError, match=r"0.8 of the solution.*demands\[2\].min_rate.*wmf.solve"):
        wmf.schedule(solved(case("ring-of-five", demands=demands)))


def test_own_variables_follow_the_scaled_traffic():
    def margin(block, model):
        block.spare = pyo.Var()
        block.beyond = pyo.Constraint(model.demands, rule=lambda _, d: block.spare <= model.throughput[d] - 0.1)
        block.objective = pyo.Objective(expr=block.spare, sense=pyo.maximize)

    result = stored(wmf.schedule(solved(case("ring-of-five", blocks=[block_that(margin, "objective")]))))
    assert (result.relaxation, result.objective, result.variables["own.spare"]) == pytest.approx((0.4, 0.3, 0.3))


def test_filler_that_a_requirement_asks_for_is_kept():
    backwards = {"type": "linear", "min": 0.05, "terms": [{"of": "load", "links": {"source": "n1", "target": "n0"}}]}
    result = stored(wmf.schedule(solved(case("chain", blocks=[backwards, "edge_neighbourhoods"]))))
    assert result.scale == 1 and [hop.rate for hop in result.demands[0].filler] == pytest.approx([0.05, 0.05])


def test_a_given_frame_is_honoured():
    result = stored(wmf.schedule(solved(case("chain", schedule={"frame": 4}))))
    assert (result.frame, result.scale) == (4, pytest.approx(0.75))


def test_what_holds_no_solution_is_refused():
    with pytest.raises(wmf.InputError, match="holds no solution"):
        wmf.schedule(wmf.build(case("chain")))
    with pytest.raises(wmf.InputError, match=r"Problem holds no solution.*wmf.solve"):
        wmf.schedule(case("chain"))


def utility(block, model):
    block.objective = pyo.Objective(expr=sum(pyo.sqrt(model.throughput[d]) for d in model.demands), sense=pyo.maximize)


def product_at_least(least):
    return block_that(
        lambda b, m: b.add_component("both", pyo.Constraint(expr=m.throughput[0] * m.throughput[1] >= least))
    )


def test_solve_points_a_nonlinear_model_to_schedule():
    with pytest.raises(wmf.InputError, match=r"is not linear.*wmf.build.*wmf.schedule"):
        wmf.solve(case("chain", blocks=[block_that(utility, "objective")]))


@pytest.mark.parametrize("solver", [needing("scip_direct")])
def test_a_concave_utility_from_a_nonlinear_solver(solver):
    """One hop and two hops through one node: T0 + 2 T1 <= 1. The sum of the roots is largest at T0 = 4 T1."""
    demands = [{"source": "n0", "target": "n1"}, {"source": "n0", "target": "n2"}]
    model = solved(case("chain", demands=demands, blocks=[block_that(utility, "objective")]), solver)
    result = stored(wmf.schedule(model))
    assert [got.throughput for got in result.demands] == pytest.approx([2 / 3, 1 / 6], rel=1e-2)
    assert result.objective == pytest.approx(result.scale) and result.scale > 0.999
    assert "it is 1.22" in result.warnings[-1]
    assert wmf.schedule(model).scale == result.scale


def test_nonlinear_requirements_are_checked_at_the_scaled_solution():
    def half_each(least):
        model = wmf.build(case("ring-of-five", blocks=["max_min_fairness", product_at_least(least)]))
        for variable in *model.throughput.values(), *model.load.values(), *model.airtime.values():
            variable.value = 0.5
        for d, link in enumerate(model.links):
            model.flow[d, *link].value = 0.5
        return model

    result = stored(wmf.schedule(half_each(0.15)))
    assert result.objective == pytest.approx(0.4) and "own: both" in result.warnings[-1]
    with pytest.raises(wmf.NoScheduleError, match=r"own: both\), which comes to 0.16.*below 0.2"):
        wmf.schedule(half_each(0.2))
