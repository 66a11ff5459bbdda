"""Each option of HiGHS is honoured or refused, and the host's own HiGHS goes on working."""

import highspy
import numpy as np
import pytest
from support.custom import chain
from support.paths import CASES

import wmf
from wmf.lp.highs import Highs
from wmf.lp.interface import Outcome

INTERFACES = ["highs", "appsi_highs"]


def solve_with(name, **options):
    """Without refinement, the first LP is the composed one, which gets the options."""
    return wmf.solve(chain(solver={"name": name, "options": options}, schedule={"refine": False}))


def watch_runs(monkeypatch, *names):
    """The values of these options at each run of HiGHS."""
    run, seen = highspy.Highs.run, []

    def watched(self):
        seen.append(tuple(self.getOptionValue(name)[1] for name in names))
        return run(self)

    monkeypatch.setattr(highspy.Highs, "run", watched)
    return seen


def tiny(**options):
    lp = Highs(options)
    columns = lp.add_columns(1, upper=1)
    lp.set_costs(columns, 1)
    return lp, columns


def host_can_run(threads):
    own = highspy.Highs()
    own.setOptionValue("output_flag", False)
    own.setOptionValue("threads", threads)
    own.addVariable(0, 1)
    return own.run() == highspy.HighsStatus.kOk


@pytest.mark.parametrize("name", INTERFACES)
def test_threads_whatever_ran_before_or_runs_after(name, monkeypatch):
    highspy.Highs.resetGlobalScheduler(True)
    seen = watch_runs(monkeypatch, "threads")
    for hosts, options in (3, {"threads": 2}), (5, {}), (2, {"threads": 4}):
        assert host_can_run(hosts)
        seen.clear()
        assert solve_with(name, **options).relaxation == pytest.approx(1 / 3)
        assert not options or (options["threads"],) in seen
    assert host_can_run(3)


@pytest.mark.parametrize("name", INTERFACES)
@pytest.mark.parametrize(
    ("option", "given", "read"),
    [
        ("presolve", False, "off"),
        ("presolve", True, "on"),
        ("mip_detect_symmetry", False, False),
        ("simplex_strategy", 0, 0),
        ("random_seed", "7", 7),
        ("time_limit", 0.875, pytest.approx(0.875)),
    ],
)
def test_an_option_holds_when_highs_runs(name, option, given, read, monkeypatch):
    solve_with("highs")  # Warming up has runs of its own.
    seen = watch_runs(monkeypatch, option)
    solve_with(name, **{option: given})
    assert seen[0] == (read,)


@pytest.mark.parametrize("name", [name for name in INTERFACES if name != "highs"])
def test_a_longer_time_limit_does_not_lift_ours(name, monkeypatch):
    seen = watch_runs(monkeypatch, "time_limit")
    solve_with(name, time_limit=1e6)
    assert seen[0][0] < 100


@pytest.mark.parametrize("blocks", [[], ["single_path"]], ids=["LP", "MIP"])
def test_a_time_limit_ends_only_the_lp(blocks):
    solver = {"name": "highs", "options": {"time_limit": 0, "presolve": False}}
    result = wmf.solve(wmf.load(CASES / "chain.yaml", {"solver": solver, "blocks": blocks}))
    assert (result.relaxation, result.fractional) == (None, pytest.approx(1 / 3))


def test_the_lower_limit_on_nodes_counts(monkeypatch):
    seen, (lp, columns) = watch_runs(monkeypatch, "mip_max_nodes"), tiny(mip_max_nodes=5)
    for nodes in None, 9, 2:
        lp.solve_integer(columns, nodes)
    assert seen == [(5,), (5,), (2,)]


@pytest.mark.parametrize("name", INTERFACES)
@pytest.mark.parametrize(
    ("option", "given", "cure"),
    [
        ("presolv", "on", "Did you mean 'presolve'"),
        ("presolve", "perhaps", "such as choose"),
        ("threads", 1.5, "whole number"),
        ("threads", 10**6, "at most 256"),
        ("time_limit", True, "a number"),
    ],
)
def test_a_refusal_has_its_field_and_its_cure(name, option, given, cure):
    with pytest.raises(wmf.InputError, match=cure) as raised:
        solve_with(name, **{option: given})
    assert raised.value.field == f"solver.options.{option}"


def test_a_log_that_would_not_be_shown_is_refused():
    with pytest.raises(wmf.InputError, match=r"output_flag: .*use highs"):
        solve_with("appsi_highs", output_flag=True)


def test_remedies_spare_the_users_options_and_end_with_the_solve(monkeypatch):
    status, troubles = highspy.Highs.getModelStatus, [highspy.HighsModelStatus.kUnknown] * 4
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda self: troubles.pop() if troubles else status(self))
    seen = watch_runs(monkeypatch, "presolve", "primal_feasibility_tolerance", "dual_feasibility_tolerance")
    lp, _ = tiny(dual_feasibility_tolerance=1e-10)
    for _ in range(2):
        assert (lp.solve(), lp.value) == (Outcome.OPTIMAL, 1)
    assert seen[-2:] == [("on", 1e-7, 1e-10), ("choose", 1e-9, 1e-10)]


def test_the_interior_point_method_is_the_last_resort(monkeypatch):
    status, seen = highspy.Highs.getModelStatus, watch_runs(monkeypatch, "solver")
    unknown = highspy.HighsModelStatus.kUnknown
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda self: status(self) if ("ipm",) in seen else unknown)
    lp, _ = tiny()
    for _ in range(2):
        assert (lp.solve(), lp.value) == (Outcome.OPTIMAL, 1)
    assert seen[-3:] == [("choose",), ("ipm",), ("choose",)]


def test_the_wait_for_a_mips_root_grows_like_the_work_of_its_lp(monkeypatch):
    """More rows take more pivots, and make each pivot dearer."""
    head_starts = []
    monkeypatch.setattr("wmf.lp.highs.ahead", lambda _, head_start: head_starts.append(head_start) or ())
    for size in 5000, 20_000:
        lp = Highs({})
        columns = lp.add_columns(size, upper=1)
        lp.add_rows(size, 0, 1, (columns, columns, np.ones(size)))
        list(lp.integer_solutions(columns))
    assert head_starts[1] > 8 * head_starts[0]
