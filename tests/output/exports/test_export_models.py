"""Other solvers read the LP and MPS files, and get `relaxation` from them."""

import re
import shutil
import subprocess

import highspy
import pytest
from oracle import random_spec
from support.exporting import HOSTILE_NAMES, chain, exported, run
from support.paths import CASES

import wmf
from wmf.model import valid_rows
from wmf.output.exports import whole_model
from wmf.problem.recipes import recipe_files


def output_of(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True, timeout=60).stdout


def glpsol(path):
    solution = path.with_suffix(".sol")
    output_of("glpsol", *(("--lp", path) if path.suffix == ".lp" else ("--freemps", path, "--max")), "-o", solution)
    assert re.search(r"Status: +(INTEGER )?OPTIMAL", solution.read_text())
    return float(re.search(r"Objective: +objective = (\S+)", solution.read_text())[1])


def cbc(path):
    solution = path.with_suffix(".sol")
    said = output_of("cbc", path, *["max"] * (path.suffix == ".mps"), "solve", "solution", solution)
    assert "###" not in said  # How it complains of a name, before it drops them all.
    return float(re.match(r"Optimal - objective value (\S+)", solution.read_text())[1])


def loaded(path):
    solver = highspy.Highs()
    solver.silent()
    assert solver.readModel(str(path)) != highspy.HighsStatus.kError
    return solver


def highs(path):
    solver = loaded(path)
    if path.suffix == ".mps":
        solver.changeObjectiveSense(highspy.ObjSense.kMaximize)
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getObjectiveValue()


READERS = [highs, *(reader for reader in (glpsol, cbc) if shutil.which(reader.__name__))]


def check(problem, folder, readers=READERS):
    relaxation = wmf.solve(problem).relaxation
    assert relaxation
    for format in "lp", "mps":
        wmf.export(problem, path := folder / f"model.{format}", format=format)
        for reader in readers:
            assert reader(path) == pytest.approx(relaxation, rel=2e-6, abs=1e-8), (format, reader.__name__)


def names(problem, folder):
    wmf.export(problem, path := folder / "names.lp", format="lp")
    model = loaded(path).getLp()
    return model.row_names_, model.col_names_


@pytest.mark.parametrize("reader", [highs, glpsol, cbc], ids=lambda reader: reader.__name__)
@pytest.mark.parametrize("recipe", recipe_files())
def test_every_recipe(recipe, reader, tmp_path):
    if reader not in READERS:
        pytest.skip(f"{reader.__name__} is not installed")
    suits = {"affectance": "sinr-mean", "buckets": "sinr-linear", "mimo-flow": "mimo", "mcmr": "channels"}
    check(wmf.load(CASES / f"{suits.get(recipe, 'ieee80211')}.yaml", {"model": recipe}), tmp_path, [reader])


@pytest.mark.parametrize(
    "features",
    [
        "proportional_fairness capacities",
        "lexicographic_max_min channels",
        "rates power_budget",
        "power_levels multicast",
        "power_range any_of",
        "single_path capacities",
        "directional multi_beam directed",
        "antennas aligned_terminals",
    ],
)
def test_the_rest_of_the_spec(features, tmp_path):
    check(wmf.Problem(**random_spec(0, *features.split())), tmp_path)


def test_users_variables_of_every_kind(tmp_path):
    def row(variable, **limits):
        terms = [{"of": "variable", "variable": variable, "coefficient": 1}]
        return {"name": variable, "terms": [*terms, {"of": "throughput", "demand": 0, "coefficient": 3}], **limits}

    kinds = {"free": {}, "end": {"integer": True}, "1e3": {"max": -1}, "infinity": {"min": -9, "integer": True}}
    own = {
        "type": "recorded_rows",
        "variables": [{"name": name, **kind} for name, kind in kinds.items()],
        "rows": [*(row(name, min=-7, max=-2.2) for name in kinds), {"name": "empty", "max": 1, "terms": []}],
        "maximise": [
            {"of": "throughput", "demand": 0, "coefficient": 20},
            *({"of": "variable", "variable": name, "coefficient": 1} for name in kinds),
        ],
        "offset": 100,
    }
    check(chain("abc", blocks=[own]), tmp_path)


