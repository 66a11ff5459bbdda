"""`contiki`: a header for Contiki-NG that installs each node's cells and gives its next hops."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from string import Template

from wmf.errors import InputError
from wmf.output.exports.contiki_settings import Need, needs_of
from wmf.output.exports.tsch_cells import LONGEST_SLOTFRAME, cells_of, next_hops
from wmf.output.exports.tsch_warnings import warn_of_losses
from wmf.result import Result

_LAST_NUMBER = 65_534
"""Numbers have 16 bits. In Cooja, 0 would give the address of beacons and 65,535 that of broadcasts."""
_NO_PACKETS = " *\n * The result has rates and no whole packets, so QUEUEBUF_CONF_NUM depends on your traffic.\n"


def write(result: Result, path: Path) -> None:
    cells = cells_of(result, LONGEST_SLOTFRAME - 1)  # The shared cell takes a slot of its own.
    hops, needs, number = next_hops(result), needs_of(result, cells), _numbers(result)
    warn_of_losses(result, hops)
    _warn_of_defaults(result, needs)
    routes = ((node, end, neighbour) for (node, end), neighbours in hops.items() for neighbour in neighbours)
    header = Template(Path(__file__).with_name("contiki.h.in").read_text(encoding="utf-8")).substitute(
        frame=result.frame,
        settings="".join(f" *   #define {need.definition}\n" for need in needs) + _NO_PACKETS * (not result.packets),
        checks="".join(map(_check, needs)),
        nodes=_rows(sorted((own, _c_string(node)) for node, own in number.items())),
        cells=_rows((cell.slot, cell.channel_offset, number[cell.source], number[cell.target]) for cell in cells),
        routes=_rows([number[node] for node in route] for route in routes),
    )
    path.write_text(header, encoding="utf-8")


def _numbers(result: Result) -> dict[str, int]:
    """Whole ids stay as they are, or all go up by 1 if one is 0. Other ids count from 1 in the network's order."""
    ids = [node.id for node in result.problem.network.nodes or ()]
    if len(ids) > _LAST_NUMBER:
        fault = f"Contiki-NG has numbers for {_LAST_NUMBER:,} nodes"
        raise InputError(fault, "Solve a smaller network.", field="network")
    shift = int("0" in ids)
    if all(re.fullmatch("0|[1-9][0-9]{0,4}", node) and int(node) + shift <= _LAST_NUMBER for node in ids):
        return {node: int(node) + shift for node in ids}
    return {node: number for number, node in enumerate(ids, start=1)}


def _warn_of_defaults(result: Result, needs: Sequence[Need]) -> None:
    if short := [need for need in needs if need.least > need.default]:
        amounts = ", ".join(f"{need.least:,} {need.things} (default {need.default})" for need in short)
        has_many_cells = not result.packets and any(need.things == "cells" for need in short)
        logging.getLogger("wmf").warning(
            f"the schedule needs more than Contiki-NG gives a node: {amounts}. "
            f"In project-conf.h, define {', '.join(need.definition for need in short)}."
            + " A shorter --frame needs fewer cells."
            * has_many_cells
        )


def _check(need: Need) -> str:
    if not need.least:
        return ""
    advice = f"{need.things}: the schedule needs {need.least}; define {need.definition}"
    return f'_Static_assert({need.in_force} >= {need.least},\n               "{advice}");\n'


def _rows(rows: Iterable[Iterable[object]]) -> str:
    return "".join(f"  {{{', '.join(map(str, row))}}},\n" for row in rows)


def _c_string(text: str) -> str:
    """All but the plainest signs in octal. Such an escape ends after three digits, where one in hex would run on."""
    octets = text.encode("utf-8", "surrogatepass")
    return '"' + re.sub(rb"[^\w .:-]", lambda sign: b"\\%03o" % sign[0][0], octets).decode() + '"'
