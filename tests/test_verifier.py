"""Results written by hand: the sound ones pass, and each way to spoil one is named."""

import math
import random
from dataclasses import replace
from itertools import pairwise

import pytest
from oracle import MODELS, Radio, combine, random_spec

import wmf
from wmf.verifier import verify, violations


def line(names="abcd", **fields):
    return [{"id": name, "x": x, "y": 0, "radios": 1, "antennas": 1} | fields for x, name in enumerate(names)]


def schedule(slots, routes, *, nodes=None, blocks=(), **interference):
    """A sound result as data, if the slots are feasible: "ab cd" is a slot, and "abc" a route for one slot's worth."""
    power = {"power": 1} if interference["type"] == "sinr" else {}
    sent = [[{"source": a, "target": b, "capacity": 1} for a, b in slot.split()] for slot in slots]
    hops, rate = sorted({hop for route in routes for hop in pairwise(route)}), 1 / len(slots)
    links = [{"source": a, "target": b, "capacity": 1} for a, b in sorted({*hops, *(hop[::-1] for hop in hops)})]
    demands = [{"source": route[0], "target": route[-1]} for route in routes]
    return dict.fromkeys(("relaxation", "fractional", "objective", "bound"), rate * len(routes)) | {
        "status": "optimal",
        "frame": len(slots),
        "slots": [{"count": 1, "links": [link | {"channel": 0} | power for link in slot]} for slot in sent],
        "demands": [
            demand | {"throughput": rate, "routes": [{"path": list(route), "rate": rate}]}
            for demand, route in zip(demands, routes, strict=True)
        ],
        "problem": {
            "network": {"nodes": nodes or line(), "links": links, "directed": True},
            "interference": interference,
            "demands": demands,
            "blocks": ["flow_conservation", "total_throughput", *blocks],
        },
    }


def chain(*blocks, **interference):
    """One link at a time along a->b->c->d, for a throughput of 1/3."""
    rule = {"type": "sinr", "alpha": 3, "beta": 2, "noise": 0.1} | interference
    return schedule(["ab", "bc", "cd"], ["abcd"], blocks=blocks, **rule)


def changed(data, changes):
    """Set fields, each named by a dotted path."""
    for path, value in changes.items():
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
        holder = data
        for key in parents:
            holder = holder[key]
        holder[last] = value
    return data


def faults(data):
    return "\n".join(violations(wmf.Result.model_validate(data)))


def row(of, **limits):
    return {"type": "linear", "name": "mine", "terms": [{"of": of}]} | limits


def test_a_sound_result_passes():
    assert verify(wmf.Result.model_validate(chain())) is None


def test_merged_slots():
    data = chain()
    data["slots"][0]["links"] += data["slots"].pop()["links"]
    # b hears c as loudly as a: 1 / (0.1 + 1).
    with pytest.raises(wmf.VerificationError, match=r"slot 0: a->b has an SINR of 0\.90909\d+, and needs 2"):
        verify(wmf.Result.model_validate(data))


def test_a_dropped_slot():
    data = chain()
    del data["slots"][1]
    assert faults(data) == "link b->c: the routes put 0.333333333 on it, and the frame carries 0"


def test_a_long_list_of_violations_is_cut_short():
    data = changed(chain(), {"frame": 2000, "slots": [chain()["slots"][0]] * 2000})
    with pytest.raises(wmf.VerificationError, match="and at least 992 more") as caught:
        verify(wmf.Result.model_validate(changed(data, {"problem.interference.noise": 1})))
    assert len(str(caught.value).splitlines()) == 10


