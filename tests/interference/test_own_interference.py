"""Interference models as plug-ins, against enumeration under the built-in models that they restate."""

import json

import jsonschema
import pytest
from oracle import optimum, random_spec
from support.extending import case, proved, stored
from support.paths import ROOT

import wmf
from wmf.output.catalogue import catalogue
from wmf.output.summary import summary
from wmf.spec.own_interference import KNOWN_INTERFERENCE

PLUGIN = ROOT / "benchmarks" / "baselines" / "own_models.py"
FEATURES = [(), ("channels",), ("antennas",), ("aligned_terminals", "antennas"), ("grid",), ("lat_lon", "capacities")]
SUM = {"type": "own_sinr", "alpha": 3, "beta": 4}


@pytest.fixture(autouse=True)
def _loaded(forget_plugins):
    wmf.load_plugin(PLUGIN)


@pytest.mark.parametrize(("seed", "features"), list(enumerate(FEATURES)))
def test_a_pairwise_model_proves_the_optimum(seed, features):
    spec = random_spec(seed, "protocol", *features)
    result = proved(spec | {"interference": spec["interference"] | {"type": "own_protocol"}})
    assert result.fractional == pytest.approx(optimum(spec).value)
    assert wmf.solve(result.problem).fractional == pytest.approx(result.fractional)


@pytest.mark.parametrize("power", ["uniform", "mean"])
@pytest.mark.parametrize(("seed", "features"), list(enumerate(FEATURES)))
def test_an_additive_model_proves_the_optimum(seed, features, power):
    spec = random_spec(seed, "sinr", *features)
    rule = {key: value for key, value in spec["interference"].items() if key != "noise"}
    result = proved(spec | {"interference": rule | {"type": "own_sinr", "p": 0.5 * (power == "mean")}})
    assert result.fractional == pytest.approx(optimum(spec | {"interference": rule | {"power": power}}).value)


def three_links(share):
    """Any link takes this share of what another can bear. The nodes have no positions."""

    class Even(wmf.AdditiveInterference):
        def disturbance(self, w, v):
            return share

    pairs = [{"source": f"s{i}", "target": f"t{i}"} for i in range(3)]
    network = {"nodes": [{"id": node} for pair in pairs for node in pair.values()], "links": pairs, "directed": True}
    return {"network": network, "interference": Even(), "demands": pairs}


@pytest.mark.parametrize(("share", "together"), [(0, 3), (0.5, 3), (0.51, 2), (1, 2), (1.01, 1), (float("inf"), 1)])
def test_disturbances_add_up_to_at_most_one(share, together):
    assert proved(three_links(share)).objective == pytest.approx(together)


@pytest.mark.parametrize(
    ("solved_at", "checked_at", "message"),
    [(0.5, 0.51, "bears a disturbance of at least 1.02"), (0.51, 0.5, "no slot is worth more"), (1.01, 1, "is none")],
)
def test_the_verifier_holds_slots_and_bounds_to_the_table(solved_at, checked_at, message):
    result, other = proved(three_links(solved_at)), proved(three_links(checked_at))
    with pytest.raises(wmf.VerificationError, match=message):
        wmf.verify(result.model_copy(update={"problem": other.problem}))


def test_the_verifier_finds_a_conflict_in_the_table():
    near, far = (proved(case("chain", interference={"type": "own_protocol", "radius": radius})) for radius in (1, 3))
    with pytest.raises(wmf.VerificationError, match="one spoils the other under own_protocol"):
        wmf.verify(near.model_copy(update={"problem": far.problem}))


@pytest.mark.parametrize("change", [{"cells": "AAAA"}, {"cells": "!"}, {"rows": (0,)}, {"exact_among": (99,)}], ids=str)
def test_a_damaged_table_is_told(change):
    result = proved(case("chain", interference=SUM))
    problem = result.problem.model_copy(update={"interference": result.problem.interference.model_copy(update=change)})
    with pytest.raises(wmf.VerificationError, match="the table of 'own_sinr' is"):
        wmf.verify(result.model_copy(update={"problem": problem}))


def test_a_large_table_is_kept_for_the_links_that_matter(monkeypatch):
    monkeypatch.setattr("wmf.interference.tables._MOST_CELLS_RECORDED", 0)
    result = proved(case("chain", interference=SUM))
    assert len(result.problem.interference.exact_among) == 6
    with pytest.raises(wmf.InputError, match="load its plug-in"):
        wmf.solve(result.problem)


