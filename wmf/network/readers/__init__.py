"""One reader to a file format."""

from __future__ import annotations

from pathlib import Path

from wmf.errors import InputError
from wmf.network.survey import Survey
from wmf.spec.demands import Demand, DemandFile
from wmf.spec.network import NetworkSpec


def read_network(path: Path, spec: NetworkSpec) -> Survey:
    raise InputError("no reader knows this format", "List the nodes in the spec.", file=str(path))


def read_demands(spec: DemandFile, warnings: list[str]) -> list[Demand]:
    raise InputError("no reader knows this format", "List the demands in the spec.", file=str(spec.file))
