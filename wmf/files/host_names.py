"""Names for nodes whose ids are hardware or IP addresses."""

from __future__ import annotations

import re
from collections.abc import Iterable

_ADDRESS = re.compile(r"[0-9a-f]{12}|[0-9a-f]{16}|\d{1,3}(\.\d{1,3}){3}|[0-9a-f]{0,4}([:-][0-9a-f]{0,4}){2,7}", re.I)
_KEYS = "hostname", "label", "name"


def is_address(node: str) -> bool:
    return bool(_ADDRESS.fullmatch(node))


def name_keys(keys: Iterable[str]) -> list[str]:
    """Those of a node's attributes that may name it, the likeliest first."""
    return sorted((key for key in keys if key.lower() in _KEYS), key=lambda key: _KEYS.index(key.lower()))
