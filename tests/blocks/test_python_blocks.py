"""Blocks written in Python, and the ways in which they reach a spec."""

import json
import sys
from types import ModuleType
from typing import Literal

import pyomo.environ as pyo
import pytest
from support.custom import chain, command, mesh, solved
from support.paths import CASES, ROOT

import wmf

PLUGIN = '''
from __future__ import annotations

from typing import Literal

import pydantic
import pyomo.environ as pyo

import wmf


class Limit(pydantic.BaseModel):
    of: Literal["airtime", "load"]
    most: float


class QuietNode(wmf.Block):
    """One node sends little."""

    node: str
    limit: Limit

    def build(self, block: pyo.Block, model: wmf.Model) -> None:
        sent = sum(model.component(self.limit.of)[link] for link in model.links_from(self.node))
        block.quiet = pyo.Constraint(expr=sent <= self.limit.most)
'''
QUIET = {"type": "quiet_node", "node": "n3", "limit": {"of": "airtime", "most": 0.125}}


def block_that(build, role="requirement"):
    """An instance of a new class, defined as a notebook would: in no file."""
    return type("Own", (wmf.Block,), {"role": role, "build": lambda _, *both: build(*both), "__module__": "cell"})()


def test_a_block_with_an_integer_variable():
    class WholeCalls(wmf.Block):
        call: float

        def build(self, block, model):
            block.calls = pyo.Var(within=pyo.NonNegativeIntegers)
            block.whole = pyo.Constraint(expr=model.throughput[0] == self.call * block.calls)

    for block in WholeCalls(call=0.15), {"type": "whole_calls", "call": 0.15}:
        result = solved(chain(block))
        assert (result.objective, result.variables) == (pytest.approx(0.3), {"whole_calls.calls": 2})


def test_an_objective_with_a_constant_and_a_cost():
    def profit(block, model):
        earned = sum(worth * model.throughput[d] for d, worth in enumerate([3, 5]))
        block.profit = pyo.Objective(expr=earned - sum(model.airtime.values()) - 10, sense=pyo.maximize)

    # For a unit of b's time, the short demand earns 3 - 1, and the long one (5 - 2) / 2.
    result = solved(mesh("ab bc", ["ab", "ac"], block_that(profit, "objective")))
    assert (result.relaxation, result.objective, result.bound) == pytest.approx((-8, -8, -8))


def test_a_relaxation_shapes_the_lp_and_gives_way_to_real_slots():
    def one_at_a_time(block, model):
        block.turns = pyo.Constraint(expr=sum(model.airtime.values()) <= 1)

    result = solved(chain(block_that(one_at_a_time, "relaxation")))
    assert (result.relaxation, result.objective) == pytest.approx((1 / 6, 1 / 3))


def test_a_built_in_block_can_be_extended():
    class HalfBudget(wmf.blocks.PowerBudget):
        def build(self, block, model):
            wmf.blocks.PowerBudget(limit=self.limit / 2).build(block, model)

    assert solved(chain(HalfBudget(limit=1.2), interference={"type": "sinr", "alpha": 3})).fractional == pytest.approx(
        0.1
    )


def test_a_class_may_choose_its_type_and_its_interference():
    class First(wmf.Block):
        type = "chosen"
        suits = ("sinr",)

    class Second(wmf.Block):
        type: Literal["also_chosen"] = "also_chosen"

    with pytest.raises(wmf.InputError, match="'chosen' does not suit ieee80211"):
        wmf.solve(chain("chosen"))
    with pytest.raises(wmf.InputError, match="'also_chosen' states nothing"):
        wmf.solve(chain("also_chosen"))
    with pytest.raises(wmf.InputError, match="type of a built-in block"):
        type("PowerBudget", (wmf.Block,), {"__module__": "cell"})


def adds(kind, expression, **options):
    return lambda block, model: block.add_component("it", kind(expr=expression(model.throughput[0]), **options))


