"""Solving one problem many times, without repeating its warnings each time."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_is_silenced = ContextVar("is_silenced", default=False)
logging.getLogger("wmf").addFilter(lambda record: record.levelno >= logging.ERROR or not _is_silenced.get())


@contextmanager
def without_warnings() -> Iterator[None]:
    """In this thread only."""
    token = _is_silenced.set(True)
    try:
        yield
    finally:
        _is_silenced.reset(token)
