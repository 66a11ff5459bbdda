"""Importing the heavy libraries in half the time."""

from __future__ import annotations

import gc
import os
import sys
from importlib import import_module
from types import ModuleType

# Pyomo imports these as soon as SciPy is there, for packages of its own that wmf never uses.
_UNUSED = "scipy.stats", "scipy.integrate"


def import_libraries() -> None:
    """Whoever asks for one of the unused modules afterwards gets the real one."""
    placeholders = {name: ModuleType(name) for name in _UNUSED if name not in sys.modules}
    # No step has dense algebra worth threads, and starting them takes time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()
    import_module("scipy")
    sys.modules.update(placeholders)
    try:
        import_module("pyomo.environ")
    finally:
        for name in placeholders:
            del sys.modules[name]
    import_module("wmf.problem")
    # Modules live until the end, so the collector need never look at them, nor hurry over those still to come.
    gc.freeze()
    gc.set_threshold(50_000)
    gc.enable()
