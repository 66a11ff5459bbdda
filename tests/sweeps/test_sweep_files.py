"""What a sweep file means, and what is refused before any run."""

import numpy as np
import pytest
from support.paths import INSTANCES
from sweeping import CHAIN

import wmf
from wmf.model.instance import Instance
from wmf.problem import Problem
from wmf.problem.recipes import blocks_of
from wmf.sweeps.planning import planned

EXPERIMENTS = sorted((INSTANCES / "experiments").glob("*.yaml"))


@pytest.fixture
def sweep_file(tmp_path):
    def write(text):
        (tmp_path / "chain.yaml").write_text(CHAIN)
        (tmp_path / "sweep.yaml").write_text(text if text.startswith("spec") else f"spec: chain.yaml\n{text}")
        return tmp_path / "sweep.yaml"

    return write


def test_every_combination_runs_in_the_order_written(sweep_file):
    plan = planned(sweep_file("vary: {interference.k: [2, 1], schedule.seed: {from: 3, to: 7, step: 2}}"))
    wanted = [(2, 3), (2, 5), (2, 7), (1, 3), (1, 5), (1, 7)]
    assert [tuple(run.values.values()) for run in plan.runs] == wanted
    assert [(run.spec["interference"]["k"], run.spec["schedule"]["seed"]) for run in plan.runs] == wanted
    assert plan.compared == ["interference.k"]


def test_a_range_of_decimals_reaches_its_end(sweep_file):
    plan = planned(sweep_file("vary: {network.capacity: {from: 0.1, to: 0.3, step: 0.1}}"))
    assert [run.values["network.capacity"] for run in plan.runs] == [0.1, 0.2, 0.3]


def test_fields_vary_together(sweep_file):
    text = """\
set: {demands: {pattern: random_pairs, count: 2}}
vary:
  size:
    4: {network.generate.nodes: 4, interference.k: 2}
    large: {network.generate.nodes: 9}
  demands.seed, schedule.seed: [5, 6]
"""
    plan = planned(sweep_file(text))
    problems = [Problem(**run.spec) for run in plan.runs]
    found = [(p.network.generate.nodes, p.interference.k, p.demands.seed, p.schedule.seed) for p in problems]
    assert found == [(4, 2, 5, 5), (4, 2, 6, 6), (9, 1, 5, 5), (9, 1, 6, 6)]
    assert [run.values["size"] for run in plan.runs] == [4, 4, "large", "large"]
    assert plan.compared == ["size"]


def test_a_whole_part_does_not_wipe_out_a_field_within_it(sweep_file):
    text = "vary: {interference.channels: [3], interference: [{type: protocol, radius: 2}], model: [null]}"
    (run,) = planned(sweep_file(text)).runs
    assert run.spec["interference"] == {"type": "protocol", "radius": 2, "channels": 3}
    assert "model" not in run.spec


def test_each_path_is_relative_to_the_file_that_names_it(tmp_path):
    (tmp_path / "specs").mkdir()
    for folder in tmp_path, tmp_path / "specs":
        (folder / "table.csv").write_text(f"{folder.name}\n")
    (tmp_path / "specs/a.yaml").write_text("network: {file: table.csv}\ninterference: {type: k_hop, k: 1}")
    (tmp_path / "sweep.yaml").write_text("spec: specs/a.yaml\nvary: {demands.file: [table.csv]}")
    (run,) = planned(tmp_path / "sweep.yaml").runs
    assert run.files["network.file"].content == b"specs\n"
    assert run.files["demands.file"].content.decode() == f"{tmp_path.name}\n"