SENT, ROUTE, RULE = "slots.0.links.0", "demands.0.routes.0", "problem.interference"
RATES = {f"{RULE}.beta": 1, f"{RULE}.rates": [{"sinr": 2, "capacity": 1}, {"sinr": 11, "capacity": 5}]}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"slots.0.count": 2}, "add up to 4, in a frame of 3"),
        ({"frame": 4}, "the frame carries 0.25"),
        ({"frame": 10**400}, "the frame carries 0"),
        ({"slots.0.count": 10**400}, "too extreme"),
        ({f"{SENT}.target": "c"}, "slot 0: a->c is not a link"),
        ({f"{SENT}.source": "z"}, "slot 0: z->b is not a link"),
        ({f"{SENT}.channel": 1}, "a->b is on channel 1"),
        ({f"{SENT}.capacity": 2, f"{SENT}.busy": 0.5}, "has the capacity 2, not the link's 1"),
        ({f"{SENT}.busy": 0.9999}, "link a->b"),
        ({f"{SENT}.power": 2}, "has the power 2, not 1"),
        ({f"{SENT}.power": None}, "states no power"),
        ({"problem.network.links.0.power": 3}, "has the power 1, not 3"),
        ({f"{RULE}.power": "mean", "problem.network.nodes.0.x": -3}, "has the power 1, not 8"),
        ({f"{RULE}.power_levels": [0.5, 2]}, "none of the power_levels"),
        ({f"{RULE}.power_range": [0.1, 0.5]}, "0.5 above the most allowed"),
        ({f"{RULE}.power_range": [2, 3]}, "1 below the least allowed"),
        ({f"{RULE}.beta": 10 * (1 + 3e-9)}, "has an SINR of 10, and needs 10.00000003"),
        ({f"{RULE}.noise": 0, "problem.network.gains": []}, "has an SINR of 0"),
        ({RULE: {"type": "k_hop", "k": 1}}, "states a power"),
        (RATES | {f"{SENT}.capacity": 2, f"{SENT}.busy": 0.5}, "none of the rates"),
        (RATES | {f"{SENT}.capacity": 5, f"{SENT}.busy": 0.2}, "has an SINR of 10, and needs 11"),
        ({"demands.0.throughput": 0.4}, "demand 0 (a -> d): its routes carry 0.333333333, and its throughput is 0.4"),
        ({"demands.0.throughput": 0.4, f"{ROUTE}.rate": 0.4}, "the routes put 0.4 on it"),
        ({f"{ROUTE}.path": list("abc")}, "a->b->c does not join its ends"),
        ({f"{ROUTE}.path": list("bcd")}, "b->c->d does not join its ends"),
        ({f"{ROUTE}.path": list("abd")}, "demand 0 (a -> d): it is routed over b->d, which is not a link"),
        ({f"{ROUTE}.path": list("ababcd")}, "visits a node twice"),
        ({"demands.0.target": "c"}, "other ends"),
        ({"demands": []}, "answers 0 demands"),
        ({"problem.demands.0.min_rate": 0.34}, "0.00667 below the least allowed, 0.34"),
        ({"problem.demands.0.max_rate": 0.33}, "0.00333 above the most allowed, 0.33"),
        ({"objective": 0.3}, "objective is 0.3, and the frame delivers 0.333333333"),
        ({"fractional": 0.3, "status": "feasible"}, "above fractional"),
        ({"bound": 0.3}, "above the bound"),
        ({"bound": 0.33334}, "the status is optimal"),
        ({"status": "feasible"}, "the status is feasible"),
        ({"problem.network.nodes.0.radios": None}, "not written out: network.nodes"),
        ({"problem.network.directed": False}, "not written out: network.links"),
        ({"problem.network.links.0.capacity": None}, "not written out: network.links"),
        ({"problem.demands": {"pattern": "all_to_all"}}, "not written out: demands"),
        ({"problem.model": "affectance"}, "not written out: the recipe"),
        ({"problem.blocks": ["flow_conservation"]}, "one objective block, not 0"),
        ({"problem.network.nodes.0.id": "b"}, "lists node b 2 times"),
        ({"problem.network.links.0.target": "z"}, "a->z does not join two of its nodes"),
        ({"problem.network.links.1": {"source": "a", "target": "b", "capacity": 9}}, "the link a->b 2 times"),
        ({"problem.demands.0.target": "z", "demands.0.target": "z"}, "a node that the network lacks"),
        ({"problem.network.nodes.0.x": None, "problem.network.nodes.0.y": None}, "needs x and y"),
        ({f"{RULE}.alpha": None}, "needs alpha"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_tampering(changes, words):
    assert words in faults(changed(chain(), changes))


@pytest.mark.parametrize("field", ["busy", "capacity", "power"])
@pytest.mark.parametrize("number", [math.nan, math.inf, -1])
def test_numbers_that_skipped_validation(field, number):
    result = wmf.Result.model_validate(chain())
    slot = result.slots[0].model_copy(update={"links": (replace(result.slots[0].links[0], **{field: number}),)})
    assert "out of range" in violations(result.model_copy(update={"slots": (slot, *result.slots[1:])}))[0]
    assert violations(result.model_copy(update={"bound": number}))


def test_a_block_that_was_not_recorded_cannot_be_checked(monkeypatch):
    monkeypatch.setattr("wmf.blocks.base.KNOWN_BLOCKS", {})

    class Stricter(wmf.blocks.PowerBudget):
        pass

    assert "must give way to its recorded_rows" in faults(chain(Stricter(limit=5)))


@pytest.mark.parametrize("scale", [1e-3, 1, 1e9])
def test_tolerances_follow_the_scale_of_the_slowest_link(scale):
    data = schedule(["ab cd"], ["ab", "cd"], type="k_hop", k=1)
    for link in *data["problem"]["network"]["links"], *data["slots"][0]["links"]:
        link["capacity"] = scale if link["source"] in "ab" else scale * 1e12
    changed(data, dict.fromkeys(("objective", "fractional", "bound"), scale * (1 + 1e12)))
    for error, sound in (1e-7, True), (1e-5, False):
        for got, rate in zip(data["demands"], (scale * (1 + error), scale * 1e12), strict=True):
            got["throughput"] = got["routes"][0]["rate"] = rate
        assert (faults(data) == "") == sound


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


@pytest.mark.parametrize(
    ("block", "words"),
    [
        ({"type": "power_budget", "limit": 1}, ""),
        ({"type": "power_budget", "limit": 0.99}, "the average power is 1, which is 0.01 above the most allowed"),
        (row("airtime", min=1, max=1), ""),
        (row("airtime", max=0.9), "block 'mine': its row is 1"),
        (row("energy", min=1.1), "0.1 below"),
        (row("load", max=0.9), "0.1 above"),
        (row("throughput", min=0.5), "its row is 0.333333333"),
        (row("airtime", max=0.5, for_each="node", terms=[{"of": "airtime", "links": {"at": "$each"}}]), "row 'b'"),
        (row("load", max=0.9, terms=[{"of": "load", "demands": {"index": 0}}]), "0.1 above"),
        (row("load", max=1, terms=[{"of": "load", "links": {"at": "z"}}]), "no node 'z'"),
        ({"type": "symmetric_affectance", "gamma": 1e-6}, ""),
    ],
)
def test_requirements(block, words):
    found = faults(chain(block))
    assert words in found if words else not found


def recorded():
    """Maximises 3 T - on + 1, where the binary `on` must be set for a->b to run."""
    on, airtime = {"of": "variable", "variable": "on"}, {"of": "airtime", "link": ["a", "b"], "coefficient": 1}
    block = {
        "type": "recorded_rows",
        "variables": [{"name": "on", "min": 0, "max": 1, "integer": True}],
        "rows": [{"name": "gate", "max": 0, "terms": [airtime, on | {"coefficient": -1e7}]}],
        "maximise": [{"of": "throughput", "demand": 0, "coefficient": 3}, on | {"coefficient": -1}],
        "offset": 1,
    }
    values = dict.fromkeys(("objective", "fractional", "bound"), 1)
    return changed(chain(), values | {"problem.blocks.1": block, "variables": {"on": 1}})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, ""),
        ({"variables.on": 0}, "the row 'gate' is 0.333333333"),
        ({"variables.on": 1e-7}, "the row 'gate' is 0.333333333"),
        ({"variables.on": 0.5}, "not an integer"),
        ({"variables.on": 2}, "'on' is 2, which is 1 above"),
        ({"variables": {}}, "'on' has no value"),
        ({"problem.blocks.1.offset": 0.5}, "the frame delivers 0.5"),
        ({"problem.blocks.1.maximise.0.demand": -1}, "demand -1, which the problem lacks"),
        ({"problem.blocks.1.rows.0.terms.0.link": ["a", "d"]}, "the link a->d, which the problem lacks"),
    ],
)
def test_recorded_rows(changes, words):
    found = faults(changed(recorded(), changes))
    assert words in found if words else not found


