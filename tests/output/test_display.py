"""Problems, results and pictures in Jupyter."""

from xml.etree import ElementTree

from support.drawn import ODD_NAMES, chain, oddly_named, solved
from support.paths import ROOT

import wmf


def cells(shown):
    return [cell.text for cell in ElementTree.fromstring(shown._repr_html_()).iter("td")]


def test_a_result_shows_its_values_and_demands():
    result = solved("instances/chain.yaml")
    assert {"schedule", "0.333333 (1/3)", "n0 -> n6"} <= set(cells(result))
    assert repr(result).startswith("Result(status='optimal', objective=0.333")


def test_a_problem_shows_what_it_states_without_reading_its_files():
    problem = wmf.load(ROOT / "instances/chain.yaml")
    assert cells(problem)[::2] == ["network", "interference", "demands"]
    assert cells(problem)[1::2] == ["generate: chain (nodes: 7)", "ieee80211 (radius: 1)", "(source: n0, target: n6)"]
    assert "file: nowhere.csv" in repr(chain("ab", network={"file": "nowhere.csv"}))


def test_the_display_is_short_whatever_the_size():
    small = solved("instances/village.yaml")
    problem = small.problem.model_copy(update={"demands": small.problem.demands * 20_000})
    large = small.model_copy(
        update={"demands": small.demands * 20_000, "problem": problem, "warnings": ("w" * 9999,) * 99}
    )
    for shown in large, problem:
        assert max(len(repr(shown)), len(str(shown))) < 1000
        assert len(shown._repr_html_()) < 6000
    assert "and 179,996 more" in repr(problem)


def test_names_stay_text():
    for shown in oddly_named(), oddly_named().problem:
        assert any(ODD_NAMES[0] in cell for cell in cells(shown))
        assert {element.tag for element in ElementTree.fromstring(shown._repr_html_()).iter()}.isdisjoint(
            {"img", "script"}
        )


def test_a_picture_shows_itself():
    assert wmf.plot(solved("instances/chain.yaml"))._repr_png_().startswith(b"\x89PNG")