@pytest.mark.parametrize(
    ("build", "role", "message"),
    [
        (adds(pyo.Constraint, lambda t: t * t <= 1), "requirement", r"blocks\[0\] \(own: it\) is not linear"),
        (adds(pyo.Constraint, lambda t: abs(t) <= 1), "relaxation", r"\(own: it\) is not linear"),
        (adds(pyo.Objective, pyo.log, sense=pyo.maximize), "objective", r"\(own: it\) is not linear"),
        (adds(pyo.Constraint, lambda t: float("nan") * t <= 1), "requirement", "not a finite number"),
        (adds(pyo.Objective, lambda t: t, sense=pyo.maximize), "requirement", "exactly one active objective"),
        (adds(pyo.Constraint, lambda t: t <= 1), "objective", "has: none"),
        (adds(pyo.Constraint, lambda t: t <= 1), "wish", "unknown role"),
        (
            lambda block, model: model.airtime["n0", "n5"],
            "requirement",
            r"py:\d+: the block 'own' failed with KeyError",
        ),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(build, role, message):
    with pytest.raises(wmf.InputError, match=message):
        wmf.solve(chain(block_that(build, role)))


def test_a_plug_in_can_be_edited_and_loaded_again(tmp_path, caplog):
    (file := tmp_path / "my blocks.py").write_text(PLUGIN)
    wmf.load_plugin(file)
    assert solved(chain(QUIET)).objective == 0.125
    assert "quiet_node" in json.dumps(wmf.schema())
    file.write_text(PLUGIN.replace("sent <= self", "sent*2<=self"))
    wmf.load_plugin(file)
    assert solved(chain(QUIET)).objective == 0.0625
    assert not caplog.messages
    (other := tmp_path / "other.py").write_text(PLUGIN)
    wmf.load_plugin(other)
    assert caplog.messages == [f"the block 'quiet_node' of {other} replaces that of {file}"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\ndef (", r"bad.py:2: the plug-in failed with SyntaxError"),
        (PLUGIN + "import no_such_module", r"bad.py:\d+: .*No module named 'no_such_module'"),
        (PLUGIN.replace("limit: Limit", "limit: Limmit"), "bad.py: .*Limmit"),
        ("raise SystemExit", "bad.py:1: the plug-in failed with SystemExit"),
        (None, "bad.py: there is no such Python file"),
    ],
)
def test_a_broken_plug_in_is_named_and_leaves_nothing_behind(tmp_path, text, message):
    if text:
        (tmp_path / "bad.py").write_text(text)
    with pytest.raises(wmf.InputError, match=message):
        wmf.load_plugin(tmp_path / "bad.py")
    with pytest.raises(wmf.InputError, match="unknown block 'quiet_node'"):
        chain(QUIET)


@pytest.mark.parametrize(
    "fields",
    [
        {"blocks": ["marker"]},
        {"blocks": ["marker.py"]},
        {"blocks": ["marker:QuietNode"]},
        {"blocks": [{"type": "marker.QuietNode", "plugin": "marker.py"}]},
        {"plugins": ["marker.py"]},
        {"model": "marker.py"},
    ],
)
def test_a_spec_alone_loads_no_code(tmp_path, monkeypatch, fields):
    (tmp_path / "marker.py").write_text(f"open('ran', 'w').close()\n{PLUGIN}".replace("from __future__", "#"))
    (tmp_path / "spec.json").write_text(json.dumps(mesh("ab", ["ab"]) | fields))
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(wmf.InputError, match="unknown"):
        wmf.solve(wmf.load("spec.json"))
    assert not (tmp_path / "ran").exists()
    wmf.load_plugin("marker.py")
    assert (tmp_path / "ran").exists()


def test_an_entry_point_needs_no_flag_and_a_broken_one_is_named(tmp_path, monkeypatch):
    (tmp_path / "installed_blocks.py").write_text(PLUGIN)
    (info := tmp_path / "installed_blocks-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: installed-blocks\nVersion: 1\n")
    entries = "[wmf.blocks]\nbroken = no_such_module\nquiet_node = installed_blocks:QuietNode\n"
    (info / "entry_points.txt").write_text(entries)
    monkeypatch.syspath_prepend(tmp_path)
    assert solved(chain(QUIET)).objective == 0.125
    with pytest.raises(wmf.InputError, match="the installed plug-in 'broken' failed with ModuleNotFoundError"):
        chain("broken")


def test_a_block_in_a_script_or_a_notebook(monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", main := ModuleType("__main__"))
    exec(PLUGIN, vars(main))
    assert solved(chain(main.QuietNode(node="n3", limit=QUIET["limit"]))).objective == 0.125


def test_a_result_is_rechecked_without_its_plug_in(tmp_path):
    plugin, block = ROOT / "constraints" / "duty_cycle.py", "blocks=[{type: duty_cycle, share: 0.125, nodes: [n3]}]"
    solve = "solve", CASES / "chain.yaml", "--plugin", plugin, "--set", block, "-o", "result.json"
    assert "duty_cycle: on_air[n3]" in command(*solve, folder=tmp_path).stdout
    assert command("verify", "result.json", folder=tmp_path).returncode == 0

    # A sound schedule of the bare chain, passed off as one that keeps the duty cycle.
    forged = json.loads(wmf.solve(chain()).model_dump_json())
    forged["problem"] = json.loads((tmp_path / "result.json").read_text())["problem"]
    (tmp_path / "forged.json").write_text(json.dumps(forged))
    verdict = command("verify", "forged.json", folder=tmp_path)
    assert verdict.returncode == 1
    assert "block 'duty_cycle': the row 'on_air[n3]' is 0.333333333" in verdict.stderr
