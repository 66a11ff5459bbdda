"""Running one measurement in a process of its own, and printing its figures."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path
from time import perf_counter
from types import SimpleNamespace as Figures

HERE = Path(__file__).parent
Check = tuple[str, bool]
histories: dict[tuple[str, float], Figures] = {}
"""Refined runs, by their label and time limit."""
earned, worked = Counter[str](), Counter[str]()
"""By method, over all runs: how often it halved a gap, and its work."""
PLUGINS = (
    *sorted((HERE.parent / "constraints").glob("*.py")),
    HERE / "specs/everyday/own_blocks.py",
    HERE / "specs/composed/valley/own_design.py",
    HERE / "baselines/own_models.py",
)


def run(*command: object, env: dict[str, str] | None = None) -> Figures:
    """What a command prints as JSON, with its wall time and its peak memory in MB."""
    started = perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True, env=os.environ | (env or {}))
    printed = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {command}")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Figures(
        **json.loads(printed) if printed.startswith("{") else {}, wall=perf_counter() - started, mb=megabytes
    )


def spec(name: str) -> Path:
    return HERE / "specs" / f"{name}.yaml"


def solve(name: str, limit: float, overrides: dict[str, object] | None = None, refine: bool = True) -> Figures:
    settings = (overrides or {}) | {"schedule.time_limit": limit, "schedule.refine": refine}
    got = run(sys.executable, HERE / "measure.py", "solve", spec(name), json.dumps(settings), *PLUGINS)
    earned.update(got.earned)
    worked.update(got.worked)
    got.ratio = got.bound / got.objective if got.objective else float("nan")
    got.in_time = got.seconds <= max(1.2 * limit, limit + 0.5)
    label = " ".join([name, *(f"{key.rpartition('.')[2]}={value!s:.200}" for key, value in (overrides or {}).items())])
    lp = "none" if got.relaxation is None else f"{got.relaxation:.6g}"
    print(
        f"{label}, {limit:g} s{'' if refine else ', unrefined'}: {got.links} links, LP {lp}, "
        f"fractional {got.fractional:.6g}, objective {got.objective:.6g}, bound {got.bound:.6g}, "
        f"solver's bound {got.solver_bound or 'none'}, bound / objective {got.ratio:.3f}, frame {got.frame}, "
        f"{got.seconds:.1f} s, {got.work:.1f} units, {got.mb:.0f} MB, {got.ended}; "
        f"certificate {got.certificate_kb:.1f} kB, rechecked {'in full' if got.in_full else 'in part'} "
        f"in {got.recheck_seconds:.2f} s",
        flush=True,
    )
    if refine:
        histories[label, limit] = got
    return got


def against_unrefined(name: str, limit: float, overrides: dict[str, object] | None = None) -> Figures:
    plain, got = solve(name, limit, overrides, refine=False), solve(name, limit, overrides)
    got.gain, got.unrefined = got.objective / plain.objective, plain
    print(f"  refined / unrefined: {got.gain:.2f}")
    return got
