"""wmf beside its baselines, against its targets: python benchmarks/run.py [PART ...]

It needs an idle Linux or macOS machine, and about 80 minutes. It exits with 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import mixed
import papers
from progress_plot import draw
from runs import earned, histories, worked

PARTS = (
    papers.start_up,
    papers.affectance_lp,
    papers.sinr,
    papers.sinr_proofs,
    papers.sinr_gaps,
    papers.sinr_open,
    papers.ieee80211,
    papers.access_points,
    papers.all_to_all,
    papers.generated,
    papers.growth,
    mixed.everyday,
    mixed.composed,
    mixed.slack,
    mixed.time_to_gap,
    mixed.hurried,
    mixed.plug_ins,
    mixed.own_rules,
    mixed.fixed_channels,
    mixed.colouring,
    mixed.short_frames,
    mixed.packets,
    mixed.deadlines,
    mixed.periods,
    mixed.designs,
    mixed.failures,
    # These two solve in this process. A later child's peak memory would start at theirs.
    mixed.other_solvers,
    mixed.city,
)


def main() -> None:
    parts = {part.__name__: part for part in PARTS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; default: all")
    parser.add_argument("--mapc-python", help="a Python 3.12 or newer with mapc-optimal==0.2.1 installed")
    parser.add_argument("--earlier", help="a folder with the source of an earlier release")
    parser.add_argument("--full", action="store_true", help="try every kind of slack constraint on every spec")
    parser.add_argument("--plot", type=Path, help="draw value and bound over time into this file")
    options, missed = parser.parse_args(), 0
    if unknown := set(options.parts) - set(parts):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    for name in options.parts or parts:
        print(f"\n# {name}", flush=True)
        for target, met in parts[name](options):
            print(f"  {'met' if met else 'MISSED'}: {target}", flush=True)
            missed += not met
    print("\n# methods")
    for method, work in worked.most_common():
        print(f"{method}: {work:.0f} units of work, {earned[method]:.1f} halvings of a gap")
    if options.plot:
        draw(histories, options.plot)
    sys.exit(1 if missed else 0)


if __name__ == "__main__":
    main()