PLUGIN = """
import pyomo.environ as pyo
import wmf

class Ceiling(wmf.Block):
    def build(self, block, model):
        block.level = pyo.Var()
        block.limit = pyo.Constraint(expr=block.level <= 0.125)
        model.free = pyo.Var()
        block.below = pyo.Constraint(expr=model.throughput[0] <= model.free)
        block.between = pyo.Constraint(expr=model.free <= block.level)

class Curved(wmf.Block):
    def build(self, block, model):
        block.limit = pyo.Constraint(expr=model.throughput[0] ** 2 <= 1)
"""


@pytest.fixture
def plugin(tmp_path):
    (path := tmp_path / "own_blocks.py").write_text(PLUGIN)
    return path


@pytest.mark.parametrize("format", ["lp", "mps"])
@pytest.mark.parametrize("name", ["ceiling", "1st row", "e5", "inflow"])
def test_a_plugin_under_any_name(format, name, plugin, tmp_path):
    own = "--plugin", plugin, "--set", f"blocks=[{{type: ceiling, name: {name}}}]"
    assert run("export", CASES / "chain.yaml", "--format", format, "-o", path := tmp_path / f"m.{format}", *own) == 0
    assert [reader(path) for reader in READERS] == pytest.approx([0.125] * len(READERS))


def test_a_nonlinear_row_is_refused(plugin, tmp_path, capsys):
    own = "--plugin", plugin, "--set", "blocks=[curved]"
    assert run("export", CASES / "chain.yaml", "--format", "lp", "-o", tmp_path / "m.lp", *own) == 2
    assert "(curved: limit) is not linear" in capsys.readouterr().err


def test_names_are_those_of_the_spec(tmp_path):
    spare = {
        "type": "linear",
        "name": "spare-relay",
        "max": 0.4,
        "terms": [{"of": "airtime", "links": {"source": "b"}}],
    }
    problem = chain("abc", blocks=[spare], demands=[{"source": "a", "target": "c", "min_rate": 0.1}])
    rows, columns = names(problem, tmp_path)
    assert {"c_u_spare_relay_", "c_l_rate_limits.demands(0).min_rate_", "c_u_cliques.radios(b)_"} <= set(rows)
    assert {"throughput(0)", "flow(0,a,b)", "airtime(b,c)"} <= set(columns)


def test_any_ids_give_legal_and_distinct_names(tmp_path):
    ids = [*HOSTILE_NAMES, "a,b", "c", "a", "b,c", "a b", "a_b", "a_b~2"]
    check(chain(ids), tmp_path)
    rows, columns = names(chain(ids), tmp_path)
    plain_rows, plain_columns = names(chain([f"n{number}" for number in range(len(ids))]), tmp_path)
    assert (len(set(rows)), len(set(columns))) == (len(plain_rows), len(plain_columns))
    assert all(re.fullmatch(r"[A-Za-z_][A-Za-z0-9_.,()~]{0,99}", name) for name in (*rows, *columns))


def test_rows_that_the_optimum_does_not_need_are_there_too(tmp_path):
    # More links than `wmf.build` writes out, and traffic on the first alone.
    ids = [f"n{number}" for number in range(80)]
    rows, _ = names(chain(ids, demands=[{"source": "n0", "target": "n1"}]), tmp_path)
    assert sum("cliques.clique" in row for row in rows) == 78  # One around each relay.


@pytest.mark.parametrize("limit", [(whole_model, "MOST_TERMS", 400), (valid_rows, "_MOST_MODES_LISTED", 100)])
def test_a_family_too_large_to_list_still_gives_the_value(limit, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(*limit)
    check(chain([f"n{number}" for number in range(80)], interference={"type": "k_hop", "k": 3}), tmp_path)
    assert re.search(r"cliques.clique has more than .* rows that the optimum needs", caplog.text)


def test_no_file_is_written_with_rows_still_missing(tmp_path, monkeypatch):
    monkeypatch.setattr(whole_model, "MOST_TERMS", 1)
    with pytest.raises(wmf.InputError, match="Allow more time"):
        exported(chain("abcd", schedule={"time_limit": 1e-9}), "lp", tmp_path)


def test_what_the_model_leaves_out_is_told(tmp_path, caplog):
    network = {"range": None, "links": [{"source": "a", "target": "b"}]}
    demands = [{"source": "a", "target": "b"}, {"source": "a", "target": "c"}]
    exported(chain("abc", network=network, demands=demands, unreachable="skip"), "lp", tmp_path)
    assert caplog.text.count("left out 1 unreachable") == 1