@pytest.mark.parametrize("rule", [SUM, {"type": "own_protocol", "radius": 2}], ids=lambda rule: rule["type"])
def test_a_result_needs_no_plug_in(rule, tmp_path):
    wmf.solve(case("chain", interference=rule)).save(tmp_path / "result.json")
    KNOWN_INTERFERENCE.clear()
    result = stored(wmf.load_result(tmp_path / "result.json"))
    assert f"{rule['type']} interference" in summary(result)
    wmf.report(result, tmp_path / "report.html")
    assert rule["type"] in (tmp_path / "report.html").read_text()
    assert wmf.simulate(result, scheduler="longest_queue_first", slots=100).slots == 100
    with pytest.raises(wmf.InputError, match=r"interference.type: unknown type .*--plugin"):
        case("chain", interference=rule)


def test_models_appear_in_the_list_the_schema_and_comparisons():
    assert "own_protocol" in catalogue() and "A sender spoils every receiver" in catalogue()
    problem = case("chain", interference={"type": "own_protocol", "radius": 2})
    spec = json.loads(problem.model_dump_json(exclude_none=True))
    assert spec["interference"]["type"] == "own_protocol"
    jsonschema.validate(spec, wmf.schema())
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(spec | {"interference": {"type": "own_protocol", "radios": 2}}, wmf.schema())
    comparison = wmf.compare(problem)
    assert comparison.best == pytest.approx(1 / 4) and any(
        "inward_capacity" in e.relaxations for e in comparison.entries
    )


@pytest.mark.parametrize(
    ("base", "method", "message"),
    [
        (
            wmf.AdditiveInterference,
            {"disturbance": lambda _, w, v: -1},
            "gives -1.0 for the disturbance of n2->n3 by n0",
        ),
        (wmf.AdditiveInterference, {"disturbance": lambda _, w, v: 0 * w.length / 0}, "gives nan"),
        (wmf.PairwiseInterference, {"spoils": lambda _, w, v: w.length}, "true or false"),
        (wmf.PairwiseInterference, {"spoils": lambda _, w, v: bool(w == v)}, r"\.py:\d+: .*failed with ValueError"),
        (wmf.PairwiseInterference, {}, r"method spoils\(w, v\)"),
    ],
)
def test_mistakes_are_told(base, method, message):
    with pytest.raises(wmf.InputError, match=message):
        wmf.solve(case("chain", interference=type("Own", (base,), {"__module__": __name__, **method})()))


def test_fields_and_names_are_checked():
    with pytest.raises(wmf.InputError, match=r"interference.raduis: unknown key.*radius"):
        case("chain", interference={"type": "own_protocol", "raduis": 2})
    with pytest.raises(wmf.InputError, match="'protocol' is the type of a built-in"):
        type("Protocol", (wmf.PairwiseInterference,), {"__module__": __name__})


def test_a_map_loses_its_unplaced_nodes_only_if_the_model_reads_positions(tmp_path):
    class Never(wmf.PairwiseInterference):
        def spoils(self, w, v):
            return w.source == v.source

    nodes = [{"id": "a", "x": 0, "y": 0}, {"id": "b", "x": 1, "y": 0}, {"id": "c"}]
    links = [{"source": "a", "target": "b"}, {"source": "b", "target": "c"}]
    (tmp_path / "map.json").write_text(json.dumps({"nodes": nodes, "links": links}))
    spec = {"network": {"file": tmp_path / "map.json"}, "demands": [{"source": "a", "target": "b"}]}
    kept = [len(proved(spec | {"interference": rule}).problem.network.nodes) for rule in (Never(), SUM)]
    assert kept == [3, 2]


@pytest.mark.parametrize("change", [{"interference.settings.radius": 3}, {"network.nodes.0.x": -1}], ids=str)
def test_a_table_is_not_used_for_another_problem(change):
    result = proved(case("chain", interference={"type": "own_protocol", "radius": 2}))
    assert wmf.solve(result.problem.replace({"interference.channels": 2})).objective == pytest.approx(0.5)
    with pytest.raises(wmf.InputError, match="worked out for other settings"):
        wmf.solve(result.problem.replace(change))
