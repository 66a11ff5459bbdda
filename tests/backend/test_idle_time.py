"""Tight requirements leave little time for rounding the shares up, so framing looks for more."""

import wmf
from wmf.backend.frames import choosing


def test_further_slots_shorten_a_frame_that_tight_rates_make_long(monkeypatch):
    problem = wmf.Problem(
        network={"generate": {"type": "random", "nodes": 45, "seed": 1}, "range": 1.9, "component": "largest"},
        interference={"type": "ieee80211", "radius": 1.9},
        demands={"pattern": "random_pairs", "count": 8, "min_rate": 0.18694},
        blocks=["total_throughput"],
    )
    monkeypatch.setattr(choosing, "_LONG_FRAME", 100)
    monkeypatch.setattr(choosing, "shorter_frames", lambda *_: iter(()))
    patient = wmf.solve(problem)
    monkeypatch.setattr(choosing, "_MORE_ROUNDS_FOR_IDLE_TIME", ())
    hasty = wmf.solve(problem)
    assert patient.frame < hasty.frame and patient.objective >= 0.99 * patient.fractional
