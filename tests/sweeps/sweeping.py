"""What the tests of sweeps share."""

import csv
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import wmf

CHAIN = """\
network: {generate: {type: chain, nodes: 6}}
interference: {type: k_hop, k: 1}
demands: [{source: n0, target: n5}]
"""

# Caps the throughput, notes each run that starts, and misbehaves on request.
WITNESS = """\
import os, signal, time
from pathlib import Path
import pyomo.environ as pyo
import wmf

class Witness(wmf.Block):
    log: str
    cap: float
    act: str = ""

    def build(self, block, model):
        log = Path(self.log)
        with log.open("a") as file:
            file.write(f"{self.cap} {os.getpid()}\\n")
        if self.act == "raise":
            raise RuntimeError("on purpose")
        if self.act == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        for _ in range(6000):
            if self.act != "hold" or log.with_suffix(".go").exists():
                break
            time.sleep(0.02)
        block.cap = pyo.Constraint(expr=model.throughput[0] <= self.cap)
"""


class Witnessed:
    """A sweep over caps below the chain's capacity of 1/2, so that each run's value is its cap."""

    def __init__(self, folder, acts):
        self.folder, self.log, self.plugin = folder / "out", folder / "started.log", folder / "witness.py"
        self.file = folder / "sweep.yaml"
        self.plugin.write_text(WITNESS)
        (folder / "chain.yaml").write_text(CHAIN)
        cases = "".join(f"    {cap}: {{blocks.0.cap: {cap}, blocks.0.act: '{act}'}}\n" for cap, act in acts.items())
        fixed = f"{{blocks: [{{type: witness, log: '{self.log}'}}]}}"
        self.file.write_text(f"spec: chain.yaml\nset: {fixed}\nvary:\n  cap:\n{cases}")

    def starts(self, cap):
        """The processes in which the run with this cap began."""
        lines = self.log.read_text().splitlines() if self.log.exists() else []
        return [int(line.split()[1]) for line in lines if line.startswith(f"{cap} ")]

    def release(self):
        self.log.with_suffix(".go").touch()

    def with_a_worker_killed(self, at, **options):
        with ThreadPoolExecutor(1) as background:
            rows = background.submit(wmf.sweep, self.file, self.folder, plugins=[self.plugin], **options)
            try:
                until(lambda: self.starts(at) or rows.done())
                for process in self.starts(at):
                    os.kill(process, signal.SIGKILL)
            finally:
                self.release()
        return rows.result()

    def start(self, *flags, **options):
        command = [sys.executable, "-m", "wmf", "sweep", self.file, "-o", self.folder, "--plugin", self.plugin, *flags]
        return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def read(file):
    with file.open(newline="", encoding="utf-8") as text:
        return list(csv.DictReader(text))


def until(condition):
    """Long enough for a first run to compile the kernels."""
    deadline = time.monotonic() + 300
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value
