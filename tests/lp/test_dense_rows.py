"""Dense constraints come and go while an LP is solved, and that must not change its value."""

import pytest

import wmf
from wmf.backend.master import rows
from wmf.model import on_demand


@pytest.mark.parametrize("cells_kept", [0, 20_000])
def test_the_value_is_that_of_the_plain_lp(cells_kept, monkeypatch):
    problem = wmf.Problem(
        network={"generate": {"type": "random", "nodes": 60, "seed": 2}, "range": 2, "component": "largest"},
        interference={"type": "sinr", "alpha": 3, "beta": 2},
        demands={"pattern": "random_pairs", "count": 4},
        blocks=["max_min_fairness"],
        schedule={"refine": False},
    )
    plain, taken_out, prune = wmf.solve(problem).relaxation, [], rows.GeneratedRows.prune
    monkeypatch.setattr(on_demand, "_CELLS_KEPT", cells_kept)
    monkeypatch.setattr(rows, "_MODES_OF_A_COSTLY_ROW", 0)
    monkeypatch.setattr(rows.GeneratedRows, "prune", lambda self: (prune(self), taken_out.extend(self._taken_out)))
    assert wmf.solve(problem).relaxation == pytest.approx(plain, rel=1e-6) and taken_out
