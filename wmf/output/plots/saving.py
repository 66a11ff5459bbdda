"""Pictures as files."""

from __future__ import annotations

from pathlib import Path

from wmf.errors import InputError
from wmf.files.writing import replacing
from wmf.output.plots.style import Picture


def check_name(path: str | Path | None) -> None:
    """Before the drawing, which may take long."""
    if path is not None and _format_of(path) not in ("png", "svg"):
        raise InputError("a picture is saved as PNG or SVG", "End the name in .png or .svg.", file=str(path))


def saved(picture: Picture, path: str | Path | None) -> Picture:
    """The picture, after writing it to `path` if there is one."""
    if path is not None:
        with replacing(path) as scratch:
            scratch.write_bytes(picture.encoded(_format_of(path)))
    return picture


def _format_of(path: str | Path) -> str:
    return Path(path).suffix.lower().removeprefix(".")
