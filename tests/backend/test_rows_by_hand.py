"""`wmf.build`, changes in plain Pyomo, and the way back into `wmf.solve`."""

import pyomo.environ as pyo
import pytest
from support.custom import SOLVERS, airtime, chain, linear, solved

import wmf

RELAY = "n3", "n4"
CAPPED = [{"source": "n0", "target": "n6", "max_rate": 0.25}]


@pytest.mark.parametrize("solver", SOLVERS)
def test_build_add_solve_and_hand_back(solver):
    model = wmf.build(chain())
    model.spare = pyo.Constraint(expr=model.airtime[RELAY] <= 0.125)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.SolverFactory(solver).solve(model)
    assert model.throughput[0].value == pytest.approx(0.125)
    result = solved(model)
    assert result.objective == pytest.approx(0.125)
    assert airtime(result)[RELAY] == pytest.approx(0.125)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_model_goes_back_again_and_again_and_clones_go_their_own_way(solver):
    model = wmf.build(chain(solver=solver))
    model.budget = pyo.Param(initialize=0.25, mutable=True)
    model.spare = pyo.Constraint(expr=model.airtime[RELAY] <= model.budget)
    first = wmf.solve(model)
    assert wmf.solve(model).model_dump(exclude={"run"}) == first.model_dump(exclude={"run"})
    twin = model.clone()
    twin.less = pyo.Constraint(expr=twin.flow[0, "n0", "n1"] <= 0.1)
    model.budget = 0.2
    assert [wmf.solve(m).fractional for m in (twin, model)] == pytest.approx([0.1, 0.2])
    model.spare.deactivate()
    assert (first.fractional, wmf.solve(model).fractional) == pytest.approx((0.25, 1 / 3))


def edited(code, *blocks, **fields):
    model = wmf.build(chain(*blocks, **fields))
    exec(code, {"m": model, "pyo": pyo})
    return model


@pytest.mark.parametrize(
    ("code", "value", "relay"),
    [
        ("m.airtime['n3', 'n4'].setub(0.1)", 0.1, 0.1),
        ("m.throughput[0].fix(0.1)", 0.1, 0.1),
        ("m.flow[0, 'n3', 'n4'].fix(0.1)", 0.1, 0.1),
        # What n3 sends beyond the throughput T must come back: 0.4 + (0.4 - T) + 2 T <= 1.
        ("m.load['n3', 'n4'].fix(0.4)", 0.2, 0.4),
        ("m.x = pyo.Var(within=pyo.Integers); m.c = pyo.Constraint(expr=m.throughput[0] == 0.1 * m.x)", 0.3, 0.3),
        ("m.x = pyo.Var(); m.x.fix(2); m.c = pyo.Constraint(expr=m.throughput[0] <= 0.1 * m.x)", 0.2, 0.2),
        ("m.b = pyo.Block([1]); m.b[1].c = pyo.ConstraintList(); m.b[1].c.add(m.throughput[0] <= 0.2)", 0.2, 0.2),
        ("m.total_throughput.c = pyo.Constraint(expr=m.throughput[0] <= 0.2)", 0.2, 0.2),
        ("del m.total_throughput; m.o = pyo.Objective(expr=3 * m.throughput[0] + 1, sense='maximize')", 2, 1 / 3),
    ],
)
def test_edits_hold_in_the_frame(code, value, relay):
    result = solved(edited(code))
    assert (result.fractional, result.objective, airtime(result)[RELAY]) == pytest.approx((value, value, relay))


def test_a_requirement_can_be_switched_off_and_an_objective_built_upon():
    spare = linear({"of": "airtime"}, name="spare", max=0.6)
    assert solved(edited("m.spare.deactivate()", spare)).fractional == pytest.approx(1 / 3)
    code = "b = m.max_min_fairness; b.objective.deactivate(); m.o = pyo.Objective(expr=6 * b.share, sense='maximize')"
    assert solved(edited(code, "max_min_fairness")).fractional == pytest.approx(2)


def test_a_result_can_be_built_upon_under_the_same_names():
    problem = chain()
    for step, value in (0.1, 0.3), (0.25, 0), (0.05, 0):
        model = wmf.build(problem)
        model.x = pyo.Var(within=pyo.Integers)
        model.whole = pyo.Constraint(expr=model.throughput[0] == step * model.x)
        result = solved(model)
        assert result.fractional == pytest.approx(value)
        problem = result.problem
    assert set(result.variables) == {"x", "x_2", "x_3"}


def test_a_tampered_variable_is_caught():
    result = solved(edited("m.x = pyo.Var(within=pyo.Integers); m.c = pyo.Constraint(expr=m.throughput[0] <= m.x / 9)"))
    for value, fault in (2, "the row 'c'"), (3.5, "not an integer"):
        with pytest.raises(wmf.VerificationError, match=fault):
            wmf.verify(result.model_copy(update={"variables": {"x": value}}))


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("m.c = pyo.Constraint(expr=m.throughput[0] ** 2 <= 1)", "c is not linear"),
        ("m.s = pyo.SOSConstraint(var=m.airtime, sos=1)", "'s' is a SOSConstraint"),
        ("m.x = pyo.Var(within=[1, 5]); m.c = pyo.Constraint(expr=m.x <= 3)", "c uses x, whose domain has gaps"),
        ("m.throughput[0].domain = pyo.Integers", r"the domain of throughput\[0\] was changed"),
        ("m.o = pyo.Objective(expr=m.throughput[0], sense='maximize')", "exactly one active objective"),
        ("m.single_path.deactivate()", "single_path cannot be switched off"),
        ("del m.rate_limits", "rate_limits cannot be switched off"),
        ("m.rate_limits.max_rate[0].deactivate()", r"rate_limits.max_rate\[0\] is built in"),
        ("m.rate_limits.max_rate[0] = m.throughput[0] <= 1", r"rate_limits.max_rate\[0\] is built in"),
        ("del m.rate_limits.max_rate[0]", "a part of rate_limits is built in"),
        ("m.max_min_fairness.objective.expr = 2 * m.throughput[0]", "max_min_fairness.objective is built in"),
        ("m.max_min_fairness.share.setub(0.1)", "max_min_fairness.share is built in"),
        ("m.c = pyo.Constraint(expr=m.single_path.uses[0, 'n3', 'n4'] <= 0)", "c uses single_path.uses"),
    ],
)
def test_edits_that_a_result_could_not_state_are_refused(code, message):
    model = edited(code, "single_path", "max_min_fairness", demands=CAPPED)
    for handed_back in model, model.clone():
        with pytest.raises(wmf.InputError, match=message):
            wmf.solve(handed_back)
