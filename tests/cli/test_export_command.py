"""`wmf export`."""

import pytest
from support.exporting import exported, run, solved_chain
from support.paths import CASES

import wmf
from wmf.output.exports import FORMATS

SPEC = CASES / "chain.yaml"


@pytest.fixture
def result(tmp_path):
    solved_chain(*"abc").save(path := tmp_path / "result.json")
    return path


@pytest.mark.parametrize("format", FORMATS)
def test_the_command_writes_what_python_writes(format, result, tmp_path, capsys):
    path, load = (result, wmf.load_result) if FORMATS[format].made_from is wmf.Result else (SPEC, wmf.load)
    assert run("export", path, "--format", format, "-o", output := tmp_path / "output.gz") == 0
    said = capsys.readouterr()
    assert said.out == "" and ("--max" in said.err if format == "mps" else said.err == "")
    assert output.read_bytes() == exported(load(path), format, tmp_path).read_bytes()


def test_help_names_every_format_and_option(capsys):
    assert run("export", "--help") == 0
    words = set(capsys.readouterr().out.replace("-\n" + " " * 32, "-").replace(",", " ").replace(".", " ").split())
    assert {*FORMATS, *(f"--{option.replace('_', '-')}" for option in FORMATS["emane"].options)} <= words


def test_options_reach_the_schedule(result, tmp_path):
    flags = (
        "--slot-duration 50 --slot-overhead 5 --frequencies 868MHz --bandwidth 1MHz --rate-unit kbit/s --power=-3dBm"
    )
    assert run("export", result, "--format", "emane", "-o", output := tmp_path / "tdma.xml", *flags.split()) == 0
    stated = 'slotduration="50" slotoverhead="5" frequency="868000000" bandwidth="1000000" datarate="1000" power="-3"'
    assert all(attribute in output.read_text() for attribute in stated.split())


def test_model_and_set_change_the_spec(tmp_path):
    changes = "--model", "lp-edge", "--set", "network.capacity=54"
    assert run("export", SPEC, "--format", "lp", "-o", output := tmp_path / "model.lp", *changes) == 0
    assert "edge_neighbourhoods" in output.read_text() and "-54.0 airtime" in output.read_text()


@pytest.mark.parametrize(
    ("source", "flags", "message"),
    [
        ("spec", "--format slots", "chain.yaml: the format slots needs a result, and this is a spec. Solve it first"),
        ("result", "--format lp", "result.json: the format lp needs a spec, and this is a result. Give the spec"),
        ("result", "--format slots --model lp-edge", "change a spec, not a result"),
        ("result", "--format graphlm", "Did you mean 'graphml'?"),
        ("result", "--format csv", "Name the table"),
        ("result", "--format slots --power 1W", "error: --power: the format slots has no such option"),
        ("result", "--format emane --frequencies 2GHz,x", "error: --frequencies: 'x' is not a finite number"),
        ("spec", "--format lp --model nothing", "unknown recipe"),
        ("spec", "--format lp --set interference.radius=-1", "interference.radius"),
        ("missing", "--format slots", "missing.json"),
    ],
)
def test_bad_input_is_told_with_its_cure(source, flags, message, result, tmp_path, capsys):
    path = {"spec": SPEC, "result": result, "missing": tmp_path / "missing.json"}[source]
    assert run("export", path, "-o", output := tmp_path / "output", *flags.split()) == 2
    assert message in capsys.readouterr().err and not output.exists()


def test_the_input_is_never_overwritten(result):
    assert run("export", result, "--format", "slots", "-o", result) == 2
    assert wmf.load_result(result).objective == 0.5


def test_a_forged_result_exits_with_1(result, tmp_path, capsys):
    result.write_text(result.read_text().replace('"objective":0.5', '"objective":0.4'))
    assert run("export", result, "--format", "slots", "-o", tmp_path / "output") == 1
    assert "result.json: the result breaks the rules" in capsys.readouterr().err


def test_python_refuses_a_path_in_place_of_a_result(result, tmp_path):
    with pytest.raises(wmf.InputError, match=r"wmf\.load_result"):
        wmf.export(str(result), tmp_path / "output", format="slots")
