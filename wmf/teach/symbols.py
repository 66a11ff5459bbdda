"""Variables under the symbols that the blocks' equations give them."""

from __future__ import annotations

from typing import Any

from wmf import blocks
from wmf.blocks.base import Block
from wmf.lp.names import plain_name
from wmf.model.quantities import Model, Part, composition_of

# The fields stand for the parts of the variable's index.
_SHARED = {
    "throughput": "T_{}",
    "flow": "f_{}({}->{})",
    "airtime": "x({}->{})",
    "load": "load({}->{})",
    "energy": "energy({}->{})",
}
_OWN: dict[type[Block], dict[str, str]] = {
    blocks.GatewayPlacement: {"is_open": "y_{}"},
    blocks.MaxMinFairness: {"share": "z"},
    blocks.OneNextHop: {"is_next": "y_{}({}->{})"},
    blocks.ProportionalFairness: {"mean": "z", "utility": "u_{}"},
    blocks.ShortestFrame: {"frames": "z"},
    blocks.SinglePath: {"uses": "y_{}({}->{})"},
}


def symbol(variable: Any, model: Model, within: Part | None) -> str:
    """As a row of `within` writes it: `T_0`, `x(a->b)`, `z`. A user's variable keeps its name."""
    component, index = variable.parent_component(), variable.index()
    owner = next((part for part in composition_of(model).parts if part.component is component.parent_block()), None)
    patterns = _SHARED if component.parent_block() is model else {}
    if owner is not None:
        patterns = next((own for kind, own in _OWN.items() if isinstance(owner.block, kind)), {})
    if (pattern := patterns.get(component.local_name)) is None:
        return plain_name(variable, owner.component if owner is not None and owner is within else model)
    name = pattern.format(*(index if isinstance(index, tuple) else (index,)))
    return name if owner is None or owner is within else f"{owner.component.local_name}.{name}"


def is_shared(name: str) -> bool:
    """Whether this symbol is that of a quantity which all blocks share."""
    return name.startswith(tuple(pattern.partition("{")[0] for pattern in _SHARED.values()))
