"""Wired links beside radio links. test_enumeration.py also tries them with every other feature."""

import pyomo.environ as pyo
import pytest
from oracle import optimum, random_spec
from support.soundness import SIZES, sound_result, treat_as_large

import wmf
from wmf.lp.solvers import is_installed
from wmf.problem.recipes import recipe_files
from wmf.result import Slot, Transmission


def row(*kinds, **fields):
    """A chain from n0 to its end. A number is a cable of that capacity."""
    links = [
        {"source": f"n{i}", "target": f"n{i + 1}", **({} if kind == "radio" else {"wired": True, "capacity": kind})}
        for i, kind in enumerate(kinds)
    ]
    return wmf.Problem(
        network={"nodes": [{"id": f"n{i}"} for i in range(len(kinds) + 1)], "links": links},
        interference={"type": "k_hop", "k": 2},
        demands=[{"source": "n0", "target": f"n{len(kinds)}"}],
        **fields,
    )


@pytest.mark.parametrize(
    ("kinds", "value"),
    [(("radio", 100, "radio"), 1), (("radio", 0.3, "radio"), 0.3), (("radio", "radio", 9), 0.5), ((7, 9), 7)],
    ids=str,
)
@pytest.mark.parametrize("schedule", [{}, {"refine": False}, {"frame": 10}], ids=str)
def test_a_cable_takes_no_slot_and_is_no_hop(kinds, value, schedule):
    result = wmf.solve(row(*kinds, schedule=schedule))
    wmf.verify(wmf.Result.model_validate_json(result.model_dump_json()))
    assert (result.fractional, result.bound) == pytest.approx((value, value)) and result.objective >= 0.99 * value


def test_a_full_cable_has_a_price():
    (price,) = (price for price in wmf.solve(row("radio", 0.3)).prices.rows if price.block == "wired_links")
    assert (price.row, price.price) == ("capacity[n1,n2]", pytest.approx(1))


def test_a_cable_has_no_airtime():
    asleep = {"type": "linear", "max": 0.25, "terms": [{"of": "airtime", "links": {"at": "n1"}}]}
    result = wmf.solve(row("radio", 0.3, blocks=[asleep]))
    assert (result.relaxation, result.objective, result.bound) == pytest.approx((0.25,) * 3)


def test_the_verifier_holds_cables_to_their_capacity_and_out_of_slots():
    result, slower = wmf.solve(row("radio", 0.5)), wmf.solve(row("radio", 0.4))
    with pytest.raises(wmf.VerificationError, match=r"cable n1->n2: its load is 0\.5"):
        wmf.verify(result.model_copy(update={"problem": slower.problem}))
    with pytest.raises(wmf.VerificationError, match="prove only"):
        wmf.verify(slower.model_copy(update={"problem": result.problem}))
    slot = Slot(count=1, links=(Transmission("n1", "n2", 0, 0.5),))
    with pytest.raises(wmf.VerificationError, match="n1->n2 is wired"):
        wmf.verify(result.model_copy(update={"slots": (*result.slots, slot), "frame": result.frame + 1}))


@pytest.mark.parametrize("way", SIZES)
def test_every_way_of_the_backend_is_sound(way, monkeypatch):
    spec = random_spec(1, "cables", "max_min_fairness")
    treat_as_large(monkeypatch, way)
    assert sound_result(spec, optimum(spec), time_limit=2).objective > 0


@pytest.mark.parametrize("recipe", recipe_files())
def test_every_recipe_takes_cables(recipe):
    for rule in ("sinr", "power_levels"), ("sinr", "rates"), ("ieee80211",):
        spec = random_spec(0, "cables", "max_min_fairness", *rule)
        try:
            assert sound_result(spec | {"model": recipe}, optimum(spec), refine=False).objective > 0
            return
        except wmf.InputError as error:
            assert "suit" in error.fault or "powers" in error.fault
    pytest.fail("the recipe suits none of them")


@pytest.mark.parametrize("features", [(), ("rates",)], ids=str)
def test_other_solvers_see_the_same_lp(features):
    problem = wmf.Problem(**random_spec(2, "cables", "total_throughput", *features))
    value, model = wmf.solve(problem).relaxation, wmf.build(problem)
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.total_throughput.objective) == pytest.approx(value)
    assert 0 < wmf.schedule(model).scale <= 1
    if is_installed("glpk"):
        assert wmf.solve(problem.replace({"solver": "glpk"})).relaxation == pytest.approx(value)
