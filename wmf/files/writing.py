"""Output files are written whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from wmf.errors import InputError


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a scratch file with the same suffix, which takes the place of `path` if the block ends well."""
    target, cure = Path(path).resolve(), "Choose a file in a folder that exists and has room."
    scratch = target.with_name(f".wmf-{secrets.token_hex(6)}{target.suffix[:16]}")
    try:
        if target.exists() and not target.is_file():
            raise InputError("this is not a regular file", cure, file=str(path))
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot write it ({error.strerror})", cure, file=str(path)) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: str | Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
