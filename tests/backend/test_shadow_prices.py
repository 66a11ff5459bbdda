"""Prices against finite differences."""

from copy import deepcopy
from functools import reduce
from operator import getitem

import pyomo.environ as pyo
import pytest
from oracle import optimum, random_spec
from support.custom import SOLVERS, chain, linear, mesh, prices
from support.paths import CASES

import wmf

STEP = 1e-4


def check_slope(price, value_at, scale):
    """The value is concave in a limit, so a price lies between the slopes on its two sides. Mostly they are equal."""
    step, here = STEP * scale, value_at(0)
    below, above = value_at(-step), value_at(step)
    slopes = (
        float("inf") if below is None else (here - below) / step,
        -float("inf") if above is None else (above - here) / step,
    )
    allowance = 1e-3 * abs(price) + 1e-8 * abs(here) / step
    assert slopes[1] - allowance <= price <= slopes[0] + allowance


def limits_of(spec):
    """The name of each requirement's row, and the ways to its limits in the spec."""
    for number, block in enumerate(spec["blocks"]):
        if isinstance(block, dict):
            name = (block["name"],) * 2 if block["type"] == "linear" else ("power_budget", "limit")
            yield name, [("blocks", number, key) for key in ("min", "max", "limit") if key in block]
    for number, demand in enumerate(spec["demands"]):
        for key in {"min_rate", "max_rate"} & demand.keys():
            if demand.get("min_rate") != demand.get("max_rate"):
                yield ("rate_limits", f"demands[{number}].{key}"), [("demands", number, key)]


def shifted(spec, ways, step):
    spec = deepcopy(spec)
    for *way, key in ways:
        reduce(getitem, way, spec)[key] += step
    return spec


def priced_spec(*features):
    """The first random spec in which some requirement binds."""
    for spec in (random_spec(seed, *features) for seed in range(30)):
        free = spec | {"blocks": spec["blocks"][:1]}
        free["demands"] = [{key: it for key, it in d.items() if "_rate" not in key} for d in spec["demands"]]
        if (best := optimum(spec)) and 0 < best.value < 0.999 * optimum(free).value:
            return spec
    raise AssertionError


@pytest.mark.parametrize(
    "features",
    [
        "rows capacities",
        "rows scale",
        "rows rates",
        "rows multicast",
        "rate_limits capacities total_throughput",
        "rate_limits scale max_min_fairness",
        "power_budget capacities",
        "power_budget power_range",
    ],
)
def test_prices_of_requirements_match_enumeration(features):
    spec = priced_spec(*features.split())
    found = prices(wmf.solve(wmf.Problem(**spec)).prices.rows)
    assert any(found[name] for name, _ in limits_of(spec))
    for name, ways in limits_of(spec):
        scale = max(abs(reduce(getitem, way, spec)) for way in ways)
        check_slope(found[name], lambda step, w=ways: getattr(optimum(shifted(spec, w, step)), "value", None), scale)


def relaxed_value(model, row, step):
    """Of the built model, by a solver call of our own, with one row's limit moved."""
    stated, (lower, body, upper) = row.expr, row.to_bounded_expression(evaluate_bounds=True)
    row.set_value((None if lower is None else lower + step, body, None if upper is None else upper + step))
    results = pyo.SolverFactory("highs").solve(model, load_solutions=False)
    row.set_value(stated)
    return results.problem.lower_bound if pyo.check_optimal_termination(results) else None


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("case", "block"),
    [
        ("power-budget", "symmetric_affectance"),
        ("sinr-mean", "symmetric_affectance"),
        ("sinr-linear", "bucket_constraints"),
        ("power-control", "power_control_affectance"),
        ("mimo", "mimo_antenna_caps"),
        ("ieee80211", "edge_neighbourhoods"),
        ("node-ordering-overshoots", "node_ordering"),
        ("channels", "inward_capacity"),
        ("ring-of-five", "cliques"),
    ],
)
def test_prices_of_the_relaxation_match_its_value(case, block, solver):
    problem = wmf.load(CASES / f"{case}.yaml", {"network.capacity": 54, "solver": solver, "schedule.refine": False})
    kept = [other for other in problem.blocks if other.role != "relaxation"]
    problem = wmf.Problem(**dict(problem) | {"blocks": [*kept, block]})
    result, model = wmf.solve(problem), wmf.build(problem)
    rows = {
        (part.local_name, f"{row.parent_component().local_name}{bracketed(row.index())}"): row
        for part in model.component_data_objects(pyo.Block, descend_into=False)
        for row in part.component_data_objects(pyo.Constraint)
    }
    found = {name: price for name, price in prices(result.prices.relaxation).items() if name[0] != "flow_conservation"}
    # With every other limit at 0, the prices account for the whole value.
    assert sum(price * rows[name].ub for name, price in found.items()) == pytest.approx(result.relaxation)
    for name in {name[0]: name for name in found}.values():
        check_slope(found[name], lambda step, row=rows[name]: relaxed_value(model, row, step), 1)


def bracketed(index):
    return "" if index is None else f"[{','.join(map(str, index)) if isinstance(index, tuple) else index}]"


@pytest.mark.parametrize("solver", SOLVERS)
def test_signs_and_units_under_the_users_names(solver):
    # b's time: T_0 / 10 + 2 T_1 / 10 <= 1, with T_1 >= 2. A unit more for demand 1 costs demand 0 two.
    demands = ["ab", {"source": "a", "target": "c", "min_rate": 2}, "de"]
    spare = linear({"of": "airtime", "links": {"source": "$each"}}, name="spare", for_each={"nodes": "d"}, max=0.5)
    model = wmf.build(wmf.Problem(**mesh("ab bc de fg", [*demands, "fg"], spare, capacity=10, solver=solver)))
    model.mine = pyo.Constraint(["k"], rule=lambda m, _: (0.1, 4 * m.throughput[3], 8))
    result = wmf.solve(model)
    expected = {("rate_limits", "demands[1].min_rate"): -1, ("spare", "d"): 10, ("by_hand", "mine[k]"): 0.25}
    for listed in result.prices.rows, result.prices.relaxation:
        assert {name: prices(listed)[name] for name in expected} == pytest.approx(expected)


def test_a_link_is_priced_at_what_undisturbed_airtime_would_carry():
    # a and b share the hub's radio. Free airtime on a->h carries 10 more, at weight 3.
    spec = mesh("ah bh", [{"source": "a", "target": "h", "weight": 3}, "bh"], capacity=10)
    (link,) = wmf.solve(wmf.Problem(**spec)).prices.links
    assert (link.source, link.target, link.price) == ("a", "h", pytest.approx(30))


def test_a_row_with_room_has_no_price():
    result = wmf.solve(chain(linear({"of": "airtime"}, name="roomy", max=5)))
    assert "roomy" not in {price.block for price in (*result.prices.rows, *result.prices.relaxation)}
