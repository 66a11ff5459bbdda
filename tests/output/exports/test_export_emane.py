"""EMANE schedules, read back under the rules of EMANE's schema and of its loader."""

import json
import re
from collections import Counter
from xml.etree import ElementTree

import pytest
from support.exporting import chain, exported, solved_case, solved_chain, table
from support.paths import CASES

import wmf
from wmf.output.exports.emane_event import Duty, datagram_sizes
from wmf.result import Slot, Transmission

VILLAGE = CASES.parent.parent / "instances" / "village.yaml"
COUNTING = r"[1-9][0-9]*"
FROM_ZERO = r"[0-9]+"
DECIMAL = r"-?[0-9]+(\.[0-9]+)?"
SETTINGS = {"frequency": COUNTING, "datarate": COUNTING, "power": DECIMAL}
ATTRIBUTES = {
    "emane-tdma-schedule": {},
    "structure": dict.fromkeys(("frames", "slots", "slotduration", "bandwidth"), COUNTING)
    | {"slotoverhead": FROM_ZERO},
    "multiframe": SETTINGS | {"class": "[0-3]"},
    "frame": {"index": "0"},
    "slot": {"index": f"{FROM_ZERO}(,{FROM_ZERO})*", "nodes": f"{COUNTING}(,{COUNTING})*"},
    "tx": SETTINGS | {"destination": COUNTING},
    "rx": {"frequency": COUNTING},
    "idle": {},
}


def read(path):
    """The structure, and by NEM and time what the NEM does, with the defaults filled in."""
    root = ElementTree.parse(path).getroot()
    for element in root.iter():
        rules = ATTRIBUTES[element.tag]
        assert element.attrib.keys() in (rules.keys(), rules.keys() - {"power"})
        assert all(re.fullmatch(rules[name], value) for name, value in element.attrib.items())
    structure, multiframe = root
    (frame,) = multiframe
    assert (structure.tag, multiframe.tag) == ("structure", "multiframe") and int(structure.get("slots")) < 2**16
    duties = {}
    for slot in frame:
        (action,) = slot
        for nem in slot.get("nodes").split(","):
            for time in map(int, slot.get("index").split(",")):
                assert (nem, time) not in duties and time < int(structure.get("slots"))
                duties[nem, time] = {"action": action.tag} | multiframe.attrib | action.attrib
    return structure.attrib, duties


def senders(path):
    return [duty for duty in read(path)[1].values() if duty["action"] == "tx"]


@pytest.mark.parametrize("case", ["chain", "one-radio", "power-control", "power-levels", "rates", "rate-limits"])
def test_the_schedule_holds_exactly_the_frame(case, tmp_path):
    result = solved_case(case)
    channels = result.problem.interference.channels
    frequencies = [f"{5 + channel} GHz" for channel in range(channels)]
    structure, duties = read(exported(result, "emane", tmp_path, frequencies=frequencies, rate_unit="2 Mbit/s"))
    node_of = {row["nem"]: row["node"] for row in table(result, "emane-nodes", tmp_path)}
    assert int(structure["slots"]) == result.frame
    assert duties.keys() == {(nem, time) for nem in node_of for time in range(result.frame)}

    slots = [set() for _ in range(result.frame)]
    for (nem, time), duty in duties.items():
        if duty["action"] == "tx":
            listener = duties[duty["destination"], time]
            assert (listener["action"], listener["frequency"]) == ("rx", duty["frequency"])
            channel, milliwatts = int(duty["frequency"]) / 1e9 - 5, 10 ** (float(duty["power"]) / 10)
            ends = node_of[nem], node_of[duty["destination"]]
            slots[time].add((*ends, channel, int(duty["datarate"]) / 2e6, f"{milliwatts:.7g}"))
    expected = Counter()
    for slot in result.slots:
        sent = ((t.source, t.target, t.channel, t.capacity, f"{t.power or 1:.7g}") for t in slot.links)
        expected[frozenset(sent)] += slot.count
    assert Counter(frozenset(slot) for slot in slots if slot) == expected


def test_unused_nodes_and_idle_slots_are_stated(tmp_path):
    problem = chain("abc", demands=[{"source": "a", "target": "b", "max_rate": 0.5}], schedule={"frame": 4})
    result = wmf.solve(problem)
    link = Transmission("a", "b", 0, 1.0)
    half_idle = result.model_copy(
        update={"slots": (result.slots[0].model_copy(update={"count": 2, "links": (link,)}),), "order": ()}
    )
    _, duties = read(exported(half_idle, "emane", tmp_path))
    assert [duties["1", time]["action"] for time in range(4)] == ["tx", "idle", "tx", "idle"]
    assert [duties["3", time]["action"] for time in range(4)] == ["idle"] * 4


