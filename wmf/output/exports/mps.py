"""`mps`: the composed LP in free MPS."""

from __future__ import annotations

import logging
from pathlib import Path

import pyomo.environ as pyo

from wmf.output.exports.whole_model import write_model
from wmf.problem import Problem


def write(problem: Problem, path: Path) -> None:
    # MPS proper cannot say "maximise". Of the OBJSENSE extension, glpsol refuses the file and CBC ignores it.
    if write_model(problem, path, "mps", skip_objective_sense=True) == pyo.maximize:
        logging.getLogger("wmf").warning(
            "MPS does not say to maximise, so tell the solver: `glpsol --freemps FILE --max`, `cbc FILE max solve`"
        )
