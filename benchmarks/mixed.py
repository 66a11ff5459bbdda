"""The parts of the benchmark on models that mix features, as users write them."""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import geometric_mean, median
from tempfile import TemporaryDirectory
from time import perf_counter

import yaml
from city import write_city
from runs import HERE, PLUGINS, Check, histories, run, solve, spec

import wmf
from wmf.lp.solvers import is_installed

LEAST_OBJECTIVE = {
    "hop-limit-80": 0.095,
    "few-relays-60": 0.0365,
    "open-gateways-80": 0.022,
    "single-path-80": 0.125,
    "lexicographic-150": 0.01445,
    "proportional-100": 0.07229,
    "three-channels-100": 0.2717,
    "twelve-channels-100": 0.3272,
    "minimum-rates-150": 3.965,
    "duty-cycle-300": 0.007642,
    "multicast-80": 0.1824,
    "multi-beam-50": 0.0244,
    "sinr-gateways-200": 0.01257,
    "sinr-pairs-100": 0.1642,
    "sinr-rates-60": 0.588,
    "sinr-power-60": 0.2454,
    "flow-rows-150": 0.0196,
    "whole-calls-100": 0.165,
}
WIDEST_GAP = {"multicast-80": 1.5, "multi-beam-50": 1.25}
HARD_INTEGERS = "hop-limit-80", "few-relays-60", "open-gateways-80", "single-path-80"
QUICKLY_PROVED = "flow-rows-150", "whole-calls-100"


def everyday(_: argparse.Namespace) -> Iterator[Check]:
    """Mid-size mixes of ordinary features, at the default limit."""
    for name, least in LEAST_OBJECTIVE.items():
        got = solve(f"everyday/{name}", 30)
        yield f"at least {least}, in time", got.objective >= least * (1 - 1e-9) and got.in_time
        if name in WIDEST_GAP:
            yield f"bound / objective at most {WIDEST_GAP[name]}", got.ratio <= WIDEST_GAP[name]
        if name in QUICKLY_PROVED:
            yield "proved within 5 s", got.status == "optimal" and got.seconds <= 5
        if name in (*HARD_INTEGERS, "whole-calls-100"):
            yield "a frame of at most 10,000 slots", got.frame <= 10_000
    for limit, least in (30, 0.13), (3, 0.065):
        got = solve("everyday/hop-limit-80", limit, {"blocks": ["max_min_fairness"], "demands.max_hops": 7})
        yield f"at least {least}, in time", got.objective >= least and got.in_time


def composed(_: argparse.Namespace) -> Iterator[Check]:
    """Integer models, beside the same model with all cliques in plain Pyomo and HiGHS."""
    targets = ("sites-60", 10, 0.0792), ("single-path-60", 10, 0.1164), ("whole-calls-100", 10, 0.145)
    for name, limit, least in (*targets, ("valley/own-design", 60, 18.4)):
        plain = run(sys.executable, HERE / "baselines" / "plain_mip.py", spec(f"composed/{name}"), limit, *PLUGINS)
        print(f"{name}, plain MIP: value {plain.value:.6g}, bound {plain.bound:.6g}, {plain.seconds:.1f} s")
        got = solve(f"composed/{name}", limit)
        yield f"at least {least}, in time", got.objective >= least * (1 - 1e-9) and got.in_time
    for name, most in ("sites-60", 0.085), ("single-path-60", 0.127):
        got = solve(f"composed/{name}", 30)
        yield f"a bound or a solver's bound of at most {most}", (got.solver_bound or got.bound) <= most


def slack(options: argparse.Namespace) -> Iterator[Check]:
    """With one more constraint that does not bind. Each spec gets one of the eight kinds, or with --full all."""
    terms = [*({"of": it} for it in ("throughput", "airtime", "load")), {"of": "load", "demands": {"index": [0]}}]
    rows = [{"type": "linear", "terms": [it]} | limit for limit in ({"min": 1e-6}, {"max": 1e6}) for it in terms]
    for number, name in enumerate((*(f"everyday/{it}" for it in LEAST_OBJECTIVE), "all-to-all-100")):
        plain, blocks = histories.get((name, 30)) or solve(name, 30), yaml.safe_load(spec(name).read_text())["blocks"]
        for row in rows if options.full else [rows[3 * number % len(rows)]]:
            got = solve(name, 30, {"blocks": [*blocks, row]})
            objective, bound = got.objective / plain.objective, got.bound / plain.bound
            yield f"{objective:.3f} of the objective, {bound:.3f} of the bound", objective >= 0.97 and bound <= 1.05


