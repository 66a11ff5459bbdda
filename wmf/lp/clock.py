"""The time limit of a solve, and Ctrl-C."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal, TypeVar

import numpy as np

from wmf.stopwatch import working_time

Answer = TypeVar("Answer")


@dataclass
class Clock:
    """Time decides nothing but when to give up, so a run in which no deadline passes repeats exactly."""

    limit: float
    started: float = field(default_factory=working_time)
    ended: Literal["finished", "time_limit", "interrupted"] = "finished"
    reserved: float = 0.0
    """Seconds kept back for writing and verifying the result. A change moves the deadlines that are already set."""

    @property
    def elapsed(self) -> float:
        return working_time() - self.started

    def at(self, share: float) -> Deadline:
        """The moment when this share of the limit is used."""
        return Deadline(self, share * self.limit)

    def grace(self, seconds: float, share: float = 0.0) -> Deadline:
        """A moment shortly past the limit, for work without which there is no result. Ctrl-C does not advance it.

        It is the longer of `seconds` and this `share` of the limit. After Ctrl-C, the limit counts as reached.
        """
        start = self.elapsed if self.ended == "interrupted" else max(self.elapsed, self.limit - self.reserved)
        return Deadline(self, start + max(seconds, share * self.limit), interruptible=False)

    @contextmanager
    def with_limit(self, limit: float) -> Iterator[None]:
        """For a solve within a solve."""
        whole, self.limit = self.limit, limit
        try:
            yield
        finally:
            self.limit = whole

    def cut_short(self) -> None:
        """Note that some work was given up for lack of time."""
        if self.ended == "finished":
            self.ended = "time_limit"

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """The first Ctrl-C makes deadlines pass, so that the best schedule comes back. The second one aborts."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def interrupt(*_: object) -> None:
            self.ended = "interrupted"
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)


@dataclass(frozen=True)
class Deadline:
    clock: Clock
    moment: float
    interruptible: bool = True

    @property
    def left(self) -> float:
        if self.interruptible and self.clock.ended == "interrupted":
            return 0.0
        earlier = self.clock.reserved if self.interruptible else 0.0
        return max(0.0, self.moment - earlier - self.clock.elapsed)

    @property
    def passed(self) -> bool:
        """Ask only where the answer cuts work short: the run then counts as ended by its limit."""
        if passed := self.left == 0:
            self.clock.cut_short()
        return passed

    def share(self, share: float) -> Deadline:
        """The moment when this share of the time left is used."""
        return Deadline(self.clock, self.moment - (1 - share) * self.left, self.interruptible)

    def watch(self, work: Callable[[np.ndarray], Answer]) -> Answer:
        """Run compiled work in a thread, and raise the flag that it is given when the deadline passes."""
        stop = np.zeros(1, dtype=bool)
        with ThreadPoolExecutor(1) as thread:
            running = thread.submit(work, stop)
            try:
                while not wait([running], timeout=0.05).done and not self.passed:
                    pass
            finally:
                while not running.done():  # A kernel that starts afresh also has its flag reset.
                    stop[0] = True
                    wait([running], timeout=0.05)
            return running.result()
