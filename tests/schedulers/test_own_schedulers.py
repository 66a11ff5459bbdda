"""Schedulers as plug-ins."""

import itertools
import json

import jsonschema
import pytest
from support.extending import case, stored
from support.paths import CASES, ROOT

import wmf
from wmf.output.catalogue import catalogue

PLUGIN = '''
import wmf


class FewAtATime(wmf.Scheduler):
    """Links in their listed order, and no more of them to a slot than this."""

    most: int = 1

    def slots(self, model, airtime):
        while airtime.max() > 1e-9:
            slot = model.first_fit(model.working_links[airtime > 1e-9])[: self.most]
            time = airtime[slot.index].min()
            airtime[slot.index] -= time
            yield slot, time
'''


@pytest.fixture
def plugin(tmp_path):
    (file := tmp_path / "few.py").write_text(PLUGIN)
    wmf.load_plugin(file)
    return file


def unrefined(method, **schedule):
    return case("chain", schedule={"method": method, "refine": False, **schedule})


@pytest.mark.parametrize(("method", "value"), [("few_at_a_time", 1 / 6), ({"type": "few_at_a_time", "most": 2}, 1 / 3)])
def test_its_slots_are_the_schedule(plugin, method, value):
    """The chain has six links, and two of them fit into a slot."""
    result = stored(wmf.solve(unrefined(method)))
    assert (result.objective, result.run.scheduler) == (pytest.approx(value), "few_at_a_time")


def test_it_appears_in_the_list_the_schema_and_comparisons(plugin):
    assert "few_at_a_time" in catalogue()
    spec = json.loads(unrefined({"type": "few_at_a_time", "most": 2}).model_dump_json(exclude_none=True))
    for method in spec["schedule"]["method"], "few_at_a_time", "buckets":
        jsonschema.validate(spec | {"schedule": {"method": method}}, wmf.schema())
    line = wmf.compare(case("chain"))["few_at_a_time"]
    assert (line.greedy, line.refined) == pytest.approx((1 / 6, 1 / 3))


def test_schedulers_and_models_reach_a_sweeps_workers(plugin, tmp_path):
    """Under a radius of 2, four links in a row take turns."""
    wmf.load_plugin(ROOT / "benchmarks" / "baselines" / "own_models.py")
    settings = {"schedule.refine": False, "interference": {"type": "own_protocol", "radius": 2}}
    methods = {str(most): {"schedule.method": {"type": "few_at_a_time", "most": most}} for most in (1, 2)}
    rows = wmf.sweep(
        {"spec": str(CASES / "chain.yaml"), "set": settings, "vary": {"most": methods}},
        tmp_path / "runs",
    )
    assert [row["objective"] for row in rows] == pytest.approx([1 / 6, 1 / 4])


def scheduler(slots, **members):
    return type("Own", (wmf.Scheduler,), {"__module__": __name__, "slots": lambda _, m, a: slots(m, a), **members})()


@pytest.mark.parametrize(
    ("slots", "message"),
    [
        (lambda model, airtime: [(model.working_links, 1)], "do not fit together"),
        (lambda model, airtime: [(model.working_links[:1], 1)], "gives no slot to n1->n2"),
        (lambda model, airtime: [(model.working_links[:1], -1)], "runs a slot for -1"),
        (lambda model, airtime: [([0], 1)], "gives a list for a slot"),
        (lambda model, airtime: 1 / 0, r"\.py:\d+: the scheduler 'own' failed with ZeroDivisionError"),
    ],
)
def test_mistakes_are_told(slots, message):
    with pytest.raises(wmf.InputError, match=message):
        wmf.solve(unrefined(scheduler(slots)))


def test_names_and_suitability_are_checked():
    with pytest.raises(wmf.InputError, match="'own' does not suit ieee80211"):
        wmf.solve(unrefined(scheduler(lambda *_: [], suits=("sinr",))))
    with pytest.raises(wmf.InputError, match=r"schedule.method: unknown scheduler 'bukets'.*buckets"):
        unrefined("bukets")


def test_one_that_never_ends_is_stopped():
    endless = scheduler(lambda model, airtime: itertools.repeat((model.working_links[:1], 0)))
    result = wmf.solve(unrefined(endless, time_limit=0.5))
    assert result.objective > 0 and any("ran out of time" in warning for warning in result.warnings)
