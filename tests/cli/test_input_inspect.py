"""`wmf inspect` counts what a file holds, and its starting spec solves."""

import pytest
from support.input_samples import SAMPLES, write
from support.paths import FAULTS
from typer.testing import CliRunner

import wmf
from wmf.cli import app

MORE = {
    "dimacs": "p edge 3 1\ne 1 2\n",
    "degrees": "id,x,y\n010,20.5,10.5\nno,20.5,10.501\n",
    "faint": "source,target,rssi\na,b,-120\nb,a,-120\n",
    "one-way": '{"directed": true, "nodes": [{"id": 1}, {"id": 2}], "links": [{"source": 1, "target": 2}]}',
}


def inspected(*arguments):
    run = CliRunner().invoke(app, ["inspect", *map(str, arguments)])
    return run.stdout, run.exception


@pytest.mark.parametrize("name", SAMPLES | MORE)
def test_the_starting_spec_solves(tmp_path, name):
    text, error = inspected(write(tmp_path, (SAMPLES | MORE)[name]), "-o", tmp_path / "first.yaml")
    assert error is None and text.endswith((tmp_path / "first.yaml").read_text())
    assert wmf.solve(wmf.load(tmp_path / "first.yaml")).objective > 0


def test_the_figures_of_a_map():
    text, _ = inspected(FAULTS / "meshviewer-cables" / "map.json")
    for fact in "6 by radio and 0 wired", "2, of 3, 2 nodes", "1 to 2 (median 1)", "keep 2 cables", "cables: 100":
        assert fact in text
    text, _ = inspected(FAULTS / "meshviewer-uplinks" / "map.json")
    for fact in "gateways    1: server", "uplinks     1: ash", "1 node with no link", "pattern: gateways":
        assert fact in text
    assert "all 89 m" in inspected(FAULTS / "degrees-as-metres" / "poles.graphml")[0]


def test_a_spec_needs_no_demands(tmp_path):
    text, error = inspected(write(tmp_path, "network: {generate: {type: grid, rows: 3}}"))
    assert error is None and "24 by radio" in text and "sink: n4" in text


def test_a_spec_that_is_refused_is_still_described():
    text, error = inspected(FAULTS / "meshviewer-cables" / "spec.yaml", "--set", "unreachable=error")
    assert "2, of 3, 2 nodes" in text and "network.cables" in error.cure


def test_settings_reach_a_data_file():
    motes = FAULTS / "header-not-recognised" / "half.txt"
    assert "No starting spec" in inspected(motes)[0]
    assert "range: 5}" in inspected(motes, "--set", "network.columns={x: x_location, y: y_location}")[0]
