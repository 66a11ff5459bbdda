"""`tsch`: the slotframe, its cells and the next hops, as JSON."""

from __future__ import annotations

from pathlib import Path

from wmf.output.exports.tsch_cells import cells_of, next_hops
from wmf.output.exports.tsch_warnings import warn_of_losses
from wmf.output.inert_text import inert_json
from wmf.result import Result


def write(result: Result, path: Path) -> None:
    cells, hops = cells_of(result), next_hops(result)
    warn_of_losses(result, hops)
    schedule = {
        "slotframe": result.frame,
        "cells": [cell._asdict() for cell in cells],
        "next_hops": [
            {"node": node, "destination": end, "next_hop": neighbour}
            for (node, end), neighbours in hops.items()
            for neighbour in neighbours
        ],
    }
    path.write_text(inert_json(schedule) + "\n", encoding="utf-8")
