"""Which transmissions the verifier lets share a slot."""

import random

import pytest
from oracle import MODELS, Radio, combine, random_spec
from support.handwritten import RULE, SENT, chain, changed, faults, line, schedule

import wmf


@pytest.mark.parametrize(
    ("slot", "fields", "rule", "words"),
    [
        ("ab bc", {"antennas": 2}, {}, "node b sends and receives at once"),
        ("ab ab", {"antennas": 2}, {}, "a->b appears 2 times"),
        ("ba bc", {}, {}, "node b is in 2 links, and has antennas for 1"),
        ("ba bc", {"antennas": 2}, {}, ""),
        ("ab cb", {"antennas": 2}, {}, ""),
        ("ba bc", {}, {"beamwidth": 90, "multi_beam": True}, ""),
        ("ba bc", {}, {"multi_beam": True}, "in each other's beams"),
        ("ab cd", {"antennas": 2}, {}, "c->d conflicts with a->b"),
        ("ab cd", {"antennas": 2}, {"aligned_terminals": True}, ""),
        ("ab cd", {}, {"aligned_terminals": True}, "2 terminal links run together, and aligned_terminals allows 1"),
    ],
)
def test_the_rules_of_nodes(slot, fields, rule, words):
    rule = {"type": "directional", "beamwidth": 360, "range": 1} | rule
    found = faults(schedule([slot], slot.split(), nodes=line(**fields), **rule))
    assert words in found if words else not found


def test_a_terminal_link_shares_its_channel_with_no_other_kind():
    data = schedule(["ab cd", "bc de"], ["abcde"], nodes=line("abcde", antennas=2), type="k_hop", k=1)
    assert faults(data) == ""
    assert "terminal link a->b runs beside c->d" in faults(changed(data, {f"{RULE}.aligned_terminals": True}))


def test_radios():
    data = changed(schedule(["ab bc"], ["abc"], type="k_hop", k=2, channels=2), {f"{SENT}.channel": 1})
    assert faults(data) == "slot 0: node b uses 2 channels, and has radios for 1"
    assert faults(changed(data, {"problem.network.nodes.1.radios": 2})) == ""


@pytest.mark.parametrize("kind", ["ieee80211", "protocol", "transmitter"])
def test_a_tie_in_distance_is_a_conflict(kind):
    assert "conflicts" in faults(schedule(["ab cd"], ["ab", "cd"], type=kind, radius=1 - 5e-10))
    assert faults(schedule(["ab cd"], ["ab", "cd"], type=kind, radius=1 - 2e-9)) == ""


def test_a_tie_in_sinr_is_met():
    assert faults(chain(beta=10 * (1 + 5e-10))) == ""


def test_the_edge_of_a_beam_is_outside():
    # Side by side on a square, each receiver is 45 degrees off the other's axis.
    square = changed(line(), {"2.x": 0, "2.y": 1, "3.x": 1, "3.y": 1})
    data = schedule(["ab cd"], ["ab", "cd"], nodes=square, type="directional", beamwidth=90 + 1e-8, range=2)
    assert faults(data) == ""
    assert "beams" in faults(changed(data, {f"{RULE}.beamwidth": 90.001}))


def idle_result(spec, radio):
    """A result for the spec, with nothing sent yet."""
    nodes = [
        node | {kind: radio.equipment(node["id"], kind) for kind in ("radios", "antennas")}
        for node in spec["network"]["nodes"]
    ]
    links = [it | {"source": a, "target": b, "capacity": radio.capacity((a, b))} for (a, b), it in radio.links.items()]
    network = spec["network"] | {"nodes": nodes, "links": links, "directed": True, "range": None}
    ends = [{key: it for key, it in demand.items() if key not in ("weight", "rate")} for demand in spec["demands"]]
    return dict.fromkeys(("relaxation", "fractional", "objective", "bound"), 0) | {
        "status": "optimal",
        "frame": 1,
        "demands": [demand | {"throughput": 0, "routes": []} for demand in ends],
        "problem": wmf.Problem(**spec | {"network": network, "blocks": ["flow_conservation", "total_throughput"]}),
    }


ANYWHERE = "antennas channels", "aligned_terminals", "lat_lon antennas", "grid directed", "coincident"
BEAMS = "multi_beam grid", "multi_beam antennas"
POWERS = "gains mean_power", "rates power_levels", "power_range", "stated_powers", "linear_power coincident lat_lon"
SETTINGS = [f"{model} {more}" for model in MODELS for more in (*ANYWHERE, *BEAMS, *POWERS)]


@pytest.mark.parametrize("features", [features for features in SETTINGS if combine(*features.split())])
def test_random_slots_are_judged_as_the_oracle_judges_them(features):
    verdicts = set()
    for seed in range(2):
        spec, rng = random_spec(seed, *features.split()), random.Random(seed)
        radio = Radio(spec)
        data, groups = idle_result(spec, radio), [[] for _ in range(radio.channels)]
        # A walk along the edge of what is feasible: add a link, and take one away whenever the slot fails.
        for _ in range(60):
            group, mode = rng.choice(groups), rng.choice(radio.modes)
            if "power_range" in features:
                mode = mode._replace(power=rng.uniform(*radio.rule["power_range"]))
            group.append(mode)
            feasible = radio.radios_suffice(groups) and all(radio.fit(group) for group in groups if group)
            links = [mode._asdict() | {"channel": c, "busy": 0} for c, group in enumerate(groups) for mode in group]
            found = faults(data | {"slots": [{"count": 1, "links": links}]})
            assert feasible == (not found), (seed, links, found)
            verdicts.add(feasible)
            if not feasible:
                group.pop()
                if group and rng.random() < 0.2:
                    group.pop(0)
    assert verdicts == {True, False}
