import pytest


@pytest.fixture(autouse=True)
def wide_terminal(monkeypatch):
    """Tables wrap to the terminal, and what a test reads must not depend on the one that it runs in."""
    monkeypatch.setenv("COLUMNS", "120")
