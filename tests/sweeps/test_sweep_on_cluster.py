"""Sweeps on `dask scheduler` and two `dask worker` processes, all on the loopback address."""

import json
import os
import shutil
import socket
import subprocess
import sys

import pytest
from sweeping import Witnessed, read, until

import wmf

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="kills processes by signal")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder, processes = tmp_path_factory.mktemp("cluster"), []
    contact = folder / "scheduler.json"

    def dask(*arguments):
        local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        command = [sys.executable, "-m", "dask", *arguments, *local, "--scheduler-file", contact]
        with (folder / f"{len(processes)}.log").open("w") as log:
            processes.append(subprocess.Popen(command, cwd=folder, stdout=log, stderr=log))

    try:
        dask("scheduler", "--port", "0")
        for _ in range(2):
            dask("worker", "--nthreads", "1", "--no-nanny", "--local-directory", folder)
        until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address
    finally:
        for process in processes:
            process.kill()
            process.wait()


INPUTS = {
    "links.csv": "source,target\n" + "".join(f"{a},{b}\n" for a, b in zip("abcdefa", "bcdefad", strict=True)),
    "broken.csv": "source,target\na,a\n",
    "demands.csv": "source,target\na,c\nf,d\n",
    "mine.yaml": "blocks: [max_min_fairness, cliques]\n",
    "ceiling.py": """\
import pyomo.environ as pyo
import wmf

class Ceiling(wmf.Block):
    def build(self, block, model):
        block.cap = pyo.Constraint(expr=model.throughput[0] <= 0.125)
""",
    "sweep.yaml": """\
spec: {network: {}, interference: {type: k_hop}, demands: {file: demands.csv}, blocks: [ceiling]}
vary:
  interference.k: [1, 2]
  model: [mine.yaml, lp-edge]
  network.file: [links.csv, broken.csv]
""",
}


def write_inputs(folder):
    folder.mkdir()
    for name, text in INPUTS.items():
        (folder / name).write_text(text)
    return folder / "sweep.yaml", [folder / "ceiling.py"]


def test_the_same_table_as_locally_with_no_shared_disk(cluster, tmp_path):
    file, plugins = write_inputs(tmp_path / "inputs")
    wmf.sweep(file, tmp_path / "local", processes=1, plugins=plugins)

    def remove_inputs(done, _):
        if done == 0:
            shutil.rmtree(file.parent)

    rows = wmf.sweep(file, tmp_path / "far", cluster=cluster, plugins=plugins, progress=remove_inputs)
    assert [row["status"] for row in rows] == ["optimal", "bad_input"] * 4
    assert rows[0]["objective"] == pytest.approx(0.125)
    local, far = ([row | {"seconds": ""} for row in read(tmp_path / f / "results.csv")] for f in ("local", "far"))
    assert local == far


def test_a_changed_plugin_replaces_the_one_that_workers_hold(cluster, tmp_path):
    file, plugins = write_inputs(tmp_path / "inputs")
    plugins[0].write_text(INPUTS["ceiling.py"].replace("0.125", "0.0625"))
    rows = wmf.sweep(file, tmp_path / "out", cluster=cluster, plugins=plugins)
    assert [row["objective"] for row in rows[::4]] == pytest.approx([0.0625] * 2)


def test_workers_with_another_version_are_refused(cluster, tmp_path, monkeypatch):
    file, plugins = write_inputs(tmp_path / "inputs")
    monkeypatch.setattr(wmf, "__version__", "0.0.1")
    with pytest.raises(wmf.InputError, match=r"Install wmf 0\.0\.1 on every worker"):
        wmf.sweep(file, tmp_path / "out", cluster=cluster, plugins=plugins)
    assert read(tmp_path / "out/results.csv") == []


def test_an_address_without_a_scheduler_is_bad_input(tmp_path):
    import dask

    file, plugins = write_inputs(tmp_path / "inputs")
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(wmf.InputError, match="cannot reach a scheduler"):
            wmf.sweep(file, tmp_path / "out", cluster=f"tcp://127.0.0.1:{deaf.getsockname()[1]}", plugins=plugins)


def test_a_dead_worker_stops_nothing(cluster, tmp_path):
    """Last in this file, as it leaves the cluster with one worker."""
    sweep = Witnessed(tmp_path, {0.1: "hold", 0.2: "", 0.3: "", 0.4: ""})
    rows = sweep.with_a_worker_killed(at=0.1, cluster=cluster)
    assert [row["fractional"] for row in rows] == pytest.approx([0.1, 0.2, 0.3, 0.4])
    assert [len(set(sweep.starts(cap))) for cap in (0.1, 0.2, 0.3, 0.4)] == [2, 1, 1, 1]
