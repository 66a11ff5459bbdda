"""What goes to standard error: warnings, errors and live progress."""

from __future__ import annotations

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING

from wmf.cli.streams import show
from wmf.output.text import printable
from wmf.stopwatch import STOPWATCH

if TYPE_CHECKING:
    from wmf.result import Progress

_SECONDS_BETWEEN_LINES = 3.0


def tell(message: str) -> None:
    """Further lines are indented, so that a line break in a node's name cannot pass for a message of its own."""
    show("\n  ".join(printable(line.strip()) for line in message.split("\n")), sys.stderr)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(f"warning: {record.getMessage()}")


logging.getLogger("wmf").addHandler(_Warnings(logging.WARNING))


@contextmanager
def live_progress(quiet: bool = False) -> Iterator[Callable[[Progress], None]]:
    """One changing line on a terminal; in a log, any news every few seconds. Quick solves print nothing."""
    from rich.console import Console

    console, started, done = Console(stderr=True), monotonic(), threading.Event()
    latest: list[Progress] = []

    def state() -> str:
        now = latest[-1] if latest else None
        if STOPWATCH.still_for > 1:
            return "compiling, which only the first run of this kind does"
        if now is None or now.stage == "load kernels":
            return "reading the problem"
        figures = [
            f"{name} {value:.6g}" for name, value in (("best", now.value), ("bound", now.bound)) if value is not None
        ]
        return "  ".join([now.stage, *figures])

    def timed(text: str) -> str:
        return f"{monotonic() - started:5.0f} s  {text}"

    def watch() -> None:
        if not console.is_terminal:
            told = ""
            while not done.wait(_SECONDS_BETWEEN_LINES):
                if (news := state()) != told:
                    tell(timed(told := news))
        elif not done.wait(0.5):
            spinner = "dots" if console.encoding.startswith("utf") else "line"
            with console.status(timed(state()), spinner=spinner) as status:
                while not done.wait(0.2):
                    hint = "  (Ctrl-C keeps the best so far)" if latest and latest[-1].value is not None else ""
                    status.update(timed(state()) + hint)

    def note(progress: Progress) -> None:
        latest[:] = [progress]

    # A thread, because a single LP solve may take many seconds.
    watcher = threading.Thread(target=(lambda: None) if quiet else watch, daemon=True)
    watcher.start()
    try:
        yield note
    finally:
        done.set()
        watcher.join()