def time_to_gap(options: argparse.Namespace) -> Iterator[Check]:
    """Beside an earlier release, on the everyday specs that it brings within 3%. Each time is a median of three."""
    if not options.earlier:
        print("no earlier release was run: give --earlier")
        return
    ratios, script = [], HERE / "baselines" / "time_to_gap.py"
    plugins = *sorted(Path(options.earlier, "constraints").glob("*.py")), HERE / "specs/everyday/own_blocks.py"

    def seconds(name: str, **env: str) -> float:
        command = sys.executable, script, spec(f"everyday/{name}"), *plugins
        return run(*command, env=env).seconds or math.inf

    for name in LEAST_OBJECTIVE:
        if (first := seconds(name, PYTHONPATH=options.earlier)) < math.inf:
            before = median([first, *(seconds(name, PYTHONPATH=options.earlier) for _ in range(2))])
            ratios.append((now := median(seconds(name) for _ in range(3))) / before)
            stopped = solve(f"everyday/{name}", 30, {"schedule.gap": 0.03})
            print(f"  {before:.2f} s before, {now:.2f} s now; the whole solve with a gap takes {stopped.seconds:.2f} s")
    yield f"{(mean := geometric_mean(ratios)):.2f} of the time, at most half", mean <= 0.5


def hurried(_: argparse.Namespace) -> Iterator[Check]:
    """The everyday specs at short limits, and on other networks."""
    for name in HARD_INTEGERS:
        got = solve(f"everyday/{name}", 3)
        yield "half of the full target, in time", got.objective >= LEAST_OBJECTIVE[name] / 2 and got.in_time
    for name, seed in product(LEAST_OBJECTIVE, range(2, 7)):
        got = solve(f"everyday/{name}", 3, {"network.generate.seed": seed})
        yield "above 0 unless 0 is optimal, in time", (got.objective > 0 or got.status == "optimal") and got.in_time


def plug_ins(_: argparse.Namespace) -> Iterator[Check]:
    """Built-in interference models beside their copies in baselines/own_models.py, under the same relaxation."""
    sinr_grid = "sinr-grid-100", {"type": "sinr", "alpha": 2.1}, {"blocks": ["cliques"]}
    protocol = "sinr-random-100", {"type": "protocol", "radius": 30}, {"blocks": ["cliques"], "network.range": 20}
    for name, rule, changes in sinr_grid, protocol:
        copy = rule | {"type": f"own_{rule['type']}"}
        built_in, own = (solve(name, 10, changes | {"interference": it}).objective for it in (rule, copy))
        yield f"{own / built_in:.3f} of the built-in model's value, at least 0.98", own >= 0.98 * built_in
    blocks = ["max_min_fairness", {"type": "gateway_placement", "count": 2}]
    got = solve("everyday/open-gateways-80", 10, {"blocks": blocks})
    yield "at least 0.022, in time", got.objective >= 0.022 and got.in_time


def own_rules(_: argparse.Namespace) -> Iterator[Check]:
    """`sinr` beside its copies from gains and from a rule for whole slots."""
    for name, copy, least in ("everyday/sinr-rates-60", "own_gains", 0.98), ("sinr-random-50", "own_slots", 0.9):
        rule = yaml.safe_load(spec(name).read_text())["interference"]
        built_in, own = (solve(name, 30, {"interference": it}).objective for it in (rule, rule | {"type": copy}))
        yield f"{own / built_in:.3f} of the built-in model's value, at least {least}", own >= least * built_in


def fixed_channels(_: argparse.Namespace) -> Iterator[Check]:
    for name in "everyday/three-channels-100", "everyday/twelve-channels-100":
        greedy = run(sys.executable, HERE / "baselines" / "greedy_channels.py", spec(name), 30)
        print(f"{name}, greedy channels: value {greedy.value:.6g}, and at most {greedy.bound:.6g}")
        got = solve(name, 30, {"blocks[1]": "fixed_channels"})
        yield "more than the greedy channels give, in time", got.objective > greedy.value and got.in_time


def other_solvers(_: argparse.Namespace) -> Iterator[Check]:
    """The cases of the tests, with every step on one solver."""
    cases = HERE.parent / "tests" / "cases"
    optima = dict(line.split(",") for line in (cases / "expected.csv").read_text().splitlines()[1:])
    for name in filter(is_installed, ("highs", "glpk", "cbc", "gurobi")):
        missed, started = [], perf_counter()
        for case, optimum in optima.items():
            try:
                result = wmf.solve(wmf.load(cases / case, {"solver": {"name": name, "steps": "all"}}))
                is_right = result.status == "optimal" and math.isclose(result.fractional, float(optimum), rel_tol=1e-5)
            except wmf.InfeasibleError:
                is_right = optimum == "infeasible"
            missed += [case] * (not is_right)
        yield f"{name} proves all {len(optima)} in {perf_counter() - started:.0f} s {' '.join(missed)}", not missed


