"""`wmf.schedule`: a frame for the solution that a model holds."""

from collections import Counter
from itertools import pairwise

import pyomo.environ as pyo
import pytest
from oracle import Radio, optimum, random_spec
from support.custom import needing
from support.extending import block_that, case, stored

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


@pytest.mark.parametrize(("seed", "features"), list(enumerate([*FEATURES, ("rates",), ("power_levels",), ("spread",)])))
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


CHOSEN_POWERS = {"type": "sinr", "alpha": 3, "beta": 2, "noise": 0.01, "power_range": [0.01, 10]}


def spent(result):
    return sum(slot.count * sent.busy * sent.power for slot in result.slots for sent in slot.links) / result.frame


def test_the_least_energy_is_kept_where_links_can_take_turns():
    """Each of six hops needs 0.02 mW alone, for a tenth of the time."""
    demands = [{"source": "n0", "target": "n6", "min_rate": 0.1}]
    model = solved(case("chain", interference=CHOSEN_POWERS, demands=demands, blocks=["minimum_energy"]))
    result = stored(wmf.schedule(model))
    assert (result.scale, result.objective, spent(result)) == pytest.approx((1, 0.012, 0.012), rel=0.01)


def test_a_nonlinear_limit_on_energy_counts_the_powers_of_the_slots():
    """At a rate of 0.2 some hops must share slots, and then need more than the 0.024 that they would alone."""
    limit = block_that(
        lambda b, m: b.add_component("it", pyo.Constraint(expr=sum(m.energy.values()) ** 2 <= 0.0241**2))
    )
    model = wmf.build(case("chain", interference=CHOSEN_POWERS, blocks=[limit]))
    model.throughput[0].value = 0.2
    for link in pairwise(model.nodes):
        model.flow[0, *link].value = model.load[link].value = model.airtime[link].value = 0.2
    with pytest.raises(wmf.NoScheduleError, match="own: it"):
        wmf.schedule(model)


def test_crossing_routes_keep_to_the_hop_limit():
    """One route is long before m and short after it, the other the reverse. Swapping their halves would be too long."""
    routes = {"sabmt": 0.1, "smcdt": 0.1, "smt": 0.01}
    hops = sorted({hop for route in routes for hop in pairwise(route)})
    network = {"nodes": [{"id": v} for v in "sabmcdt"], "links": [{"source": a, "target": b} for a, b in hops]}
    demands = [{"source": "s", "target": "t", "max_hops": 4}]
    model = wmf.build(wmf.Problem(network=network, interference={"type": "k_hop", "k": 1}, demands=demands))
    model.throughput[0].value = sum(routes.values())
    for route, rate in routes.items():
        for h, hop in enumerate(pairwise(route), 1):
            for variable in model.flow[0, *hop], model.load[hop], model.flow_conservation.layer["0", h, *hop]:
                variable.value = (variable.value or 0) + rate
    found = {"".join(route.path): route.rate for route in stored(wmf.schedule(model)).demands[0].routes}
    assert found == pytest.approx(routes)


def test_a_frame_that_is_too_short_says_so():
    result = wmf.schedule(solved(case("chain", schedule={"frame": 2})))
    assert result.scale == 0 and [text.partition(",")[0] for text in result.warnings] == [
        "a frame of 2 has the value 0"
    ]
