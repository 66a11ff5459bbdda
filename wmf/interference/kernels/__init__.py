"""Compiled inner loops. Every search builds on one test, `occupancy.fits`, so all models and features share them."""

from collections.abc import Callable
from contextlib import suppress
from hashlib import sha1
from pathlib import Path
from typing import Any, TypeVar

from numba import njit
from numba.core.types import unliteral

Function = TypeVar("Function", bound=Callable[..., Any])

_njit: Any = njit
_SOURCES = sha1(b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))).hexdigest()


def _cache_on_disk(dispatcher: Any) -> None:
    # With no folder to write to, kernels are compiled in each run.
    with suppress(RuntimeError):
        dispatcher.enable_caching()
    # Numba only notices changes to a kernel's own file, though the kernel has its callees from other files built in.
    with suppress(AttributeError):
        index = dispatcher._cache._cache_file
        index._source_stamp = index._source_stamp, _SOURCES


def _compiler(cached: bool = False, **options: Any) -> Callable[[Function], Function]:
    def compiled(function: Function) -> Function:
        dispatcher = _njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
        if cached:
            _cache_on_disk(dispatcher)
        # Left alone, numba compiles a function again for each constant that another kernel passes to it.
        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, kws: template(tuple(map(unliteral, args)), kws)
        return dispatcher

    return compiled


kernel = _compiler(cached=True, nogil=True)
"""For functions that Python calls."""

inner = _compiler(_nrt=False, no_cpython_wrapper=True)
"""For functions that only kernels call, and that allocate nothing: no reference counts, and no wrapper to compile."""

inlined = _compiler(_nrt=False, no_cpython_wrapper=True, forceinline=True)
"""The same for the hottest ones, where passing some thirty arrays would cost more than the work."""
