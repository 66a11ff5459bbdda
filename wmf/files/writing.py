"""Output files are written whole or not at all."""

from __future__ import annotations

import codecs
import io
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

from wmf.errors import InputError

Destination = str | Path | IO[str] | IO[bytes]
"""A file's name, or an open file."""


def is_open_file(destination: object) -> bool:
    return hasattr(destination, "write") and not isinstance(destination, os.PathLike)


def name_of(destination: Any) -> str:
    """Empty for an open file that has none."""
    name = getattr(destination, "name", "") if is_open_file(destination) else destination
    if isinstance(name, str | os.PathLike):
        return os.fspath(name)
    if is_open_file(destination):
        return ""
    raise InputError(f"cannot write to a {type(destination).__name__}", "Give a file's name, or an open file.")


def replacing(destination: Destination) -> AbstractContextManager[Path]:
    """Yield a scratch file, whose content goes to `destination` if the block ends well. An open file stays open."""
    return _handed_to(destination) if is_open_file(destination) else _renamed_to(name_of(destination))


@contextmanager
def _handed_to(file: Any) -> Iterator[Path]:
    name = name_of(file)
    if getattr(file, "closed", False) or not getattr(file, "writable", lambda: True)():
        raise InputError("the file is not open for writing", "Open it with the mode 'w' or 'wb'.", file=name)
    try:
        with TemporaryDirectory(prefix="wmf-") as folder:
            yield (scratch := Path(folder, "output"))
            if set(Path(folder).iterdir()) != {scratch}:
                raise InputError("this output is several files", "Give a name in place of the open file.", file=name)
            content = scratch.read_bytes()
        if _takes_text(file):
            file.write(_as_text(content, getattr(file, "encoding", None), name))
        elif isinstance(file, io.RawIOBase):
            while content:  # Without a buffer, a file may take only a part at a time.
                content = content[file.write(content) :]
        else:
            file.write(content)
        getattr(file, "flush", lambda: None)()
    except UnicodeEncodeError as error:
        fault = f"the file's encoding has no {error.object[error.start]!r}"
        raise InputError(fault, "Open it with encoding='utf-8', or with the mode 'wb'.", file=name) from None
    except OSError as error:
        raise InputError(f"cannot write it ({error.strerror or error})", "Check that it has room.", file=name) from None


def _takes_text(file: Any) -> bool:
    """Wrappers, such as those of `tempfile`, tell only by what they accept."""
    if isinstance(file, io.TextIOBase):
        return True
    try:
        file.write(b"")
    except TypeError:
        return True
    return False


def _as_text(content: bytes, encoding: str | None, name: str) -> str:
    try:
        text = content.decode()
    except UnicodeDecodeError:
        raise InputError("this output is not text", "Open the file with the mode 'wb'.", file=name) from None
    is_recoded = encoding and not codecs.lookup(encoding).name.startswith("utf-8") and text.encode(encoding) != content
    if is_recoded and text.startswith("<"):
        fault = f"the output declares that it is UTF-8, and the file is open in {encoding}"
        raise InputError(fault, "Open it with encoding='utf-8', or with the mode 'wb'.", file=name)
    return text


@contextmanager
def _renamed_to(path: str) -> Iterator[Path]:
    """The scratch file has the same suffix."""
    target, cure = Path(path).resolve(), "Choose a file in a folder that exists and has room."
    scratch = target.with_name(f".wmf-{secrets.token_hex(6)}{target.suffix[:16]}")
    try:
        if target.exists() and not target.is_file():
            raise InputError("this is not a regular file", cure, file=path)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot write it ({error.strerror})", cure, file=path) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Destination, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