@pytest.mark.parametrize(
    ("objective", "value"),
    [
        ("total_throughput", 1 * 0.5 + 3 * 0.125),
        ("max_min_fairness", 0.5 / 8),
        ("lexicographic_max_min", 0.5 / 8),
        ("proportional_fairness", (0.5 * 0.125**3) ** (1 / 4)),
    ],
)
def test_objectives(objective, value):
    data = schedule(["ab", "cd"], ["ab", "cd"], type="k_hop", k=1)
    changed(data, {"slots.1.links.0.busy": 0.25, "demands.1.throughput": 0.125, "demands.1.routes.0.rate": 0.125})
    changed(data, {"problem.demands.0.rate": 8, "problem.demands.1.weight": 3, "problem.blocks.1": objective})
    assert faults(data | dict.fromkeys(("objective", "fractional", "bound"), value)) == ""
    assert "the frame delivers" in faults(data | dict.fromkeys(("objective", "fractional", "bound"), value * 1.0001))


def one_demand(data, throughput, **ends):
    """Gives all the routes to a single demand from a."""
    routes = [route for got in data["demands"] for route in got["routes"]]
    data["problem"]["demands"] = [{"source": "a"} | ends]
    data["demands"] = [{"source": "a", "throughput": throughput, "routes": routes} | ends]
    return data | dict.fromkeys(("objective", "fractional", "bound"), throughput)


