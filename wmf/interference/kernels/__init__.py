"""Inner loops. Every search builds on one test, `occupancy.fits`, so all models and features share them.

Compiling a kernel takes seconds, and a small problem needs milliseconds of it. So until a kernel has been compiled, it
runs as the plain Python that it is, for as long as that is cheaper. Both ways give the same answers.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

from wmf.interference.kernels.compiled import Compiled, TwoWays
from wmf.interference.kernels.interpreted import Interpreted, TooSlowError, watched
from wmf.stopwatch import STOPWATCH

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """For functions that Python calls. They take arrays, numbers and tuples of those."""
    compiled, interpreted = Compiled(function), Interpreted(function)

    def run(*arguments: Any) -> Any:
        if not compiled.is_at_hand:
            try:
                with STOPWATCH:
                    return interpreted(*arguments)
            except TooSlowError:
                pass
        return compiled(*arguments)

    return cast(Function, TwoWays(run, function))


def inner(function: Function, inline: bool = False) -> Function:
    """For functions that only kernels call, and that allocate nothing."""
    return cast(Function, TwoWays(watched(function), function, allocates=False, inline=inline))


def inlined(function: Function) -> Function:
    """The same for the hottest ones, where passing some thirty arrays would cost more than the work."""
    return inner(function, inline=True)
