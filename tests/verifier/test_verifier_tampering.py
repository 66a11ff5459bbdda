"""A sound result passes, and each way to spoil it is named."""

import math
from dataclasses import replace

import pytest
from support.handwritten import RULE, SENT, chain, changed, faults, schedule

import wmf
from wmf.verifier import verify, violations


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


ROUTE = "demands.0.routes.0"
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


def test_a_block_that_was_not_recorded_cannot_be_checked():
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
