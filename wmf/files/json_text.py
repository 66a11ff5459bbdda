"""JSON from anyone: measured before it is parsed."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from wmf.errors import InputError
from wmf.files import limits
from wmf.files.limits import Limit

_ALL_BUT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))
_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_CHUNK = 1 << 20


def parse_json(text: str, limit: Limit, number: Callable[[str], Any] | None = None) -> Any:
    """The data in `text`. `number` turns the spelling of each number into its value."""
    measure_json(text, limit)
    try:
        return json.loads(
            text, parse_int=number, parse_float=number, parse_constant=str, object_pairs_hook=without_repeats
        )
    except json.JSONDecodeError as error:
        cure = "Check the brackets, quotes and commas, and that the file is complete."
        raise InputError(f"not valid JSON ({error.msg})", cure, line=error.lineno) from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError("not valid JSON (a value is too long or too deep)", "Check that value.") from None


def measure_json(text: str, limit: Limit) -> None:
    """Count values and levels from the brackets and commas that stand outside quotes."""
    unescaped = text.encode(errors="replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    structure = re.sub(rb'"[^"]*"?', b"", unescaped.translate(None, _ALL_BUT_STRUCTURE).replace(b'""', b""))
    steps, depth = np.frombuffer(structure.translate(_STEPS, b","), dtype=np.int8), 0
    for start in range(0, len(steps), _CHUNK):
        depths = depth + np.cumsum(steps[start : start + _CHUNK], dtype=np.int64)
        limits.NESTING.check(depths.max())
        depth = depths[-1]
    limit.check(len(structure) - len(steps) // 2)


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(mapping := dict(pairs)) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {repeated!r} is repeated", "Keep one of the two.")
    return mapping
