"""Kernels as machine code, which numba makes on first use and keeps on disk."""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from importlib import import_module
from pathlib import Path
from typing import Any

from numba import njit, typeof
from numba.core import event
from numba.core.types import unliteral
from numba.extending import typeof_impl

from wmf.interference.kernels.versions import note_source, version_of
from wmf.stopwatch import STOPWATCH

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


class Compiled:
    def __init__(self, function: Callable[..., Any]):
        self._function, self._name, self._dispatcher = function, function.__qualname__, None

    @cached_property
    def is_at_hand(self) -> bool:
        """Whether it is in memory, or likely on disk."""
        try:
            folder = Path(self._caching.stats.cache_path)
        except (RuntimeError, AttributeError, TypeError):
            return False
        return any(folder.glob(f"*{self._function.__qualname__}*.nbi"))

    def __call__(self, *arguments: Any) -> Any:
        if self._dispatcher is None:
            return self._first_call(arguments)
        return self._dispatcher(*arguments)

    def _first_call(self, arguments: tuple[Any, ...]) -> Any:
        self.is_at_hand = True
        try:
            self._dispatcher = self._caching
            return self(*arguments)
        except (RuntimeError, OSError):
            _warn_of_no_cache()
        self._dispatcher = njit(nogil=True, **_OPTIONS)(self._function)
        return self(*arguments)

    @cached_property
    def _caching(self) -> Any:
        # Numba names a cache after its function. It would overlook changes to callees in other files, and it fails
        # on a cache from another version of wmf whose argument types are gone. So each version has names of its own.
        self._function.__qualname__ = f"{self._name}_{version_of(self._function)}"
        return njit(cache=True, nogil=True, **_OPTIONS)(self._function)


class TwoWays:
    """A call from Python runs `plain`. One from a compiled kernel runs `function`, compiled once for all callers."""

    def __init__(
        self, plain: Callable[..., Any], function: Callable[..., Any], allocates: bool = True, inline: bool = False
    ):
        update_wrapper(self, function)
        note_source(function)
        self._plain, self._function = plain, function
        self._options: dict[str, Any] = _OPTIONS | {"forceinline": inline, "no_cpython_wrapper": True}
        self._options |= {} if allocates else without_reference_counts()

    def __call__(self, *arguments: Any) -> Any:
        return self._plain(*arguments)

    @cached_property
    def dispatcher(self) -> Any:
        dispatcher: Any = njit(**self._options)(self._function)
        # Numba would compile it again, with all that it calls, for each constant that a caller passes.
        if template := getattr(dispatcher, "get_call_template", None):
            dispatcher.get_call_template = lambda types, named: template(tuple(map(unliteral, types)), named)
        return dispatcher


typeof_impl.register(TwoWays)(lambda callee, _: typeof(callee.dispatcher))


def without_reference_counts() -> dict[str, bool]:
    """Counting references to thirty arrays makes searches several times slower. Numba's option for it is private."""
    try:
        return {"_nrt": False} if hasattr(import_module("numba.core.cpu").CPUTargetOptions, "_nrt") else {}
    except (ImportError, AttributeError):
        return {}


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger("wmf").warning(
        "no folder for compiled code can be written, so each run compiles again; set NUMBA_CACHE_DIR to one that can"
    )


class _StopsTheWatch(event.Listener):
    def on_start(self, event: Any) -> None:
        STOPWATCH.__enter__()

    def on_end(self, event: Any) -> None:
        STOPWATCH.__exit__()


event.register("numba:compiler_lock", _StopsTheWatch())
