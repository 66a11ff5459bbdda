"""Compiled inner loops. Every search builds on one test, `occupancy.fits`, so all models and features share them."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit
from numba.core.types import unliteral

Function = TypeVar("Function", bound=Callable[..., Any])


def _compiler(**options: Any) -> Callable[[Function], Function]:
    def compiled(function: Function) -> Function:
        dispatcher = njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
        # Left alone, numba compiles a function again for each constant that another kernel passes to it.
        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, kws: template(tuple(map(unliteral, args)), kws)
        return dispatcher

    return compiled


kernel = _compiler(cache=True, nogil=True)
"""For functions that Python calls."""

inner = _compiler(_nrt=False, no_cpython_wrapper=True)
"""For functions that only kernels call, and that allocate nothing: no reference counts, and no wrapper to compile."""

inlined = _compiler(_nrt=False, no_cpython_wrapper=True, forceinline=True)
"""The same for the hottest ones, where passing some thirty arrays would cost more than the work."""
