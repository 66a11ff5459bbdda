"""Small problems whose optima follow by hand, and the checks that every result with users' rows must pass."""

import subprocess
import sys
from collections import Counter

import pytest

import wmf
from support.paths import CASES
from wmf.lp.solvers import is_installed


def needing(name):
    return pytest.param(name, marks=pytest.mark.skipif(not is_installed(name), reason=f"{name} is not installed"))


OTHER_SOLVERS = [needing("glpk"), needing("cbc")]
SOLVERS = ["highs", *OTHER_SOLVERS]


def chain(*blocks, **fields):
    """Seven nodes in a row. Any three links in a row take turns, so n0 sends n6 a third."""
    return wmf.load(CASES / "chain.yaml", {"blocks": list(blocks), **fields})


def mesh(links, demands, *blocks, capacity=1, gateways="", **fields):
    """A spec in which links conflict only where they share a node. Nodes are letters, and 'ab' joins a and b."""
    nodes = [{"id": node, "gateway": node in gateways} for node in sorted(set(links) - {" "})]
    return {
        "network": {
            "nodes": nodes,
            "links": [{"source": a, "target": b, "capacity": capacity} for a, b in links.split()],
        },
        "interference": {"type": "k_hop", "k": 1},
        "demands": [{"source": d[0], "target": d[1]} if isinstance(d, str) else d for d in demands],
        "blocks": list(blocks),
        **fields,
    }


def linear(*terms, **fields):
    return {"type": "linear", "terms": list(terms), **fields}


def solved(problem):
    """The result, once it is known to be optimal, to survive its file, and to state the problem that it answers."""
    result = wmf.solve(wmf.Problem(**problem) if isinstance(problem, dict) else problem)
    assert result.status == "optimal"
    stored = wmf.Result.model_validate_json(result.model_dump_json())
    assert all(type(block).__module__.startswith("wmf.") for block in stored.problem.blocks)
    wmf.verify(stored)
    assert wmf.solve(stored.problem).fractional == pytest.approx(result.fractional, rel=1e-6, abs=1e-12)
    return result


def airtime(result):
    """By link, from the frame."""
    total = Counter()
    for slot in result.slots:
        for sent in slot.links:
            total[sent.source, sent.target] += slot.count * sent.busy / result.frame
    return total


def prices(listed):
    return Counter({(price.block, price.row): price.price for price in listed})


def command(*arguments, folder):
    """Run wmf in a fresh process."""
    words = [sys.executable, "-m", "wmf", *map(str, arguments)]
    return subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)
