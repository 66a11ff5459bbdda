"""A frame as single slots."""

import random
from collections import Counter
from types import SimpleNamespace

import pytest

from wmf import InputError
from wmf.result.order import LONGEST_FRAME, slot_order


def order(counts, frame):
    return slot_order(SimpleNamespace(frame=frame, order=(), slots=[SimpleNamespace(count=count) for count in counts]))


def test_a_frequent_slot_alternates_with_rare_ones():
    assert order([4, 1, 1, 1, 1], 8) == [0, 1, 0, 2, 0, 3, 0, 4]


def test_idle_slots_are_spread_too():
    assert order([2], 6) == [None, 0, None, None, 0, None]
    assert order([], 2) == [None, None]


def test_no_slot_is_ever_a_whole_turn_off_its_share():
    rng = random.Random(0)
    for _ in range(300):
        counts = [rng.choice([1, 1, 2, 3, rng.randint(1, 40)]) for _ in range(rng.randint(1, 9))]
        idle = rng.choice([0, 0, rng.randint(1, 20)])
        frame, seen = sum(counts) + idle, Counter()
        shares = dict(enumerate(counts)) | {None: idle}
        for now, index in enumerate(order(counts, frame), start=1):
            seen[index] += 1
            assert all(abs(seen[slot] * frame - count * now) < frame for slot, count in shares.items())
        assert seen == Counter(shares)


def test_a_frame_too_long_to_list_is_refused_with_the_cure():
    with pytest.raises(InputError, match=r"too many to list.*--frame"):
        order([1], LONGEST_FRAME + 1)


def test_counts_that_overrun_the_frame_are_refused():
    with pytest.raises(InputError, match="more than the frame"):
        order([2, 2], 3)