@pytest.mark.parametrize(
    ("ids", "nems"),
    [("7 3 65534", [7, 3, 65534]), ("2 1 0", [1, 2, 3]), ("5 05 6", [1, 2, 3]), ("9 8 65535", [1, 2, 3])],
)
def test_ids_are_kept_only_if_all_are_numbers_of_emane(ids, nems, tmp_path):
    result = solved_chain(*ids.split())
    assert [int(row["nem"]) for row in table(result, "emane-nodes", tmp_path)] == nems
    comments = re.findall(r"<!-- NEM (\d+) is (.*) -->", exported(result, "emane", tmp_path).read_text())
    assert {json.loads(node): int(nem) for nem, node in comments} == dict(zip(ids.split(), nems, strict=True))


def test_options(tmp_path):
    options = {"slot_duration": 2500, "slot_overhead": 40, "bandwidth": "2 MHz", "frequencies": ["868.1MHz"]}
    path = exported(solved_chain(*"abc"), "emane", tmp_path, power="100 mW", rate_unit="250kbit/s", **options)
    stated = {"frames": "1", "slots": "2", "slotduration": "2500", "slotoverhead": "40", "bandwidth": "2000000"}
    assert read(path)[0] == stated
    assert {(tx["frequency"], tx["datarate"], tx["power"]) for tx in senders(path)} == {("868100000", "250000", "20")}


def solved_pairs(places, interference=None):
    """Nodes a, b, c and so on at these metres, or nowhere. The first sends to the second, the third to the fourth."""
    nodes = [{"id": node} | ({} if x is None else {"x": x, "y": 0}) for node, x in zip("abcd", places, strict=False)]
    pairs = [{"source": a, "target": b} for a, b in ("ab", "cd")[: len(places) // 2]]
    network = {"nodes": nodes, "links": pairs, "unit": "Mbit/s"}
    spec = {"network": network, "interference": interference or {"type": "k_hop", "k": 1}, "demands": pairs}
    return wmf.solve(wmf.Problem(**spec, blocks=["max_min_fairness"]))


@pytest.mark.parametrize(
    ("places", "overhead"),
    [
        ([0, 149], 1),
        ([0, 151], 2),
        ([0, 300, 90_000, 120_000], 101),
        ([None, None], 1),
        ([None, 0, 1000, 4000], 11),
    ],
)
def test_by_default_a_full_slot_arrives_a_microsecond_before_the_next(places, overhead, tmp_path, caplog):
    assert read(exported(solved_pairs(places), "emane", tmp_path))[0]["slotoverhead"] == str(overhead)
    assert "drops its full slots" not in caplog.text


@pytest.mark.parametrize(("metres", "given", "too_small"), [(3000, 10, True), (3000, 11, False), (100, 0, False)])
def test_a_given_overhead_stays_with_a_warning_if_it_is_too_small(metres, given, too_small, tmp_path, caplog):
    assert read(exported(solved_pairs([0, metres]), "emane", tmp_path, slot_overhead=given))[0]["slotoverhead"] == str(
        given
    )
    assert ("drops its full slots" in caplog.text) == too_small == ("--slot-overhead 11 or more" in caplog.text)


def test_a_link_longer_than_a_slot_is_refused_with_the_cure(tmp_path):
    result = solved_pairs([0, 600_000])
    with pytest.raises(wmf.InputError, match=r"slot_duration: .* 2,001 microseconds .* Give more than 2002"):
        exported(result, "emane", tmp_path)
    exported(result, "emane", tmp_path, slot_duration=2003)
    exported(result, "emane", tmp_path, slot_overhead=0)


@pytest.mark.parametrize(("duration", "empty"), [(8000, True), (8001, False)])
def test_a_slot_too_short_for_a_byte_is_announced(duration, empty, tmp_path, caplog):
    exported(solved_pairs([0, 1]), "emane", tmp_path, rate_unit="kbit/s", slot_duration=duration)
    assert ("less than one byte" in caplog.text) == empty


@pytest.mark.parametrize(
    ("changes", "heard"),
    [
        ({"noise": 0.009}, True),
        ({"noise": 0.011}, False),
        ({"noise": 0.011, "power_scale": 1.15}, True),
        ({"noise": 0.009, "beta": 95, "channels": 2}, False),
    ],
)
def test_a_receiver_that_hears_a_second_sender_is_announced(changes, heard, tmp_path, caplog):
    """The gain from c to b is 0.01. The high beta keeps the two links on different channels."""
    result = solved_pairs([0, 1, 11, 12], {"type": "sinr", "alpha": 2} | changes)
    assert [len(slot.links) for slot in result.slots] == [2]
    exported(result, "emane", tmp_path)
    assert ("node 'b' hears 'c' above the noise while it listens to 'a'" in caplog.text) == heard
    assert ("arrives first" in caplog.text) == heard


@pytest.mark.parametrize("order", [(0, 0, 1, 1, None), (1, None, 0, 1, 0)])
def test_the_schedule_and_the_timetable_follow_the_order(order, tmp_path):
    demand = {"source": "a", "target": "c", "max_rate": 0.4}
    result = wmf.solve(chain("abc", demands=[demand], schedule={"frame": 5}))
    slots = tuple(Slot(count=2, links=(Transmission(a, b, 0, 1.0),)) for a, b in ("ab", "bc"))
    result = result.model_copy(update={"slots": slots, "order": order})
    expected = {(time, "ab"[slot]) for time, slot in enumerate(order) if slot is not None}

    _, duties = read(exported(result, "emane", tmp_path))
    assert {(time, "abc"[int(nem) - 1]) for (nem, time), duty in duties.items() if duty["action"] == "tx"} == expected
    rows = table(result, "timetable", tmp_path)
    assert {(int(row["time"]), row["node"]) for row in rows if row["action"] == "send"} == expected


def test_channels_default_to_those_of_wifi(tmp_path):
    result = wmf.solve(chain("abcd", interference={"type": "k_hop", "k": 2, "channels": 2}))
    assert {tx["frequency"] for tx in senders(exported(result, "emane", tmp_path))} == {"2412000000", "2437000000"}


@pytest.mark.parametrize(("unit", "bits"), [("Gbps", 10**9), ("kbit/s", 1000), ("bit/s", 1), (None, 10**6)])
def test_data_rates_follow_the_unit_and_a_guess_is_announced(unit, bits, tmp_path, caplog):
    result = wmf.solve(chain("ab", network={"unit": unit, "capacity": 54}))
    assert [int(tx["datarate"]) for tx in senders(exported(result, "emane", tmp_path))] == [54 * bits]
    assert ("count as Mbit/s" in caplog.text) == (unit is None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"slot_duration": 0}, "slot_duration"),
        ({"slot_duration": 2**64}, "too large"),
        ({"slot_duration": 1}, "slot_duration: it leaves no time for data. Give more than 1,"),
        ({"slot_overhead": 1000}, "no time for data"),
        ({"frequencies": [2.4]}, "Write the unit"),
        ({"frequencies": ["2 GHz", "3 GHz"]}, "one for each channel"),
        ({"frequencies": ["2400 MHz", "2405 MHz"]}, "overlap"),
        ({"bandwidth": "wide"}, "bandwidth"),
        ({"rate_unit": "MB/s"}, "not a bit rate"),
        ({"rate_unit": "0.1 bit/s"}, "cannot hold a data rate"),
        ({"frequency": "2 GHz"}, "Did you mean 'frequencies'"),
    ],
)
def test_bad_options(options, message, tmp_path):
    with pytest.raises(wmf.InputError, match=message):
        exported(solved_chain(*"abc"), "emane", tmp_path, **options)