def colouring(_: argparse.Namespace) -> Iterator[Check]:
    """Graphs whose fractional chromatic numbers are known."""
    known = {
        "cycle-7": 7 / 3,
        "kneser-5-2": 2.5,
        "kneser-7-3": 7 / 3,
        "mycielski-11": 2.9,
        "mycielski-23": 941 / 290,
        "queens-5": 5,
    }
    for name, colours in known.items():
        got = solve(f"colouring/{name}", 30)
        yield (
            f"{colours:.6g} colours",
            got.status == "optimal" and math.isclose(got.fractional * colours, 1, rel_tol=1e-6),
        )


def short_frames(_: argparse.Namespace) -> Iterator[Check]:
    for name, changes in (
        ("three-channels-100", {}),
        ("proportional-100", {}),
        ("sinr-pairs-100", {"network.generate.seed": 2}),
    ):
        got = solve(f"everyday/{name}", 15, changes | {"schedule.frame": 100})
        kept = got.objective / got.fractional
        yield f"{kept:.1%} of the time sharing, at least 85%, in time", kept >= 0.85 and got.in_time


def packets(_: argparse.Namespace) -> Iterator[Check]:
    """One packet from each of 1,000 nodes to one sink."""
    changes = {"network.generate.nodes": 1000, "demands.packets": 1, "blocks": ["shortest_frame"]}
    for more in {}, {"interference.channels": 16}:
        got = solve("sink-generated-10000", 60, changes | more)
        yield "within 10% of the bound, in time", got.objective <= 1.1 * got.bound and got.in_time


def deadlines(_: argparse.Namespace) -> Iterator[Check]:
    """The targets are within 5% of what a plain CP-SAT model finds."""
    for name, slots in ("deadlines-60", 43), ("deadlines-100", 65), ("deadlines-sinr-80", 44):
        got = solve(f"composed/{name}", 30)
        yield f"a frame of at most {slots}, in time", got.frame <= slots and got.in_time


def periods(_: argparse.Namespace) -> Iterator[Check]:
    """100 nodes report to one sink every 1, 2, 4 or 8 s."""
    flows = [{"source": f"n{v}", "target": "n0", "period": f"{2 ** (v % 4)} s"} for v in range(1, 100)]
    changes = {
        "network.generate.nodes": 100,
        "network.slot": "10 ms",
        "demands": flows,
        "blocks": ["fewest_transmissions"],
    }
    yield "proved optimal in 30 s", solve("sink-generated-10000", 30, changes).status == "optimal"


def designs(_: argparse.Namespace) -> Iterator[Check]:
    got = solve("composed/valley/design", 60)
    is_close = got.objective >= 0.9 * (got.solver_bound or got.bound)
    yield "at least 18.4, within 10% of a bound, in time", got.objective >= 18.4 and is_close and got.in_time
    got = solve("composed/valley/design", 60, {"blocks[2]": "fixed_channels"})
    yield "at least 18.4 with fixed channels too, in time", got.objective >= 18.4 and got.in_time
    houses = [{"source": "M0", "target": f"H{n:02}", "max_rate": 20} for n in range(40)]
    failures = [{"each_failure": {"nodes": [f"M{n}" for n in range(1, 10)]}}]
    changes = {"demands": houses, "blocks[0]": "total_throughput", "scenarios": failures, "over_scenarios": "mean"}
    yield "in time over nine failures", solve("composed/valley/design", 60, changes).in_time


def failures(_: argparse.Namespace) -> Iterator[Check]:
    """Scenarios that share nothing, and ten times as many."""

    def seconds(count: int) -> float:
        lost = [{"each_failure": {"nodes": [f"n{v}" for v in range(1, count + 1)]}}]
        changes = {"network.generate.nodes": 100, "schedule.gap": 0.03, "scenarios": lost}
        return solve("sink-generated-10000", 120, changes).seconds

    yield f"{(growth := seconds(50) / seconds(5)):.1f} times as long, at most 12", growth <= 12


def city(_: argparse.Namespace) -> Iterator[Check]:
    with TemporaryDirectory() as folder:
        started, result = perf_counter(), wmf.solve(wmf.load(write_city(Path(folder))))
    values, seconds = [cloud.value for cloud in result.clouds], perf_counter() - started
    print(f"{len(values)} clouds from {values[0]:.4g} to {values[-1]:.4g}, frame {result.frame}, {result.warnings[1:]}")
    yield f"{result.status} in {seconds:.1f} s, at most 30", result.status == "optimal" and seconds <= 30
