import pytest

from wmf.blocks.base import KNOWN_BLOCKS


@pytest.fixture(autouse=True)
def _forget_new_blocks():
    """Defining a block registers it, and other tests count the known ones."""
    before = dict(KNOWN_BLOCKS)
    yield
    KNOWN_BLOCKS.clear()
    KNOWN_BLOCKS.update(before)
