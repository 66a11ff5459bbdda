import gc

import pytest

import wmf.problem  # noqa: F401  (the built-in blocks are to stay)
from wmf.interference.kernels import interpreted
from wmf.spec.plugins import REGISTRIES

# The suite needs every kernel compiled sooner or later. interference/test_kernels.py runs them as plain Python too.
interpreted.SECONDS_FOR_A_KERNEL = 0


def pytest_collection_finish():
    """Each full collection would walk the libraries' millions of objects."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def wide_terminal(monkeypatch):
    """Tables wrap to the terminal, and what a test reads must not depend on the one that it runs in."""
    monkeypatch.setenv("COLUMNS", "120")


@pytest.fixture(autouse=True)
def forget_plugins():
    """Defining a block, an interference model or a scheduler registers it for the whole process."""
    before = [(registry, dict(registry)) for registry in REGISTRIES]
    yield
    for registry, known in before:
        registry.clear()
        registry.update(known)
