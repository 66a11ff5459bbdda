"""Independent jobs on all of the machine's cores. No job depends on another, so neither do the answers."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def cores() -> int:
    """That this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_all_cores(
    job: Callable[[Item, int], Answer], items: Sequence[Item], is_worth_it: bool = True, spare: int = 0
) -> list[Answer]:
    """`job` gets an item, and the number of its thread. `spare` cores are left to other work."""
    threads = min(cores() - spare, len(items)) if is_worth_it else 1
    waiting, answers = list(enumerate(items))[::-1], dict[int, Answer]()

    def work(thread: int) -> None:
        while True:
            try:
                place, item = waiting.pop()
            except IndexError:
                return
            answers[place] = job(item, thread)

    with ThreadPoolExecutor(max(1, threads - 1)) as pool:
        others = [pool.submit(work, thread) for thread in range(1, threads)]
        try:
            work(0)
        finally:
            waiting.clear()
        for other in others:
            other.result()
    return [answers[place] for place in range(len(items))]
