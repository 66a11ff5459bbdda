import pytest

from wmf.blocks.base import KNOWN_BLOCKS
from wmf.problem.registry import block_types


@pytest.fixture(autouse=True)
def _forget_own_blocks():
    """Defining a block registers it for the whole process."""
    before = block_types()
    yield
    KNOWN_BLOCKS.clear()
    KNOWN_BLOCKS.update(before)
