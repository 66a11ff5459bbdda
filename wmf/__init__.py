"""wmf: how much traffic a multi-hop wireless network can carry, by which routes, and on which schedule."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wmf.errors import InfeasibleError, InputError, NoScheduleError, VerificationError, WmfError

if TYPE_CHECKING:
    from wmf import blocks
    from wmf.api import build, solve
    from wmf.blocks.base import Block
    from wmf.model.quantities import Model
    from wmf.output.exports import export
    from wmf.output.plots import plot
    from wmf.output.report.page import report
    from wmf.problem import Problem
    from wmf.problem.loading import load
    from wmf.problem.registry import load_plugin
    from wmf.problem.schema import schema
    from wmf.result import Result
    from wmf.result.file import load_result
    from wmf.sweeps.api import sweep
    from wmf.teach.comparison import compare
    from wmf.teach.explanation import explain
    from wmf.teach.simulation import simulate
    from wmf.verifier import verify

__version__ = "0.1.0"

# Names load on first use, so that `wmf --help` does not wait for Pyomo and numba.
_HOMES = {
    "Block": "wmf.blocks.base",
    "Model": "wmf.model.quantities",
    "Problem": "wmf.problem",
    "Result": "wmf.result",
    "build": "wmf.api",
    "compare": "wmf.teach.comparison",
    "explain": "wmf.teach.explanation",
    "export": "wmf.output.exports",
    "load": "wmf.problem.loading",
    "load_plugin": "wmf.problem.registry",
    "load_result": "wmf.result.file",
    "plot": "wmf.output.plots",
    "report": "wmf.output.report.page",
    "schema": "wmf.problem.schema",
    "simulate": "wmf.teach.simulation",
    "solve": "wmf.api",
    "sweep": "wmf.sweeps.api",
    "verify": "wmf.verifier",
}

__all__ = [
    "Block",
    "InfeasibleError",
    "InputError",
    "Model",
    "NoScheduleError",
    "Problem",
    "Result",
    "VerificationError",
    "WmfError",
    "blocks",
    "build",
    "compare",
    "explain",
    "export",
    "load",
    "load_plugin",
    "load_result",
    "plot",
    "report",
    "schema",
    "simulate",
    "solve",
    "sweep",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name == "blocks":
        return import_module("wmf.blocks")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'wmf' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
