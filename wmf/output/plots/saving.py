"""Pictures as files."""

from __future__ import annotations

from pathlib import Path

from wmf.errors import InputError
from wmf.files.writing import Destination, is_open_file, name_of, replacing
from wmf.output.plots.style import Picture


def check_name(path: Destination | None) -> None:
    """Before the drawing, which may take long."""
    if path is None or _format_of(path) in ("png", "svg"):
        return
    if is_open_file(path):
        cure = 'Open one that ends in .png or .svg, or call wmf.plot(result).savefig(file, format="png").'
        raise InputError("the open file has no name that tells PNG from SVG", cure, file=name_of(path))
    raise InputError("a picture is saved as PNG or SVG", "End the name in .png or .svg.", file=str(path))


def saved(picture: Picture, path: Destination | None) -> Picture:
    """The picture, after writing it to `path` if there is one."""
    if path is not None:
        with replacing(path) as scratch:
            scratch.write_bytes(picture.encoded(_format_of(path)))
    return picture


def _format_of(path: Destination) -> str:
    return Path(name_of(path)).suffix.lower().removeprefix(".")