def test_multicast_shares_links_and_serves_every_target():
    data = one_demand(schedule(["ab", "bc", "bd"], ["abc", "abd"], type="k_hop", k=1), 1 / 3, targets=["c", "d"])
    assert faults(data) == ""
    data["demands"][0]["routes"].pop()
    assert "its routes to d carry 0," in faults(data)


def test_any_of_may_split_unless_paths_are_single():
    data = one_demand(schedule(["ab", "ac"], ["ab", "ac"], type="k_hop", k=1), 1, any_of=["b", "c"])
    assert faults(data) == ""
    assert "2 routes under single_path" in faults(changed(data, {"problem.blocks.0": "single_path"}))


def test_filler_counts_as_flow_and_runs_in_circles():
    flow = row("load", min=1, terms=[{"of": "load", "demands": {"index": 0}}])
    data = schedule(["ab", "ab", "ba"], ["ab"], blocks=[flow], type="k_hop", k=1)
    there, back = {"path": ["a", "b"], "rate": 1 / 3}, {"path": ["b", "a"], "rate": 1 / 3}
    assert faults(changed(data, {"demands.0.filler": [there, back]})) == ""
    assert "link b->a" in faults(changed(data, {"demands.0.filler": []}))
    assert "not conserved at b" in faults(changed(data, {"demands.0.filler": [there], "slots.2.links.0.busy": 0}))


@pytest.mark.parametrize(("path", "sound"), [("abcf", True), ("adef", False), ("abef", False), ("acf", False)])
def test_manhattan_routing(path, sound):
    slots, grid = [a + b for a, b in pairwise(path)], line("abc") + line("def", y=1)
    data = changed(schedule(slots, [path], nodes=grid, type="k_hop", k=1), {"problem.blocks.0": "manhattan_routing"})
    assert faults(data) == "" if sound else "along the row and then the column" in faults(data)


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
