"""What the report tells a planner."""

import html
import io
import math
import re

import pytest
from support.drawn import chain, solved
from support.hills import POST, free_space_loss, over_the_ridge

import wmf
from wmf.output import measures
from wmf.output.plots.reading import Reading
from wmf.output.report import page


def topics(result, scenario=None):
    return {topic.anchor: topic for topic in page._topics(Reading(result, scenario))}


def rows(topic):
    """By the first cell, and then by column."""
    table = topic.tables[0]
    return {
        name: dict(zip(table.header[1:], rest, strict=True)) if table.header else rest for name, *rest in table.rows
    }


def test_a_link_over_the_plain_has_its_budget():
    signal = 17 + 2 * 20 - free_space_loss(7 * POST)
    links = rows(topics(over_the_ridge())["links"])
    assert links["south → far"] == {
        "length": "6.49 km",
        "bearing": "180°",
        "signal": f"{signal:.1f} dBm",
        "to spare": f"{math.floor(10 * (signal + 95 - 5)) / 10} dB",
        "ground": "clear",
        "sends at": "60 Mbit/s",
        "carries": "30 Mbit/s",
        "airtime": "50%",
    }
    assert (links["south → north"]["bearing"], links["south → north"]["ground"]) == ("0°", "blocked")


def test_the_weak_points_and_the_assumptions_are_named():
    found = topics(over_the_ridge())
    weak, assumed = rows(found["weaknesses"]), rows(found["assumptions"])
    assert {weak[kind][0] for kind in ("Blocked by the ground", "Weakest signal", "Least to spare")} == {
        "south → north"
    }
    assert found["assumptions"].remarks == [
        "5 GHz over terrain, antennas of 20 dBi, power 17 dBm, noise -95 dBm, a margin of 3 dB.",
        "Not modelled: protocol overhead, trees, buildings, rain.",
    ]
    assert assumed["Terrain"][0].startswith("N45E008.hgt") and "by 5 dB" in assumed["Reception"][0]
    assert "building" not in found and "failures" not in found


def test_the_dale_builds_on_the_ridge():
    # The mast takes in and hands on three houses' traffic at 150, one link at a time: 6 x / 150 = 1.
    # Max-min fairness leaves open whether a house near the exchange gets more.
    found = topics(result := solved("instances/dale.yaml"))
    most = round(max(it.throughput for it in result.demands), 6)
    assert found["service"].answer == ("25 Mbit/s" if most == 25 else f"25 to {most:g} Mbit/s")
    assert found["building"].answer == "1 site, for 5,200"
    assert rows(found["service"])["exchange → farm"] == {"gets": "25 Mbit/s", "by way of": "ridge"}
    assert rows(found["weaknesses"])["Busiest relay"] == ["ridge", "It passes on traffic for 3 of the 5 demands."]
    assert found["weaknesses"].answer == "exchange → ridge"


def test_a_study_without_units_or_positions_shows_neither():
    network = {"nodes": [{"id": v} for v in "abc"], "links": [{"source": a, "target": b} for a, b in ("ab", "bc")]}
    problem = chain("abc", network=network, interference={"type": "k_hop", "k": 1})
    wmf.report(wmf.solve(problem), written := io.StringIO())
    plan = written.getvalue().partition("<body>")[2].partition('<section id="summary">')[0]
    text = html.unescape(re.sub("<[^>]*>", " ", plan))
    assert re.search(r"a → b\s+1\s+0.5\s+50%", text) and not re.search("dB|bearing|length|trees|None|nan", text)


def test_failures_are_ranked_and_each_site_has_its_worst():
    # With one radio, a's time is shared: over 12 and 12 each gets 6. Without a - c, c is reached over b at 3.
    links = [{"source": a, "target": b, "capacity": c} for a, b, c in (("a", "b", 12), ("a", "c", 12), ("b", "c", 3))]
    scenarios = [
        {"name": "normal"},
        {"name": "cut", "without": {"links": [["a", "c"]]}},
        {"each_failure": {"nodes": ["b"]}},
    ]
    problem = wmf.Problem(
        network={"nodes": [{"id": v} for v in "abc"], "links": links},
        interference={"type": "k_hop", "k": 1},
        demands=[{"source": "a", "target": end} for end in "bc"],
        blocks=["max_min_fairness"],
        scenarios=scenarios,
    )
    found = topics(result := wmf.solve(problem))
    assert [row[:3] for row in found["failures"].tables[0].rows] == [
        ["without b", "b", "12"],
        ["cut", "", "2"],
        ["normal", "", "6"],
    ]
    assert found["failures"].remarks[-1] == "In 'cut', the least served gets 2."
    assert [(it["gets"], it["at worst"]) for it in rows(found["service"]).values()] == [("6", "2")] * 2
    assert rows(topics(result, "without b")["service"]) == {
        "a → c": {"gets": "12", "at worst": "2", "by way of": "direct"}
    }


def test_fading_states_its_power_and_noise():
    rule = {"type": "rayleigh", "alpha": 2, "power_scale": "100 mW", "noise": "-90 dBm"}
    assumed = rows(topics(wmf.solve(chain("ab", interference=rule).replace({"network.unit": "Mbit/s"})))["assumptions"])
    assert assumed["Transmit power"] + assumed["Noise"] == ["20 dBm.", "-90 dBm at each receiver."]


def test_packets_are_counted_in_slots():
    demands = [{"source": "a", "target": "c", "packets": 2, "deadline": 9}]
    found = topics(wmf.solve(chain("abc", demands=demands, blocks=["shortest_frame"])))
    assert found["service"].answer == "2 packets in 4 slots" and "carries" not in found["links"].tables[0].header
    assert list(rows(found["service"])["a → c"].values()) == ["2", "4 slots", "9 slots", "b"]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (measures.direction(359.7), "0°"),
        (measures.distance(999.6), "1.00 km"),
        (measures.level(-0.01, "dB"), "0 dB"),
        (measures.span([2000, 50], measures.distance), "50 m to 2.00 km"),
        (measures.span([-50, -60.04], measures.signal), "-60.0 to -50.0 dBm"),
    ],
)
def test_figures_at_their_edges(words, expected):
    assert words == expected
