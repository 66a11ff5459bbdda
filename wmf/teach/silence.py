"""Solving one problem many times, without repeating its warnings each time."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_warnings() -> Iterator[None]:
    def is_error(record: logging.LogRecord) -> bool:
        return record.levelno >= logging.ERROR

    log = logging.getLogger("wmf")
    log.addFilter(is_error)
    try:
        yield
    finally:
        log.removeFilter(is_error)
