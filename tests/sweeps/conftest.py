import pytest

import wmf.blocks  # noqa: F401  (the built-in blocks are to stay)
from wmf.blocks.base import KNOWN_BLOCKS


@pytest.fixture(autouse=True)
def forget_plugins():
    before = set(KNOWN_BLOCKS)
    yield
    for name in set(KNOWN_BLOCKS) - before:
        del KNOWN_BLOCKS[name]