def test_python_values_stand_for_lists(sweep_file):
    problem = wmf.load(sweep_file("").with_name("chain.yaml"))
    plan = planned({"spec": problem, "vary": {"interference.k": range(1, 3), "network.capacity": np.array([0.5])}})
    assert [list(run.values.values()) for run in plan.runs] == [[1, 0.5], [2, 0.5]]
    assert Problem(**plan.runs[0].spec).network == problem.network.model_copy(update={"capacity": 0.5})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("vary:\n  model: [mcmr]\n  interference.kk: [1]", r"sweep.yaml:4: interference.kk: unknown key.*mean 'k'"),
        ("vary: {interferenze.k: [1]}", r"sweep.yaml:2: .*Did you mean 'interference'"),
        ("vary: {interference.k: [1, 2, 0]}", r"0 is not valid here, in the run with interference.k=0"),
        ("vary: {model: [lp-node, lp-nod]}", r"unknown recipe 'lp-nod'.*Did you mean 'lp-node'"),
        ("vary: {size: {a: {}, b: {network.generate.node: 3}}}", r"in the run with size=b.*mean 'nodes'"),
        ("vary: {demands.3.rate: [1]}", "this list has no item '3'"),
        ("vary: {model: [mine.yaml]}", "mine.yaml: cannot read it"),
        ("vary: {network.links_file: [gone.csv]}", "gone.csv: there is no such file"),
        ("set: {schedule.limit: 1}\nvary: {model: [mcmr]}", r"sweep.yaml:2: schedule.limit: unknown key"),
        ("very: {interference.k: [1]}", "Did you mean 'vary'"),
        ("vary: {}", "vary"),
        ("vary: {interference.k: 2}", "no values to vary over"),
        ("vary: {interference.k: []}", "no values to vary over"),
        ("vary: {interference.k: [1, 2, 1]}", "the value 1 is repeated"),
        ("vary: {schedule.seed: {from: 3, to: 1}}", "not a range"),
        ("vary: {schedule.seed: {from: 1, to: 3, step: 0}}", "not a range"),
        ("vary: {schedule.seed: {from: a, to: inf}}", "not a range"),
        ("vary: {schedule.seed: {from: 0, to: 1e12}}", "past the limit"),
        ("vary: {schedule.seed: {from: 1, to: 999}, interference.k: {from: 1, to: 999}}", "past the limit"),
        ("vary: {interference.k: [1], reach: {far: {interference.k: 2}}}", "both set interference.k"),
        ("vary: {status: {a: {}}}", "the tables have a column of this name"),
        ("vary: {interference.k: [1]}\naverage: [interference.c]", "'interference.c' is not varied"),
        ("vary: {interference.k: [1]}\nplot: [objektive]", "Did you mean 'objective'"),
        ("spec: gone.yaml\nvary: {interference.k: [1]}", "gone.yaml: cannot read it"),
        ("spec: [1]\nvary: {interference.k: [1]}", "this is not a spec"),
        ("spec: {interference: {type: k_hop}}\nvary: {interference.k: [1]}", "spec.network: this is missing"),
        ("plugins: [mine.py]\nvary: {interference.k: [1]}", "plugins: unknown key"),
        ("vary: {interference.k: [!!python/name:os.getpid '']}", "the tag .* is not read"),
    ],
)
def test_bad_input_is_refused_before_any_run(sweep_file, tmp_path, text, message):
    with pytest.raises(wmf.InputError, match=message):
        wmf.sweep(sweep_file(text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_fault_of_the_spec_is_blamed_on_the_spec(sweep_file, tmp_path):
    file = sweep_file("vary: {interference.k: [1]}")
    (tmp_path / "chain.yaml").write_text(CHAIN + "shedule: {}\n")
    with pytest.raises(wmf.InputError, match=r"chain\.yaml:4: shedule: unknown key"):
        planned(file)


def test_a_spec_is_no_sweep(sweep_file):
    with pytest.raises(wmf.InputError, match="this is not a sweep"):
        planned(sweep_file("").with_name("chain.yaml"))


def test_a_block_that_cannot_travel_is_refused(sweep_file):
    class Homebound(wmf.Block):
        pass

    with pytest.raises(wmf.InputError, match="out of the workers' reach"):
        planned(sweep_file("vary: {blocks.0: [homebound]}"))


@pytest.mark.parametrize("file", EXPERIMENTS, ids=lambda file: file.stem)
def test_the_experiments_are_sound(file):
    """Every run's blocks suit it, and in the first and the last run every demand has a route."""
    problems = [Problem(**run.spec) for run in planned(file).runs]
    assert {problem.schedule.refine for problem in problems} == {False, True}
    assert all(blocks_of(problem) for problem in problems)
    for problem in problems[0], problems[-1]:
        assert Instance.resolve(problem.network, problem.interference, problem.demands).demands
