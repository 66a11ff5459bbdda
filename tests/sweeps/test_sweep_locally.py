"""Sweeps on local processes: the tables, failures, kills and resuming."""

import os
import shutil
import signal
import subprocess
import sys
from functools import partial

import pytest
from sweeping import CHAIN, Witnessed, read, until

import wmf
from wmf.sweeps.journal import Journal
from wmf.sweeps.plot import figure_of
from wmf.sweeps.tables import means

needs_signals = pytest.mark.skipif(os.name != "posix", reason="kills processes by signal")

FILES = {
    "links.csv": "source,target\na,b\nb,c\nc,d\nd,e\n",
    "spec.yaml": "network: {file: links.csv}\ninterference: {type: k_hop, k: 1}\ndemands: [{source: a, target: e}]\n",
    "mine.yaml": "blocks: [cliques]\n",
    "plugin.py": "import wmf\n",
    "sweep.yaml": """\
spec: spec.yaml
set: {model: mine.yaml}
vary:
  interference.k: [1, 2]
  need: {=none: {}, much: {demands.0.min_rate: 1}}
  network.capacity: [1, 2.4]
average: [network.capacity]
""",
    "script.py": "import wmf\nprint(len(wmf.sweep('sweep.yaml', 'out', processes=2, plugins=['plugin.py'])))\n",
}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A sweep finished by a script that has no `__main__` guard."""
    folder = tmp_path_factory.mktemp("sweep")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    script = subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, text=True, timeout=600)
    assert (script.returncode, script.stdout) == (0, "8\n"), script.stderr
    assert "UserWarning" not in script.stderr
    return folder


@pytest.fixture
def finished(original, tmp_path, monkeypatch):
    """A copy of it somewhere else."""
    monkeypatch.chdir(shutil.copytree(original, tmp_path / "moved"))
    return tmp_path / "moved"


@pytest.fixture
def carried_out(monkeypatch):
    """The runs that a sweep starts. They are solved in this process, which spares the start of workers."""
    started = []

    def run_here(runs, _):
        for number, run in runs.items():
            started.append(tuple(run.values.values()))
            yield number, run.carry_out()

    monkeypatch.setattr("wmf.sweeps.api.run_locally", run_here)
    return started


def again(**options):
    return wmf.sweep("sweep.yaml", "out", plugins=["plugin.py"], **options)


def test_the_tables_hold_the_papers_figure(carried_out, tmp_path):
    """The wired LP fills both links of the path. They conflict, so its schedule takes two units of time."""
    spec = {
        "network": {"generate": {"type": "chain", "nodes": 3}},
        "interference": {"type": "k_hop", "k": 1},
        "demands": [{"source": "n0", "target": "n2"}],
        "model": "fad-wnc",
    }
    rows = wmf.sweep({"spec": spec, "vary": {"schedule.refine": [False, True]}, "plot": ["scaled"]}, tmp_path)
    assert [row["scaled"] for row in rows] == [0.5, None]
    assert [row["scaled_mean"] for row in read(tmp_path / "means.csv")] == ["0.5", ""]
    cases = {"no": {"network.capacity": 1}, "yes": {"network.capacity": 2}}
    rows = wmf.sweep({"spec": spec, "vary": {"scaled": cases}}, tmp_path / "named alike", processes=1)
    assert [(row["scaled"], row["objective"]) for row in rows] == [("no", 0.5), ("yes", 1)]


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def test_the_table_has_the_true_values(original):
    """On a chain, k + 1 links in a row take turns."""
    rows = read(original / "out/results.csv")
    columns = ["interference.k", "need", "network.capacity", "status", "relaxation", "fractional", "objective", "bound"]
    assert list(rows[0])[:10] == [*columns, "seconds", "error"]
    assert [row["need"] for row in rows] == ["'=none", "'=none", "much", "much"] * 2
    for row in rows:
        best = float(row["network.capacity"]) / (int(row["interference.k"]) + 1)
        if row["need"] == "much" and best < 1:
            assert (row["status"], row["objective"]) == ("infeasible", "")
            assert "min_rate" in row["error"]
        else:
            assert (row["status"], row["error"], row["ended"]) == ("optimal", "", "finished")
            assert [float(row[name]) for name in columns[4:]] == pytest.approx([best] * 4)


def test_means_are_over_the_solved_runs(original):
    both, one, _, none = read(original / "out/means.csv")
    assert (both["runs"], both["solved"], one["solved"], none["solved"]) == ("2", "2", "1", "0")
    assert float(both["objective_mean"]) == pytest.approx((0.5 + 1.2) / 2)
    assert float(both["objective_sd"]) == pytest.approx(0.7 / 2**0.5)
    assert (float(one["objective_mean"]), one["objective_sd"], none["objective_mean"]) == (pytest.approx(1.2), "", "")
    assert (original / "out/plot.png").read_bytes().startswith(b"\x89PNG")


def test_the_plot_shows_the_means(finished):
    compared = ["interference.k", "need"]
    rows = again()
    (axes,) = figure_of(means(rows, compared), compared, ["objective"]).axes
    line = axes.containers[0].lines[0]
    assert list(line.get_xdata()) == pytest.approx([1, 2], abs=0.02)
    assert list(line.get_ydata()) == pytest.approx([1.7 / 2, 1.7 / 3])
    rows[0]["relaxation"] = None
    assert means(rows, compared)[0]["relaxation_mean"] is None


def test_nothing_is_done_twice_after_a_move_or_a_new_comment(finished, carried_out):
    before, counts = (finished / "out/results.csv").read_bytes(), []
    edit(finished / "spec.yaml", "{type: k_hop, k: 1}", "{k: 1, type: k_hop}  # one hop")
    (finished / "out/results.csv").unlink()
    again(progress=lambda *count: counts.append(count))
    assert (carried_out, counts) == ([], [(8, 8)])
    assert (finished / "out/results.csv").read_bytes() == before


def test_new_values_cost_only_their_own_runs(finished, carried_out, caplog):
    edit(finished / "sweep.yaml", "[1, 2]", "[3, 2]")
    rows = again()
    assert [k for k, *_ in carried_out] == [3] * 4
    assert [row["interference.k"] for row in rows] == [3] * 4 + [2] * 4
    assert rows[0]["objective"] == pytest.approx(1 / 4)
    assert "4 finished runs are no longer part of the sweep" in caplog.text


def test_retry_repeats_only_the_runs_without_a_result(finished, carried_out):
    again(retry=True)
    assert carried_out == [(1, "much", 1), (2, "much", 1), (2, "much", 2.4)]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("spec.yaml", "target: e", "target: d", "the spec has changed"),
        ("sweep.yaml", "min_rate: 1", "min_rate: 2", "the spec has changed since the run with .*need=much"),
        ("links.csv", "d,e", "a,e", "the content of network.file has changed"),
        ("mine.yaml", "cliques", "no_interference", "the content of model has changed"),
        ("plugin.py", "import wmf", "import math", "the plug-in plugin.py has changed"),
        ("sweep.yaml", "interference.k", "interference.channels", "it holds a sweep that varies interference.k"),
    ],
)
def test_a_change_is_noticed(finished, name, old, new, message):
    before = {file: file.read_bytes() for file in (finished / "out").glob("*.csv")}
    edit(finished / name, old, new)
    with pytest.raises(wmf.InputError, match=f"{message}.*--restart"):
        again()
    assert {file: file.read_bytes() for file in before} == before


def test_restart_discards_the_old_runs(finished, carried_out):
    edit(finished / "spec.yaml", "target: e", "target: b")
    assert again(restart=True)[0]["objective"] == pytest.approx(1)
    assert len(carried_out) == 8


def test_a_folder_that_is_not_free_is_refused(finished):
    with Journal.opened(finished / "out"), pytest.raises(wmf.InputError, match="another sweep is writing"):
        again()
    (finished / "out/journal.sqlite").write_text("damaged " * 100)
    with pytest.raises(wmf.InputError, match="cannot use it"):
        again()
    (finished / "out/journal.sqlite").unlink()
    with pytest.raises(wmf.InputError, match=r"it holds results\.csv, but no journal"):
        again()
    with pytest.raises(wmf.InputError, match="cannot make this folder"):
        wmf.sweep("sweep.yaml", "links.csv")


def test_the_command_fails_where_no_run_gave_a_result(tmp_path, carried_out, monkeypatch):
    from wmf.cli import main

    (tmp_path / "chain.yaml").write_text(CHAIN)
    for number, (vary, status) in enumerate({"min_rate: [0.1, 9]": 0, "min_rate: [9]": 3, "rat: [1]": 2}.items()):
        (tmp_path / "sweep.yaml").write_text(f"spec: chain.yaml\nvary: {{demands.0.{vary}}}")
        monkeypatch.setattr(sys, "argv", ["wmf", "sweep", f"{tmp_path}/sweep.yaml", "-o", f"{tmp_path}/{number}"])
        with pytest.raises(SystemExit) as stop:
            main()
        assert stop.value.code == status


@needs_signals
def test_failed_runs_and_dead_workers_stop_nothing(tmp_path, caplog):
    sweep = Witnessed(tmp_path, {0.1: "hold", 0.2: "die", 0.3: "raise", 0.4: ""})
    killed, deadly, faulty, plain = sweep.with_a_worker_killed(at=0.1, processes=2)
    assert [killed["fractional"], plain["fractional"]] == pytest.approx([0.1, 0.4])
    assert (deadly["status"], faulty["objective"]) == ("error", None)
    assert "the worker died" in deadly["error"]
    assert "on purpose" in faulty["error"]
    assert [len(sweep.starts(cap)) for cap in (0.1, 0.2, 0.3, 0.4)] == [2, 2, 1, 1]
    assert "2 of 4 runs gave no result" in caplog.text


@needs_signals
@pytest.mark.parametrize("stop", ["kill", "ctrl-c"])
def test_a_stopped_sweep_resumes(tmp_path, carried_out, stop):
    sweep = Witnessed(tmp_path, {0.1: "", 0.2: "", 0.3: "hold", 0.4: ""})
    # A shell's background jobs ignore Ctrl-C, and so would the sweep if the tests run as one.
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with sweep.start("-j", "1", start_new_session=True, preexec_fn=heed_ctrl_c) as command:
        try:
            until(lambda: sweep.starts(0.3))
            os.killpg(command.pid, signal.SIGINT) if stop == "ctrl-c" else command.kill()
            # The pipes close only once the held worker has gone too.
            _, errors = command.communicate(timeout=60)
        finally:
            sweep.release()
    if stop == "ctrl-c":
        assert (command.returncode, "Traceback" in errors) == (130, False)
        assert len(read(sweep.folder / "results.csv")) == 2

    # A plug-in that is loaded already need not be named.
    wmf.load_plugin(sweep.plugin)
    rows = wmf.sweep(sweep.file, sweep.folder)
    assert [row["fractional"] for row in rows] == pytest.approx([0.1, 0.2, 0.3, 0.4])
    assert [len(sweep.starts(cap)) for cap in (0.1, 0.2, 0.3, 0.4)] == [1, 1, 2, 1]