def test_powers_under_sinr_cannot_be_overridden(tmp_path):
    with pytest.raises(wmf.InputError, match="its own powers"):
        exported(solved_case("power-control"), "emane", tmp_path, power="1 W")


@pytest.mark.parametrize("case", ["channels", "mimo", "multi-beam"])
def test_a_node_in_two_transmissions_is_refused_with_the_cure(case, tmp_path):
    with pytest.raises(wmf.InputError, match=r"transmissions at once.*radios: 1"):
        exported(solved_case(case), "emane", tmp_path)


def test_the_longest_frame_that_fits_a_datagram(tmp_path):
    """Google's protobuf, given EMANE's messages, makes 65,495 and 65,516 bytes of the sender's two schedules."""
    longest, too_long = (wmf.solve(chain("ab", schedule={"frame": frame})) for frame in (3121, 3122))
    assert len(senders(exported(longest, "emane", tmp_path))) == 3121
    with pytest.raises(wmf.InputError, match=r"frame: .* node 'a' takes 65,516 bytes.* at most 65,507"):
        exported(too_long, "emane", tmp_path)


def test_the_size_counts_powers_idle_slots_and_long_numbers(tmp_path):
    """This size too is that of Google's protobuf."""
    problem = chain(["7", "300", "65534"], interference={"type": "sinr", "alpha": 3}, schedule={"frame": 20_000})
    in_turn = wmf.solve(problem).model_copy(update={"order": (0, 1) * 10_000})
    with pytest.raises(wmf.InputError, match="node '300' takes 473,572 bytes"):
        exported(in_turn, "emane", tmp_path)
    idle = Duty(range(20_000), [7], "idle")
    assert datagram_sizes({"slots": 20_000}, {"power": 0.0}, [idle]) == {7: 143_547}


@pytest.mark.parametrize("frame", [4000, 30_000])
def test_the_frame_that_the_cure_names_fits_and_is_not_much_too_short(frame, tmp_path):
    def export(frame):
        exported(wmf.solve(wmf.load(VILLAGE, {"schedule.frame": frame})), "emane", tmp_path)

    with pytest.raises(wmf.InputError, match="one UDP datagram") as refusal:
        export(frame)
    advised = int(re.search(r"--frame (\d+) or less", refusal.value.cure)[1])
    export(advised)
    with pytest.raises(wmf.InputError, match="one UDP datagram"):
        export(advised * 11 // 10)
