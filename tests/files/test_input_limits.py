"""Each limit is tried at its real size, in a process that has too little memory and time to build what it refuses."""

import gzip
import json
import subprocess
import sys
from pathlib import Path

import pytest
from support.paths import ROOT

from wmf.files import limits

pytest.importorskip("resource")

CAPPED = """
import json, resource, sys
import wmf
from wmf.network.assembly import assemble
from wmf.network.demands import list_demands

wmf.Problem, wmf.Result
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 700_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
for file in sys.argv[1:]:
    try:
        if file.endswith(".result"):
            wmf.load_result(file)
        else:
            problem = wmf.load(file)
            list_demands(problem.demands, assemble(problem.network, problem.interference, []), [])
        print(json.dumps("accepted"), flush=True)
    except (wmf.InputError, MemoryError) as error:
        print(json.dumps(str(error) or "out of memory"), flush=True)
"""


def spec(network=None, interference=None, demands=None):
    return json.dumps(
        {
            "network": network or chain(3),
            "interference": interference or {"type": "k_hop", "k": 1},
            "demands": demands or {"pattern": "to_sink", "sink": "n0"},
        }
    )


def chain(nodes, **more):
    return {"generate": {"type": "chain", "nodes": nodes}, **more}


def packed(start, piece, count):
    """A small gzip file that unpacks to `start` and at least `count` times `piece`."""
    return gzip.compress(start.encode()) + gzip.compress(piece.encode() * 100_000) * (count // 100_000 + 1)


def alias_bomb():
    return "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))


def entity_bomb():
    entities = "".join(f'<!ENTITY e{i + 1} "&e{i};&e{i};">' for i in range(60))
    return f'<!DOCTYPE g [<!ENTITY e0 "x">{entities}]><graphml>&e60;</graphml>'


def matrix():
    names = [f"n{i}" for i in range(1500)]
    return f",{','.join(names)}\n" + "".join(f"{name}{',1' * len(names)}\n" for name in names)


# By name: the limit, the role of the file, and its content. A number stands for a sparse file of that size.
TRIALS = {
    "spec size": (limits.SPEC_BYTES, "spec", lambda: limits.SPEC_BYTES.most + 1),
    "data size": (limits.DATA_BYTES, "network", lambda: 10**10),
    "result size": (limits.RESULT_BYTES, "result", lambda: 10**10),
    "unpacked size": (limits.DATA_BYTES, "network", lambda: packed("", "0" * 100, 10**8)),
    "YAML nesting": (limits.NESTING, "spec", lambda: "a: " + "[" * 10**6),
    "JSON nesting": (limits.NESTING, "spec", lambda: '{"a":' * 10**6),
    "map nesting": (limits.NESTING, "network", lambda: "[" * 10**6),
    "XML nesting": (limits.NESTING, "network", lambda: "<graphml>" * 10**6),
    "result nesting": (limits.NESTING, "result", lambda: '{"a":' * 10**6),
    "aliases": (limits.ALIASED_VALUES, "spec", alias_bomb),
    "entities": (None, "network", entity_bomb),
    "spec values": (limits.SPEC_VALUES, "spec", lambda: packed('{"a":[', "[],", limits.SPEC_VALUES.most)),
    "map values": (limits.DATA_VALUES, "network", lambda: packed('{"a":[', "{},", limits.DATA_VALUES.most // 2)),
    "result values": (limits.RESULT_VALUES, "result", lambda: packed('{"a":[', ",", limits.RESULT_VALUES.most)),
    "lines": (limits.ROWS, "network", lambda: packed("src,dst,rssi\n", "a,b,-1\n", limits.ROWS.most)),
    "columns": (limits.COLUMNS, "network", lambda: "id" + ",x" * 10**6),
    "cells": (limits.CELLS, "network", lambda: "src,dst" + "," * 10_000 + "\na,b" * 10**5),
    "line length": (limits.LINE_LENGTH, "network", lambda: "id,x,y\n" + "a" * 10**7),
    "nodes in a table": (limits.NODES, "network", lambda: packed("id\n", "a\n", 5 * 10**6)),
    "nodes in GraphML": (limits.NODES, "network", lambda: packed("<graphml>", '<node id="a"/>', 10**6)),
    "nodes in a map": (limits.NODES, "network", lambda: json.dumps({"nodes": [{"node_id": 1}] * 200_001})),
    "nodes in a spec": (limits.NODES, "spec", lambda: spec({"nodes": [{}] * 200_001})),
    "generated nodes": (limits.NODES, "spec", lambda: spec({"generate": {"type": "grid", "rows": 10**6}})),
    "links in a table": (limits.LINKS, "network", lambda: packed("src,dst\n", "a,b\n", limits.LINKS.most)),
    "links in range": (limits.LINKS, "spec", lambda: spec(chain(20_000, range=10**6))),
    "all to all": (limits.DEMANDS, "spec", lambda: spec(chain(5000), demands={"pattern": "all_to_all"})),
    "random pairs": (limits.DEMANDS, "spec", lambda: spec(demands={"pattern": "random_pairs", "count": 10**7})),
    "demands in a table": (limits.DEMANDS, "demands", lambda: packed("src,dst\n", "n0,n1\n", limits.DEMANDS.most)),
    "demands in a matrix": (limits.DEMANDS, "demands", matrix),
    "gateways": (
        limits.DEMAND_ENDS,
        "spec",
        lambda: spec(chain(10_000), demands={"pattern": "gateways", "gateways": [f"n{i}" for i in range(5000)]}),
    ),
    "gain matrix": (limits.SINR_NODES, "spec", lambda: spec(chain(20_001), {"type": "sinr", "alpha": 3})),
    "radius": (limits.NEAR_PAIRS, "spec", lambda: spec(chain(10_000), {"type": "ieee80211", "radius": 10**6})),
    "hops": (limits.NEAR_PAIRS, "spec", lambda: spec(chain(10_000), {"type": "k_hop", "k": 10**6})),
    "beams": (
        limits.NEAR_PAIRS,
        "spec",
        lambda: spec(chain(2000, range=20), {"type": "directional", "beamwidth": 30, "range": 10**6}),
    ),
}


def prepared(folder, role, content):
    file = folder / f"input.{role}"
    with file.open("wb") as stream:
        if isinstance(content, int):
            stream.truncate(content)
        else:
            stream.write(content.encode() if isinstance(content, str) else content)
    if role in ("spec", "result"):
        return file
    named = {"file": file.name}
    (folder / "spec").write_text(spec(named) if role == "network" else spec(chain(1500), demands=named))
    return folder / "spec"


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    if not Path("/proc/self/statm").exists():
        pytest.skip("the cap on memory needs Linux")
    files = [prepared(tmp_path_factory.mktemp("limit"), role, content()) for _, role, content in TRIALS.values()]
    run = subprocess.run([sys.executable, "-c", CAPPED, *files], capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout + run.stderr
    return dict(zip(TRIALS, map(json.loads, run.stdout.splitlines()), strict=True))


@pytest.mark.parametrize("name", TRIALS)
def test_input_past_a_limit_is_refused_within_the_caps(outcomes, name):
    limit = TRIALS[name][0]
    assert (f"past the limit of {limit.most:,} {limit.what}" if limit else "declares entities") in outcomes[name]


def test_every_limit_is_tried_and_stated():
    every = {value for value in vars(limits).values() if isinstance(value, limits.Limit)}
    assert every <= {limit for limit, _, _ in TRIALS.values()}
    manual = (ROOT / "docs" / "files.md").read_text(encoding="utf-8")
    assert [limit.what for limit in every if f"| {limit.most:,} | {limit.what}" not in manual] == []
