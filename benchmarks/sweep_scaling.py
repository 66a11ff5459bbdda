"""One process against two, on a sweep of 40 runs: python benchmarks/sweep_scaling.py

It times the whole command, with start-up, tables and plot. Every run must end before its time limit, so that both
sweeps do the same work. Needs two idle cores.
"""

from __future__ import annotations

import csv
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

TARGET = 1.6
SWEEP = """\
spec:
  network: {generate: {type: random, nodes: 100, width: 100, corners: true}}
  interference: {type: sinr, alpha: 2.1}
  demands: [{source: n0, target: n99}]
  model: affectance
  schedule: {refine: false, time_limit: 120}
vary:
  network.range: [50, 60]
  network.generate.seed: {from: 1, to: 20}
"""


def timed(sweep: Path, processes: int) -> tuple[float, list[dict[str, str]]]:
    """The seconds that the command takes, and its table without the seconds of each run."""
    folder, started = sweep.with_name(str(processes)), perf_counter()
    command = [sys.executable, "-m", "wmf", "sweep", str(sweep), "-o", str(folder), "-j", str(processes), "--quiet"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    seconds = perf_counter() - started
    with (folder / "results.csv").open(newline="") as table:
        rows = list(csv.DictReader(table))
    solving = sum(float(row.pop("seconds")) for row in rows)
    print(f"-j {processes}: {len(rows)} runs in {seconds:.1f} s; their solves add up to {solving:.1f} s", flush=True)
    return seconds, rows


def main() -> None:
    with TemporaryDirectory() as scratch:
        sweep = Path(scratch, "sweep.yaml")
        sweep.write_text(SWEEP)
        (one, first), (two, second) = timed(sweep, 1), timed(sweep, 2)
    print(f"ratio {one / two:.2f}, target {TARGET}")
    if first != second or any(row["ended"] != "finished" for row in first):
        sys.exit("the two sweeps did not do the same work")
    if one / two < TARGET:
        sys.exit("below the target")


if __name__ == "__main__":
    main()
