"""Dense constraints and tangents come and go while an LP is solved, and that must not change its value."""

import numpy as np
import pytest

import wmf
from wmf.backend.master import rows
from wmf.model import on_demand


@pytest.fixture
def taken_out(monkeypatch):
    seen, prune = [], rows.GeneratedRows.prune
    monkeypatch.setattr(rows.GeneratedRows, "prune", lambda self: (prune(self), seen.extend(self._taken_out)))
    return seen


@pytest.mark.parametrize("cells_kept", [0, 20_000])
def test_the_value_is_that_of_the_plain_lp(cells_kept, taken_out, monkeypatch):
    problem = wmf.Problem(
        network={"generate": {"type": "random", "nodes": 60, "seed": 2}, "range": 2, "component": "largest"},
        interference={"type": "sinr", "alpha": 3, "beta": 2},
        demands={"pattern": "random_pairs", "count": 4},
        blocks=["max_min_fairness"],
        schedule={"refine": False},
    )
    plain = wmf.solve(problem).relaxation
    assert not taken_out
    monkeypatch.setattr(on_demand, "_CELLS_KEPT", cells_kept)
    monkeypatch.setattr(rows, "_MODES_OF_A_COSTLY_ROW", 0)
    assert wmf.solve(problem).relaxation == pytest.approx(plain, rel=1e-6) and taken_out


def test_old_tangents_leave(taken_out, monkeypatch):
    spec = {
        "network": {"generate": {"type": "grid", "rows": 5, "columns": 5}, "range": 1.1},
        "interference": {"type": "k_hop", "k": 1},
        "demands": {"pattern": "random_pairs", "count": 8},
        "blocks": ["proportional_fairness"],
        "schedule": {"refine": False},
    }
    pruned = wmf.solve(wmf.Problem(**spec)).relaxation
    monkeypatch.setattr(rows.GeneratedRows, "prune", lambda self: None)
    assert taken_out and pruned == pytest.approx(wmf.solve(wmf.Problem(**spec)).relaxation, rel=1e-4)


def test_columns_are_kept_only_for_solutions_like_the_last():
    table, asked = np.random.default_rng(0).random((50, 50)), []

    def coefficients(rows, columns):
        asked.extend(columns.tolist() if len(rows) == 50 else ())
        return table[np.ix_(rows, columns)]

    family = on_demand.FormulaRows(coefficients, np.full(50, 9.0), list(map(str, range(50))), 50)
    for column in 0, 0, 1, 0, 2, 3, 0:
        assert not family.violated(np.eye(50)[column]).names
    assert asked == [0, 1, 2, 3, 0]
