"""Runs on a Dask cluster."""

from __future__ import annotations

import logging
import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

import wmf
from wmf.errors import InputError, WmfError
from wmf.sweeps.runs import WORKER_DIED, Outcome, Run

_SECONDS_BETWEEN_HEAD_COUNTS = 2
_log = logging.getLogger("wmf")


def run_on_cluster(
    runs: Mapping[int, Run], address: str, at_once: int | None
) -> Generator[tuple[int, Outcome], None, None]:
    """Yield each run's number and outcome as it ends.

    Each worker is given one run at a time: little is lost when it dies, and Dask blames the right run.
    """
    waiting, busy, ended = deque(runs), dict[Any, int](), SimpleQueue[Any]()
    task, workers = _task(wmf.__version__), None
    with _connected(address) as client:
        _warn_of_threads(client.nthreads())
        while waiting or busy:
            before, workers = workers, len(client.nthreads())
            if workers == 0 and before != 0:
                _log.warning("the cluster has no workers; waiting for one")
            while waiting and len(busy) < (at_once or max(workers, 1)):
                number = waiting.popleft()
                future = client.submit(task, pickle.dumps(runs[number]), pure=False)
                future.add_done_callback(ended.put)
                busy[future] = number
            with suppress(Empty):
                future = ended.get(timeout=_SECONDS_BETWEEN_HEAD_COUNTS)
                yield busy.pop(future), _outcome(future)


def _outcome(future: Any) -> Outcome:
    from distributed import KilledWorker

    try:
        answer = future.result()
    except KilledWorker:
        return WORKER_DIED
    if isinstance(answer, str):
        raise InputError(answer, f"Install wmf {wmf.__version__} on every worker.", field="--cluster")
    return pickle.loads(answer)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    """A Dask client, whose failures come as one line and not as tracebacks in its log."""
    try:
        from distributed import Client
    except ImportError:
        cure = "Install wmf with its extra `cluster`."
        raise InputError("Dask is not installed", cure, field="--cluster") from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        cure = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
        raise InputError(f"cannot reach a scheduler at '{address}' ({error})", cure, field="--cluster") from None

    def has_no_traceback(record: logging.LogRecord) -> bool:
        return not record.exc_info

    logging.getLogger("distributed.client").addFilter(has_no_traceback)
    try:
        yield client
    except WmfError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".partition("\n")[0].rstrip(".")
        cure = "Finished runs are kept: start the sweep again to resume."
        raise WmfError(f"The cluster at {address} failed ({cause}). {cure}") from error
    finally:
        client.close()
        logging.getLogger("distributed.client").removeFilter(has_no_traceback)


def _warn_of_threads(threads: dict[str, int]) -> None:
    if max(threads.values(), default=1) > 1:
        cure = "start workers with `--nworkers CORES --nthreads 1`"
        _log.warning("a worker solves one run at a time, however many threads it has: %s", cure)


def _task(version: str) -> Callable[[bytes], bytes | str]:
    """An inner function travels as code, and a run as bytes, so the scheduler needs no wmf.

    It answers with a pickled outcome, or with why this worker cannot give one.
    """

    def wmf_run(run: bytes) -> bytes | str:
        try:
            from wmf import __version__
        except ImportError:
            return "a worker has no wmf"
        if __version__ != version:
            return f"a worker has wmf {__version__}"
        return pickle.dumps(pickle.loads(run).carry_out())

    return wmf_run
