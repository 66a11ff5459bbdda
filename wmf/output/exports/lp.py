"""`lp`: the composed LP in the text format of CPLEX."""

from __future__ import annotations

from pathlib import Path

from wmf.output.exports.whole_model import write_model
from wmf.problem import Problem


def write(problem: Problem, path: Path) -> None:
    write_model(problem, path, "lp")
