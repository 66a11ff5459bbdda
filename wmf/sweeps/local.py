"""Runs on this machine's cores."""

from __future__ import annotations

import os
import warnings
from collections import Counter, deque
from collections.abc import Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait

import loky

from wmf.errors import WmfError
from wmf.sweeps.runs import WORKER_DIED, Outcome, Run
from wmf.sweeps.worker import settle_in

_ATTEMPTS = 2
_ONE_THREAD_EACH = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def run_locally(runs: Mapping[int, Run], processes: int | None) -> Generator[tuple[int, Outcome], None, None]:
    """Yield each run's number and outcome as it ends."""
    waiting, attempts = deque(runs), Counter[int]()
    workers = [_Worker() for _ in range(min(processes or loky.cpu_count(), len(runs)))]
    idle, busy = list(workers), dict[Future, tuple[int, _Worker]]()
    try:
        workers[0].check_workers()
        while waiting or busy:
            while waiting and idle:
                number, worker = waiting.popleft(), idle.pop()
                busy[worker.take(runs[number])] = number, worker
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                number, worker = busy.pop(future)
                idle.append(worker)
                attempts[number] += 1
                if not isinstance(future.exception(), loky.BrokenProcessPool):
                    yield number, future.result()
                elif attempts[number] < _ATTEMPTS:
                    waiting.append(number)
                else:
                    yield number, WORKER_DIED
    finally:
        # A killed process leaves Pyomo's lock behind, and Python warns of that. So only an interruption kills.
        for worker in workers:
            worker.pool.shutdown(kill_workers=bool(waiting or busy))


class _Worker:
    """A pool of one process, because a death fails all that a pool holds.

    loky does not import the main script again, so scripts and notebooks need no `__main__` guard.
    """

    def __init__(self) -> None:
        # loky replaces a process whose memory has grown, and says so; nothing is lost by it.
        warnings.filterwarnings("ignore", "A worker .* while some jobs were given", module="loky")
        self._start()

    def check_workers(self) -> None:
        for _ in range(_ATTEMPTS):
            if (error := self.pool.submit(os.getpid).exception()) is None:
                return
            self._start()
        raise WmfError(f"The worker processes do not start ({type(error).__name__}: {error}).")

    def take(self, run: Run) -> Future:
        try:
            return self.pool.submit(run.carry_out)
        except loky.BrokenProcessPool:
            self._start()
            return self.pool.submit(run.carry_out)

    def _start(self) -> None:
        self.pool = loky.ProcessPoolExecutor(1, initializer=settle_in, initargs=(os.getpid(),), env=_ONE_THREAD_EACH)
        self.pool.submit(int)  # The process starts with its first task.
