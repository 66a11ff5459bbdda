"""The bundled cases, whose optima come from enumerating every feasible slot."""

import csv

import pyomo.environ as pyo
import pytest
from support.paths import CASES, ROOT

import wmf

OPTIMA = dict(list(csv.reader((CASES / "expected.csv").read_text().splitlines()))[1:])
FEASIBLE = {name: float(optimum) for name, optimum in OPTIMA.items() if optimum != "infeasible"}


def solved(name, **overrides):
    return wmf.solve(wmf.load(CASES / f"{name}.yaml", overrides))


@pytest.mark.parametrize(("name", "optimum"), FEASIBLE.items())
def test_the_optimum_is_reached_and_proved(name, optimum, tmp_path):
    result = wmf.solve(wmf.load(CASES / name))
    assert result.status == "optimal"
    assert (result.fractional, result.bound) == pytest.approx((optimum, optimum), rel=1e-5)
    assert result.objective >= 0.99 * optimum

    result.save(tmp_path / "result.json")
    stored = wmf.load_result(tmp_path / "result.json")
    wmf.verify(stored)
    assert stored.model_dump() == result.model_dump()


def test_the_chain_has_three_slots():
    """Three links in a row conflict pairwise, and links three apart do not."""
    result = solved("chain")
    senders = sorted([link.source for link in slot.links] for slot in result.slots)
    assert (result.frame, senders) == (3, [["n0", "n3"], ["n1", "n4"], ["n2", "n5"]])


def test_a_minimum_rate_with_no_slack_gets_its_exact_frame():
    """Each link of the ring is on in two of five slots, and no other frame that is not a multiple will do."""
    demands = [{"source": f"n{i}", "target": f"n{(i + 1) % 5}", "min_rate": 0.4} for i in range(5)]
    assert solved("ring-of-five", demands=demands).frame == 5
    with pytest.raises(wmf.NoScheduleError, match="frame of 7"):
        solved("ring-of-five", demands=demands, schedule={"frame": 7})


@pytest.mark.parametrize(("size", "best"), [(1, 0), (2, 0), (3, 1 / 3), (4, 1 / 4), (7, 2 / 7), (300, 1 / 3)])
def test_a_given_frame_is_used_as_well_as_it_can_be(size, best):
    """The chain's first three links take turns, so the least served has the floor of a third of the slots."""
    result = solved("chain", schedule={"frame": size})
    assert (result.frame, result.objective) == (size, pytest.approx(best))


@pytest.mark.parametrize(
    ("name", "relaxation"),
    [("grid-9", 0.25), ("node-ordering-overshoots", 0.6), ("ring-of-five", 0.5), ("relaxation-too-tight", None)],
)
def test_the_lp_may_miss_on_either_side(name, relaxation):
    assert solved(name).relaxation == pytest.approx(relaxation)


@pytest.mark.parametrize(
    "name", ["grid-9", "mycielski-23", "rates", "power-budget", "rate-limits", "channels", "mimo", "power-levels"]
)
def test_the_built_model_has_the_same_value_in_plain_pyomo(name):
    model = wmf.build(wmf.load(CASES / f"{name}.yaml"))
    pyo.SolverFactory("highs").solve(model)
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    assert pyo.value(objective) == pytest.approx(solved(name).relaxation, rel=1e-6)


@pytest.mark.parametrize("name", ["mimo", "power-control", "mycielski-23"])
def test_a_run_that_finishes_repeats_exactly(name):
    first, second = (solved(name, schedule={"seed": 7}) for _ in range(2))
    assert first.run.ended == second.run.ended == "finished"
    assert first.model_dump(exclude={"run"}) == second.model_dump(exclude={"run"})


def test_the_affectance_lp_of_the_papers_grid():
    """Eq. 6 on 4,320 links, as a dense LP solves it; and the paper's schedule of it, for which it reports 0.595."""
    spec = ROOT / "benchmarks" / "specs" / "sinr-grid-100.yaml"
    result = wmf.solve(wmf.load(spec, {"schedule": {"refine": False, "time_limit": 600}}))
    assert result.relaxation == pytest.approx(0.359875, abs=1e-6)
    assert 0.53 < result.objective < 0.65
    assert result.bound <= 1 + 1e-9
