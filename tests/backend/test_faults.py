"""Small inputs that are hard for the backend, and their kinds."""

import pytest
from oracle import optimum, random_spec
from support.paths import CASES, FAULTS
from support.soundness import check_reaches, sound_result

import wmf
from wmf.output.summary import summary


def solved(name, **schedule):
    return wmf.solve(wmf.load(FAULTS / f"{name}.yaml", {f"schedule.{key}": it for key, it in schedule.items()}))


def test_single_paths_reach_what_randomised_rounding_does():
    problem = wmf.load(FAULTS / "single-path-zero.yaml", {"schedule.time_limit": 60})
    check_reaches(problem, lambda now: (now.value or 0) >= 0.125 - 1e-9)


def test_many_demands_with_a_row_on_airtime_keep_to_one_path_each():
    result = solved("pooled-single-path-exit-1", refine=False, time_limit=60)
    assert {len(got.routes) for got in result.demands} == {1}
    assert result.bound < 2 * result.objective


def test_the_multicast_bound_is_at_least_as_good_as_that_of_one_target_each():
    problem = wmf.load(FAULTS / "multicast-loose-bound.yaml", {"schedule.time_limit": 120})
    check_reaches(problem, lambda now: now.bound is not None and now.bound <= 0.1)


def test_without_refinement_the_schedulers_proportions_stand():
    assert solved("unrefined-shares-move", refine=False).fractional == pytest.approx(1 / 24)


def test_without_refinement_integers_do_not_set_the_proportions_free():
    whole = {"name": "whole", "min": 0, "max": 1, "integer": True}
    on = {"name": "on", "min": 1, "terms": [{"of": "variable", "variable": "whole", "coefficient": 1}]}
    idle = {"type": "recorded_rows", "variables": [whole], "rows": [on]}
    problem = wmf.load(FAULTS / "unrefined-shares-move.yaml", {"schedule.refine": False})
    result = wmf.solve(wmf.Problem(**dict(problem) | {"blocks": [*problem.blocks, idle]}))
    assert (result.fractional, result.variables) == (pytest.approx(1 / 24), {"whole": 1})


def test_multicast_beside_a_least_load_among_many_demands():
    grid = {"generate": {"type": "grid", "rows": 5, "columns": 5}}
    demands = [{"source": f"n{a}", "target": f"n{b}"} for a in range(25) for b in range(25) if a != b]
    problem = wmf.Problem(
        network=grid,
        interference={"type": "k_hop", "k": 1},
        demands=[*demands, {"source": "n0", "targets": ["n4", "n20"]}],
        blocks=["max_min_fairness", {"type": "linear", "min": 0.6, "terms": [{"of": "load", "links": {"at": "n24"}}]}],
        schedule={"refine": False, "time_limit": 120},
    )
    result = wmf.solve(problem)
    at_corner = (
        slot.count * sent.busy for slot in result.slots for sent in slot.links if "n24" in (sent.source, sent.target)
    )
    assert result.objective > 0 and sum(at_corner) / result.frame >= 0.6 - 1e-6


@pytest.mark.parametrize("features", ["multicast rows", "multicast rows rates", "multicast rows max_hops"])
@pytest.mark.parametrize("seed", range(4))
def test_multicast_beside_rows_of_any_sign_matches_enumeration(features, seed):
    spec = random_spec(seed + 10, *features.split())
    if result := sound_result(spec, optimum(spec)):
        assert result.status == "optimal"


def test_a_schedule_of_nothing_is_not_passed_off_as_a_result():
    chain = wmf.load(CASES / "chain.yaml", {"schedule.frame": 2})
    last_line = summary(wmf.solve(chain)).splitlines()[-1]
    assert last_line.startswith("nothing found") and "verified" not in last_line
