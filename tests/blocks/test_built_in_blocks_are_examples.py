"""Whatever a built-in block does, a user's block can do."""

import ast
import inspect
import re

import pytest
from oracle import random_spec
from support.extending import case, proved
from support.paths import ROOT

import wmf

BUILT_IN = [getattr(wmf.blocks, name) for name in wmf.blocks.__all__]
EXPORTED = {"wmf": wmf.__all__, "wmf.blocks": wmf.blocks.__all__, "fields": wmf.fields.__all__}


def trespasses(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and (node.level or node.module.startswith("wmf")):
            yield from (f"{node.module}.{it.name}" for it in node.names if it.name not in EXPORTED.get(node.module, ()))
        elif isinstance(node, ast.Import):
            yield from (it.name for it in node.names if it.name.startswith("wmf."))
        elif isinstance(node, ast.Attribute):
            owner = getattr(node.value, "id", None)
            is_private = node.attr.startswith("_") and owner != "self"
            if is_private or node.attr not in EXPORTED.get(owner, [node.attr]):
                yield node.attr


@pytest.mark.parametrize("kind", BUILT_IN, ids=lambda kind: kind.type)
def test_a_built_in_block_uses_the_public_api_alone(kind):
    assert list(trespasses(inspect.getsource(inspect.getmodule(kind)))) == []
    assert not [
        name
        for name in vars(kind)
        if name.startswith("_") and name in dir(wmf.Block) and name[1].isalpha()
        if not name.startswith("_abc")
    ]


@pytest.mark.parametrize(
    "line", ["from wmf.lp import compose", "from wmf import lp", "import wmf.lp", "model._composition", "fields.Spec"]
)
def test_a_trespass_would_be_seen(line):
    assert list(trespasses(line))


def copy_of(name, folder):
    """The block's file as a plug-in, with its class under another name."""
    kind = next(kind for kind in BUILT_IN if kind.type == name)
    source = (ROOT / "wmf" / "blocks" / f"{name}.py").read_text()
    (file := folder / "copy.py").write_text(re.sub(rf"class {kind.__name__}\(", f"class My{kind.__name__}(", source))
    wmf.load_plugin(file)
    return f"my_{name}"


@pytest.mark.parametrize(
    ("name", "features"),
    [
        ("symmetric_affectance", ["sinr", "rates"]),
        ("mimo_antenna_caps", ["sinr", "antennas"]),
        ("power_control_affectance", ["power_range"]),
        ("bucket_constraints", ["power_levels"]),
        ("node_ordering", ["ieee80211"]),
        ("edge_neighbourhoods", ["protocol"]),
        ("inward_capacity", ["ieee80211", "channels"]),
        ("no_interference", ["directional"]),
        ("cliques", ["k_hop", "channels"]),
    ],
)
def test_a_copied_relaxation_has_the_same_value(name, features, tmp_path):
    spec = random_spec(1, *features)
    ours, copied = (proved(spec | {"blocks": [*spec["blocks"], it]}) for it in (name, copy_of(name, tmp_path)))
    assert copied.relaxation == pytest.approx(ours.relaxation, rel=1e-9) and ours.relaxation > 0


@pytest.mark.parametrize(
    ("name", "precision"),
    [
        ("total_throughput", 1e-6),
        ("lexicographic_max_min", 1e-6),
        ("proportional_fairness", 1e-3),
        ("single_path", 1e-6),
    ],
)
def test_other_copies_have_the_same_optimum(name, precision, tmp_path):
    spec = random_spec(2, "k_hop", "single_path")
    ours, copied = (proved(spec | {"blocks": [it]}) for it in (name, copy_of(name, tmp_path)))
    assert copied.fractional == pytest.approx(ours.fractional, rel=precision)


def test_a_copy_of_the_lexicographic_objective_raises_the_later_levels(tmp_path):
    """The first two demands share a node and get a half each. The third is left alone."""
    demands = [{"source": a, "target": b} for a, b in (("n0", "n1"), ("n1", "n2"), ("n4", "n5"))]
    block = copy_of("lexicographic_max_min", tmp_path)
    result = proved(case("chain", demands=demands, interference={"type": "k_hop", "k": 1}, blocks=[block]))
    assert (result.objective, result.bound) == pytest.approx((0.5, 0.5))
    assert [got.throughput for got in result.demands] == pytest.approx([0.5, 0.5, 1])


def test_a_copy_of_manhattan_routing_takes_the_same_routes(tmp_path):
    spec = {
        "network": {"generate": {"type": "grid", "rows": 3}},
        "interference": {"type": "k_hop", "k": 1},
        "demands": [{"source": "n0", "target": "n8"}],
        "blocks": [copy_of("manhattan_routing", tmp_path)],
    }
    assert [route.path for route in proved(spec).demands[0].routes] == [("n0", "n1", "n2", "n5", "n8")]


def test_proportional_fairness_is_exact_in_a_subclass_and_says_so_where_it_is_not(tmp_path):
    """Under T0 + 3 T1 <= 1, the geometric mean is largest at a half and a sixth."""

    class Renamed(wmf.blocks.ProportionalFairness):
        pass

    demands = [{"source": "n0", "target": "n1"}, {"source": "n0", "target": "n5"}]
    own = Renamed(), copy_of("proportional_fairness", tmp_path)
    exact, listed = (proved(case("chain", demands=demands, blocks=[block])) for block in own)
    assert (exact.fractional, exact.warnings) == (pytest.approx(12**-0.5), ())
    assert listed.fractional > exact.fractional * (1 + 1e-6) and "the cuts that `every` lists" in listed.warnings[0]
