"""Compiled inner loops. Every search builds on one test, `occupancy.fits`, so all models and features share them."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha1
from pathlib import Path
from typing import Any, TypeVar

from numba import njit
from numba.core.types import unliteral

Function = TypeVar("Function", bound=Callable[..., Any])

_njit: Any = njit
_SHARED_SOURCES = b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))


@cache
def _version_of(file: str) -> str:
    return sha1(_SHARED_SOURCES + Path(file).read_bytes()).hexdigest()[:10]


def _compiler(cached: bool = False, **options: Any) -> Callable[[Function], Function]:
    def compiled(function: Function) -> Function:
        # Numba names a cache after its function. It would overlook changes to callees in other files, and it fails
        # on a cache from another version of wmf whose argument types are gone. So each version has names of its own.
        function.__qualname__ += f"_{_version_of(function.__code__.co_filename)}"
        dispatcher = _njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
        if cached:
            with suppress(RuntimeError):  # With no folder to write to, kernels are compiled in each run.
                dispatcher.enable_caching()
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
