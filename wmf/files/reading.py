"""Reading a text file."""

from __future__ import annotations

from pathlib import Path

from wmf.errors import InputError


def read_text(path: str | Path) -> str:
    try:
        text = Path(path).read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot read it ({error})", "Check the path.", file=str(path)) from None
    if not text.strip():
        raise InputError("the file is empty", "Give it some content.", file=str(path))
    return text
