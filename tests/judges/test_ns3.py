"""ns-3, which shares no code with wmf, says which transmissions of a result arrive."""

import math
import re
import shutil
import subprocess
from functools import cache
from itertools import islice, permutations
from pathlib import Path

import pytest

import wmf
from wmf.result import Slot
from wmf.verifier.setting import Setting
from wmf.verifier.slots import slot_faults

pytestmark = pytest.mark.skipif(
    not (shutil.which("g++") and Path("/usr/include/ns3/spectrum-phy.h").exists()), reason="needs g++ and libns3-dev"
)

NODES = [{"id": f"n{i}", "x": i // 2 + 0.2 * math.sin(i * i), "y": i % 2 + 0.15 * math.cos(5 * i)} for i in range(14)]
"""A crooked ladder: long enough for links to share slots, and with no two links alike."""
RATES = {6: 1.5, 18: 8, 54: 60}
"""The SINR that each capacity needs."""
CASES = {
    "uniform": {"beta": 2},
    "linear": {"beta": 2, "power": "linear"},
    "noise": {"beta": 2, "noise": 0.1},
    "channels": {"beta": 4, "noise": 0.01, "channels": 2},
    "power-control": {"beta": 2, "noise": 0.01, "power_range": [0.05, 4]},
    "rates": {"noise": 0.01, "rates": [{"sinr": sinr, "capacity": capacity} for capacity, sinr in RATES.items()]},
    "margin": {"beta": 2, "margin": "3 dB"},
}
THREE_DB = 10**0.3
ALPHA = 3.5
TIE = 1e-6
"""Power control meets thresholds exactly, and ns-3 wants more than the threshold."""


@pytest.fixture(scope="module")
def driver(tmp_path_factory):
    program = tmp_path_factory.mktemp("ns3") / "receiver"
    # By name, since the flags of Debian's pkg-config files do not link.
    libraries = [f"-lns3-{module}" for module in ("spectrum", "propagation", "mobility", "network", "core")]
    source = Path(__file__).with_name("ns3_receiver.cc")
    subprocess.run(["g++", "-std=c++17", source, "-o", program, *libraries], check=True)
    return program


@cache
def solved(case):
    problem = wmf.Problem(
        network={"nodes": NODES, "range": 1.4},
        interference={"type": "sinr", "alpha": ALPHA} | CASES[case],
        demands={"pattern": "all_to_all"},
        blocks=["max_min_fairness"],
    )
    return wmf.solve(problem)


def lost(driver, case, result):
    """The slot, sender and receiver of all that ns-3 does not receive. The physics is the case's, not wmf's reading."""
    physics, nodes = CASES[case], result.problem.network.nodes
    number = {node.id: place for place, node in enumerate(nodes)}
    margin = THREE_DB if "margin" in physics else 1
    words = [ALPHA, physics.get("noise", 0), physics.get("channels", 1), len(nodes), len(result.slots)]
    words += [coordinate for node in nodes for coordinate in (node.x, node.y)]
    for slot in result.slots:
        words.append(len(slot.links))
        for sent in slot.links:
            threshold = (RATES[sent.capacity] if "rates" in physics else physics["beta"]) * margin * (1 - TIE)
            words += [number[sent.source], number[sent.target], sent.channel, sent.power, threshold]
    played = subprocess.run([driver], input=" ".join(map(str, words)), stdout=subprocess.PIPE, text=True, check=True)
    return {
        (place, sent.source, sent.target)
        for place, (slot, verdicts) in enumerate(zip(result.slots, played.stdout.splitlines(), strict=True))
        for sent, verdict in zip(slot.links, verdicts, strict=True)
        if verdict != "1"
    }


def merged(one, other):
    """Without the links that would put a node in two transmissions, so that only interference can spoil any."""
    busy = {node for sent in one.links for node in (sent.source, sent.target)}
    return Slot(count=1, links=(*one.links, *(sent for sent in other.links if not busy & {sent.source, sent.target})))


@pytest.mark.parametrize("case", CASES)
def test_every_transmission_arrives(case, driver):
    result = solved(case)
    assert any(len(slot.links) > len({sent.channel for sent in slot.links}) for slot in result.slots), "no interference"
    assert lost(driver, case, result) == set()


@pytest.mark.parametrize("case", CASES)
def test_merged_slots_lose_just_the_transmissions_that_the_verifier_refuses(case, driver):
    result = solved(case)
    slots = tuple(merged(*pair) for pair in islice(permutations(result.slots, 2), 200))
    crowded = result.model_copy(update={"slots": slots, "frame": len(slots), "order": ()})
    faults = "\n".join(slot_faults(Setting(crowded), crowded))
    refused = {(int(slot), a, b) for slot, a, b in re.findall(r"slot (\d+): .*?(\w+)->(\w+) has an SINR", faults)}
    assert 0 < len(refused) < sum(len(slot.links) for slot in slots)
    assert lost(driver, case, crowded) == refused


def test_a_result_without_the_margin_does_not_have_it_by_chance(driver):
    assert lost(driver, "margin", solved("uniform"))
