"""What the pictures show, read back from their shapes and their text."""

import math
import re
from itertools import combinations, pairwise
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
from oracle import MODELS, Radio, random_spec
from support.drawn import ODD_NAMES, chain, oddly_named, shapes, solved, words
from support.paths import ROOT
from typer.testing import CliRunner

import wmf
from wmf.cli import app
from wmf.output.plots.gathering import gathered
from wmf.output.plots.reading import Reading

CHAIN, VILLAGE = "instances/chain.yaml", "instances/village.yaml"
KINDS = "network", "timetable", "slot", "history", "region"


def svg_texts(path):
    return [element.text for element in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def test_arrows_follow_the_traffic_and_widen_with_it():
    result = solved(VILLAGE)
    figure, loads = wmf.plot(result), {}
    for route in (route for got in result.demands for route in got.routes):
        for hop in zip(route.path, route.path[1:], strict=False):
            loads[hop] = loads.get(hop, 0) + route.rate
    position = {node.id: np.array([node.x, node.y]) for node in result.problem.network.nodes}
    drawn = {round(np.arctan2(*(a[3] - (a[0] + a[6]) / 2)), 5): math.dist(a[0], a[6]) for a in shapes(figure, "arrows")}
    due = {round(np.arctan2(*(position[b] - position[a])), 5): load for (a, b), load in loads.items()}
    scale = max(drawn.values()) / max(due.values())
    assert drawn == pytest.approx({direction: scale * load for direction, load in due.items()})
    assert {f"{load:.3g}" for load in loads.values()} | position.keys() <= set(words(figure))


def test_only_links_with_a_price_are_drawn_as_bottlenecks():
    # The slow link fills all the time there is; the demand beyond the idle one has room to spare.
    links = [("a", "b", 1), ("c", "d", 9), ("b", "c", 1)]
    network = {
        "nodes": [{"id": v} for v in "abcd"],
        "links": [{"source": a, "target": b, "capacity": c} for a, b, c in links],
    }
    demands = [{"source": a, "target": b} for a, b, _ in links[:2]]
    problem = wmf.Problem(
        network=network, interference={"type": "k_hop", "k": 1}, demands=demands, blocks=["max_min_fairness"]
    )
    figure = wmf.plot(wmf.solve(problem))
    (arrows,) = figure.findobj(lambda artist: artist.get_gid() == "arrows")
    names = {text.get_text(): text.get_position() for text in figure.axes[0].texts}
    reddish = {
        min("abcd", key=lambda v: math.dist(names[v], corners[0])): red > blue
        for corners, (red, _, blue, _) in zip(shapes(figure, "arrows"), arrows.get_facecolor(), strict=True)
    }
    assert reddish == {"a": True, "c": False}


@pytest.mark.parametrize("frame", [3, 7, 3000])
def test_the_timetable_of_a_chain_pairs_links_three_apart(frame):
    result = wmf.solve(chain("abcdefg", schedule={"frame": frame}))
    figure = wmf.plot(result, kind="timetable")
    assert [label.get_text()[0] for label in figure.axes[0].get_yticklabels()] == list("abcdef")
    cells = [(round(box[:, 1].mean()), box[:, 0].min(), box[:, 0].max()) for box in shapes(figure.axes[0], "busy-0")]
    overlaps = {abs(a[0] - b[0]) for a, b in combinations(cells, 2) if min(a[2], b[2]) - max(a[1], b[1]) > 1e-9}
    assert min(overlaps) == 3
    for row in range(6):
        # Short frames leave a thin gap between slots.
        assert sum(end - start for own, start, end in cells if own == row) == pytest.approx(frame // 3, rel=0.081)


def test_a_long_timetable_has_wide_bars_and_its_first_slots_in_order():
    result = wmf.solve(chain("abcdefg", schedule={"frame": 300}))
    whole, first = wmf.plot(result, kind="timetable").axes[:2]
    assert [np.ptp(box[:, 0]) for box in shapes(whole, "busy-0")] == pytest.approx([100] * 6)
    drawn = {(round(box[:4, 0].mean()), "abcdef"[round(box[:, 1].mean())]) for box in shapes(first, "busy-0")}
    assert drawn == {(time, sent.source) for time in range(30) for sent in result.slots[result.order[time]].links}


def test_gathering_puts_like_slots_side_by_side():
    """On a ring of five, each link has two slots, and each slot shares a link with two others."""
    reading = Reading(solved("tests/cases/ring-of-five.yaml"))
    slots = [{sent.source for sent in reading.transmissions(step)} for step in gathered(reading, list(range(5)))]
    assert [len(one & other) for one, other in pairwise(slots)] == [1] * 4


def test_a_slot_states_the_sinr_of_the_formula():
    nodes = [{"id": name, "x": x, "y": 0} for name, x in zip("abcd", (0, 1, 4, 5), strict=True)]
    problem = wmf.Problem(
        network={"nodes": nodes, "range": 1},
        interference={"type": "sinr", "alpha": 2, "beta": 2, "noise": 0.01},
        demands=[{"source": "a", "target": "b"}, {"source": "c", "target": "d"}],
    )
    spare = [f"{10 * math.log10(1 / (0.01 + distance**-2) / 2):.2f} dB to spare" for distance in (3, 5)]
    assert [text for text in words(wmf.plot(wmf.solve(problem), kind="slot")) if "spare" in text] == spare


@pytest.mark.parametrize(
    "feature", ["sinr", "rates", "power_range", "power_levels", "channels", "antennas", "aligned_terminals"]
)
def test_margins_vanish_where_the_verifier_starts_to_object(feature):
    result = wmf.solve(wmf.Problem(**random_spec(1, *dict.fromkeys(["sinr", feature]))))
    reading, rule = Reading(result), result.problem.interference
    margin = min(np.subtract(*reading.sinr(slot.links)).min() for slot in result.slots)

    def verify_with_thresholds_raised_by(decibels):
        factor = 10 ** (decibels / 10)
        rates = rule.rates and tuple(rate.model_copy(update={"sinr": rate.sinr * factor}) for rate in rule.rates)
        stricter = rule.model_copy(update={"rates": rates} if rates else {"beta": rule.beta * factor})
        wmf.verify(result.model_copy(update={"problem": result.problem.model_copy(update={"interference": stricter})}))

    verify_with_thresholds_raised_by(min(margin, 100) - 0.001)
    if math.isfinite(margin):
        with pytest.raises(wmf.VerificationError, match="SINR"):
            verify_with_thresholds_raised_by(margin + 0.001)


@pytest.mark.parametrize("model", [model for model in MODELS if model != "sinr"])
def test_conflicts_match_enumeration(model):
    spec = random_spec(2, model, "max_min_fairness")
    reading = Reading(wmf.solve(wmf.Problem(**spec)))
    together = {frozenset(mode.link for mode in slot) for slot in Radio(spec).slots() if len(slot) == 2}
    name = reading.network.links
    for link in reading.used:
        due = [other for other in reading.used if other != link and {name[link], name[other]} not in together]
        assert reading.rivals(link).tolist() == due


def test_a_slot_shows_who_sends_and_who_waits():
    for slot in range(3):
        figure = wmf.plot(solved(CHAIN), kind="slot", slot=slot)
        assert (len(shapes(figure, "arrows")), len(shapes(figure, "waiting"))) == (2, 4)
        assert f"Slot {slot} in a frame of 3" in figure.description


def test_the_history_ends_at_the_value_and_the_bound():
    result = solved("tests/cases/ring-of-five.yaml")
    figure = wmf.plot(result, kind="history")
    lines = {line.get_gid(): line.get_ydata() for line in figure.axes[0].lines}
    assert (lines["value"][-1], lines["bound"][-1]) == pytest.approx((0.4, 0.4))
    assert "the LP's value: 0.5" in words(figure)
    assert figure.axes[0].get_ylim()[0] < 0.4 < 0.5 < figure.axes[0].get_ylim()[1]


def test_a_small_solve_is_drawn_by_round_and_one_cut_short_by_time():
    heard = []
    result = wmf.solve(wmf.load(ROOT / "tests/cases/mycielski-23.yaml"), progress=heard.append)
    (axes,) = wmf.plot(result, kind="history").axes
    lines = {line.get_gid(): line for line in axes.lines}
    assert axes.get_xlabel() == "round"
    assert list(lines["value"].get_xdata()) == list(range(1, len(lines["value"].get_xdata()) + 1))
    for name, line in ((name, lines[name]) for name in ("value", "bound")):
        drawn = {round(y, 5) for y in line.get_ydata() if np.isfinite(y)}
        assert drawn == {round(y, 5) for now in heard if (y := getattr(now, name)) is not None}

    cut_short = result.model_copy(update={"run": result.run.model_copy(update={"ended": "time_limit"})})
    assert wmf.plot(cut_short, kind="history").axes[0].get_xlabel() == "seconds"


@pytest.mark.parametrize("kind", [*KINDS, "relaxation"])
def test_names_stay_text_whatever_the_users_settings(kind, tmp_path):
    with mpl.rc_context({"text.usetex": True, "svg.fonttype": "path"}):
        wmf.plot(oddly_named(), tmp_path / "odd.svg", kind=kind)
    texts = " ".join(svg_texts(tmp_path / "odd.svg"))
    assert ("<b>$x_$" if kind == "history" else ODD_NAMES[2]) in texts
    assert not re.search("<script|<img|<b>", (tmp_path / "odd.svg").read_text())


def test_a_png_warns_of_letters_that_the_font_lacks(tmp_path, caplog):
    wmf.plot(oddly_named(), tmp_path / "odd.png")
    assert (tmp_path / "odd.png").read_bytes().startswith(b"\x89PNG")
    assert caplog.text.count("the font lacks") == 1


def test_a_result_that_carries_nothing_can_be_drawn(tmp_path):
    demands = [{"source": "a", "target": "c", "max_rate": 0}, {"source": "c", "target": "a", "max_rate": 0}]
    result = wmf.solve(chain("abc", demands=demands))
    for kind in KINDS:
        wmf.plot(result, tmp_path / "nothing.svg", kind=kind)
        assert "nan" not in (tmp_path / "nothing.svg").read_text()
    wmf.report(result, tmp_path / "nothing.html")
    assert "Each of 2 demands gets 0" in (tmp_path / "nothing.html").read_text()


def test_the_same_result_gives_the_same_file(tmp_path):
    for name in "one.svg", "two.svg":
        wmf.plot(solved(VILLAGE), tmp_path / name, layout="links")
    assert (tmp_path / "one.svg").read_bytes() == (tmp_path / "two.svg").read_bytes()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.pdf", {}, "PNG or SVG"),
        ("missing/a.png", {}, "cannot write"),
        ("a.png", {"kind": "timetabel"}, "Did you mean 'timetable'"),
        ("a.png", {"layout": "map"}, "unknown layout"),
        ("a.png", {"kind": "slot", "slot": 3}, "from 0 to 2"),
        ("a.png", {"kind": "slot", "slot": -1}, "from 0 to 2"),
        ("a.png", {"slot": 0}, "choose the kind slot"),
        ("a.png", {"kind": "region", "time_limit": 0}, "positive number"),
    ],
)
def test_bad_options_are_refused(name, options, message, tmp_path):
    with pytest.raises(wmf.InputError, match=message):
        wmf.plot(solved(CHAIN), tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_only_a_sound_result_is_drawn(tmp_path):
    with pytest.raises(wmf.InputError, match="a Problem is not a result"):
        wmf.plot(chain("ab"))
    with pytest.raises(wmf.VerificationError):
        wmf.report(solved(CHAIN).model_copy(update={"frame": 2}), tmp_path / "a.html")


def test_the_commands(tmp_path, monkeypatch):
    def run(line):
        return CliRunner().invoke(app, line, catch_exceptions=False).exit_code

    monkeypatch.chdir(tmp_path)
    solved(VILLAGE).save("r.json")
    assert run("plot r.json -o a.svg --kind slot --slot 1 --layout links") == 0
    assert any(text.startswith("Slot 1 ") for text in svg_texts("a.svg"))
    assert run("report r.json -o a.html") == 0
    assert "Each of 9 demands gets 5.4 Mbit/s" in (tmp_path / "a.html").read_text()
    with pytest.raises(wmf.InputError, match=r"^r.json: problem.demands: a capacity region needs two demands"):
        run("plot r.json -o b.png --kind region")
    with pytest.raises(wmf.InputError, match=r"^--time-limit: it has no bearing on the kind network"):
        run("plot r.json -o b.png --time-limit 3")
