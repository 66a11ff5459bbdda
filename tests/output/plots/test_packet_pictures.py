"""Pictures of whole packets, of margins and of fading."""

import io
import math
from functools import cache

import numpy as np
import pytest
from support.drawn import ODD_NAMES, chain, shapes, solved, words

import wmf


@cache
def with_retries():
    """Two tries from a to b, a cable to c, and one try to d. Another packet leaves c first."""
    links = [
        {"source": "a", "target": "b", "quality": 0.9},
        {"source": "b", "target": "c", "wired": True},
        {"source": "c", "target": "d"},
    ]
    demands = [
        {"source": "a", "target": "d", "packets": 1, "delivery": 0.98, "deadline": 50},
        {"source": "c", "target": "d", "packets": 1, "deadline": 1},
    ]
    network, rule = {"nodes": [{"id": node} for node in "abcd"], "links": links}, {"type": "k_hop", "k": 1}
    return wmf.solve(wmf.Problem(network=network, interference=rule, demands=demands, blocks=["shortest_frame"]))


def line(figure, name):
    (found,) = figure.findobj(lambda artist: artist.get_gid() == name)
    return found.get_xydata()


def test_lines_follow_the_hops():
    figure = wmf.plot(with_retries(), kind="packets")
    rows = [label.get_text() for label in figure.axes[0].get_yticklabels()]

    def drawn(part):
        return sorted((x0, x1, rows[round(y0)] + rows[round(y1)]) for (x0, y0), (x1, y1) in shapes(figure, part))

    assert rows == list("dcba")
    assert drawn("hops") == [(-0.5, 0.5, "ab"), (-0.5, 0.5, "cd"), (1.5, 2.5, "cd")]
    assert drawn("retries") == [(0.5, 1.5, "ab")]
    assert drawn("cables") == [(1.5, 1.5, "bc")]
    assert drawn("waits") == [(-0.5, 0.5, "aa"), (0.5, 1.5, "bb")]
    assert [(x, rows[round(y)]) for x, y in line(figure, "deadlines")] == [(0.5, "d")]
    assert "2 packets arrive within 3 slots" in figure.description and "are left out" in figure.description


def test_waiting_packets_lie_side_by_side_and_names_stay_text(tmp_path):
    a, b, c = ODD_NAMES[2], ODD_NAMES[3], ODD_NAMES[5]
    demands = [{"source": a, "target": b, "packets": 4}, {"source": b, "target": c, "packets": 1}]
    result = wmf.solve(chain([a, b, c], demands=demands, blocks=["shortest_frame"]))
    figure = wmf.plot(result, tmp_path / "packets.svg", kind="packets")
    assert len({start[1] for start, _ in shapes(figure, "hops")}) == 5
    assert f">{b}</text>" in (tmp_path / "packets.svg").read_text(encoding="utf-8")


def test_rates_have_no_packets_to_draw():
    with pytest.raises(wmf.InputError, match="shortest_frame"):
        wmf.plot(solved("instances/chain.yaml"), kind="packets")


def test_the_lp_is_not_drawn_for_whole_packets():
    with pytest.raises(wmf.InputError, match="kind packets"):
        wmf.plot(with_retries(), kind="relaxation")


def test_the_report_and_the_history_speak_of_packets_and_slots():
    wmf.report(with_retries(), page := io.StringIO())
    assert '<img id="packets"' in page.getvalue() and "<h1>2 packets arrive within 3 slots" in page.getvalue()
    texts = words(wmf.plot(with_retries(), kind="history"))
    assert "shortest frame found: 3" in texts and "slots in the frame" in texts


def test_the_key_names_every_channel_and_cells_stay_visible():
    demands = [{"source": a, "target": b, "packets": 1} for a, b in ("ab", "cd", "ef", "gh", "ij", "kl")]
    rule = {"type": "ieee80211", "radius": 99, "channels": 6}
    result = wmf.solve(chain("abcdefghijkl", interference=rule, demands=demands, blocks=["shortest_frame"]))
    assert "channels 0, 5" in words(wmf.plot(result, kind="slot"))
    assert "channels 0, 5" in words(figure := wmf.plot(result, kind="timetable"))
    assert np.ptp(shapes(figure, "busy-5")[0][:, 1]) == pytest.approx(0.8)


def two_links(**rule):
    nodes = [{"id": name, "x": x, "y": 0} for name, x in zip("abcd", (0, 1, 5, 6), strict=True)]
    demands = [{"source": "a", "target": "b"}, {"source": "c", "target": "d"}]
    rule |= {"alpha": 2, "beta": 2, "noise": 0.01}
    return wmf.solve(wmf.Problem(network={"nodes": nodes, "range": 1}, interference=rule, demands=demands))


def test_a_slot_marks_the_margin():
    figure = wmf.plot(two_links(type="sinr", margin="3 dB"), kind="slot")
    assert line(figure, "margin")[:, 0] == pytest.approx([10 * math.log10(2) + 3] * 2)
    assert "A margin of 3 dB" in figure.description


def test_a_slot_under_fading_shows_the_sums():
    figure = wmf.plot(result := two_links(type="rayleigh", outage=0.2), kind="slot")
    shares = [math.log1p(2 / distance**2) / (-math.log(0.8) - 0.02) for distance in (4, 6)]
    assert [bar.get_width() for bar in figure.axes[-1].patches] == pytest.approx(shares)
    assert [label.get_text() for label in figure.axes[-1].get_yticklabels()] == ["a → b", "c → d"]
    assert "`" not in figure.description
    wmf.report(result, page := io.StringIO())
    assert "<p>exp(-beta N / S)" in page.getvalue()
