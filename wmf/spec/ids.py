"""Node ids as Python programs hold them."""

from __future__ import annotations

from typing import Any

import numpy as np


def id_text(node: object) -> str:
    """The id of a graph's node. Within a tuple, numpy's scalars read as Python's do: `(0, 1)`."""
    return str(_plain(node) if type(node) is tuple else node)


def as_id(value: object) -> object:
    """Text for a tuple or a numpy integer. Anything else is left for the field to take or refuse."""
    if type(value) is str:
        return value
    return id_text(value) if isinstance(value, np.integer) or (isinstance(value, tuple) and value) else value


def _plain(value: Any) -> object:
    if type(value) is tuple:
        return tuple(map(_plain, value))
    return value.item() if isinstance(value, np.generic) else value
