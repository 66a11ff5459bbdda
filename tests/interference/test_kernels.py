"""Kernels give the same answers compiled and as plain Python, and wmf outlives the private hooks that it uses."""

import os
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from oracle import random_spec
from support.paths import INSTANCES

import wmf
from wmf.interference.kernels import compiled, inner, interpreted, kernel
from wmf.interference.kernels.compiled import Compiled


@inner
def bump(counts, place):
    counts[place] += 1


def counting(counts, times):
    for turn in range(times):
        bump(counts, turn % len(counts))
    return counts.sum()


def run_as(monkeypatch, is_compiled):
    monkeypatch.setattr(Compiled, "is_at_hand", property(lambda _: is_compiled, lambda *_: None))
    monkeypatch.setattr(interpreted, "SECONDS_FOR_A_KERNEL", np.inf if is_compiled else 1e9)


@pytest.mark.parametrize(
    "features",
    [
        "sinr power_range channels",
        "sinr rates",
        "k_hop antennas max_hops",
        "directional rows multicast",
        "protocol single_path",
    ],
)
def test_a_result_is_the_same_either_way(features, monkeypatch):
    problem, results = wmf.Problem(**random_spec(0, *features.split())), []
    for is_compiled in True, False:
        run_as(monkeypatch, is_compiled)
        results.append(wmf.solve(problem).model_dump_json(exclude={"run"}))
    assert results[0] == results[1]


def test_a_call_that_takes_too_long_is_undone_and_compiled(monkeypatch):
    monkeypatch.setattr(interpreted, "SECONDS_FOR_A_KERNEL", 0.01)
    monkeypatch.setattr(Compiled, "_caching", property(lambda self: compiled.njit(self._function)))
    count, compiled_for, first_call = kernel(counting), [], Compiled._first_call
    monkeypatch.setattr(Compiled, "_first_call", lambda self, it: compiled_for.append(it[1]) or first_call(self, it))
    assert count(np.zeros(3), 10) == 10 and count(np.zeros(3), 10**7) == 10**7
    assert compiled_for == [10**7]


def test_without_a_folder_for_the_cache_it_says_so(monkeypatch, caplog):
    def no_folder(_):
        raise RuntimeError("cannot cache function: no locator available")

    monkeypatch.setattr(Compiled, "_caching", property(no_folder))
    compiled._warn_of_no_cache.cache_clear()
    assert kernel(counting)(np.zeros(100_000), 10) == 10 and "set NUMBA_CACHE_DIR" in caplog.text


def test_the_readmes_solve_compiles_nothing(tmp_path):
    """However slow the machine is. The benchmark times this solve."""
    patient = "from wmf.interference.kernels import interpreted; interpreted.SECONDS_FOR_A_KERNEL = 1e9"
    run_wmf = "import runpy; runpy.run_module('wmf', run_name='__main__')"
    command = sys.executable, "-c", f"{patient}; {run_wmf}", "solve", INSTANCES / "village.yaml"
    subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, check=True, capture_output=True)
    assert not list(tmp_path.rglob("*.nb?"))


def test_numba_still_has_its_private_option():
    """If this fails, wmf works but searches several times more slowly."""
    assert compiled.without_reference_counts() == {"_nrt": False}


def test_an_inner_function_is_compiled_once_for_all_constants(monkeypatch):
    """If this fails, wmf works but compiles for longer."""
    monkeypatch.setattr(Compiled, "_caching", property(lambda self: compiled.njit(self._function)))
    at = inner(lambda counts, place: counts[place])
    assert kernel(lambda counts: at(counts, 1) + at(counts, 2))(np.arange(100_000)) == 3
    assert len(at.dispatcher.signatures) == 1


def test_kernels_work_without_that_option(monkeypatch):
    monkeypatch.setattr(compiled, "import_module", lambda name: None)
    monkeypatch.setattr(Compiled, "_caching", property(lambda self: compiled.njit(self._function)))
    assert compiled.without_reference_counts() == {}
    twice = inner(lambda counts: 2 * counts[0])
    assert kernel(lambda counts: twice(counts))(np.ones(100_000)) == 2


def test_pyomo_still_has_its_private_list_of_names():
    """If this fails, wmf works, but `model.component("load")` and exported models may have another name."""
    assert "load" in pyo.ConcreteModel._Block_reserved_words


def test_models_work_where_pyomo_keeps_the_name_load(monkeypatch):
    monkeypatch.delattr(wmf.Model, "_Block_reserved_words")
    model = wmf.build(wmf.load(INSTANCES / "chain.yaml"))
    assert model.component("load") is None
    model.policed = pyo.Constraint(expr=model.load["n3", "n4"] <= 0.25)
    assert wmf.solve(model).objective == pytest.approx(0.25)
