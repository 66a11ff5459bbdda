"""Small files that are easy to misread. Each value is worked out by hand."""

import pytest
from support.input_samples import resolve
from support.paths import FAULTS

import wmf

MOTES = {"x": "x_location", "y": "y_location"}


def loaded(fault, **network):
    return wmf.load(FAULTS / fault / "spec.yaml", {f"network.{key}": value for key, value in network.items()})


@pytest.mark.parametrize(
    ("fault", "network", "value", "warning"),
    [
        # Poles are 89 m apart, so a radius of 100 m silences the next link but one: every third link is on.
        ("degrees-as-metres", {}, 1 / 3, None),
        ("degrees-as-metres", {"file": "pos.json"}, 1 / 6, "Set network.coordinates to degrees"),
        ("degrees-as-metres", {"file": "pos.json", "coordinates": "degrees"}, 1 / 3, None),
        ("degrees-as-metres", {"file": "pos.json", "coordinates": "metres"}, 1 / 6, None),
        ("olsr-dead-link", {}, 0.5, "marks as dead"),
        ("olsr-dead-link", {"scale_by_quality": True}, 0.25, "marks as dead"),
        ("meshviewer-uplinks", {}, 1 / 3, "1 router with a tunnel to a gateway as the uplinks (ash)"),
        ("meshviewer-uplinks", {"component": "largest"}, 1 / 3, "as the uplinks (ash)"),
        ("meshviewer-cables", {}, 1 / 3, "network.cables"),
        ("meshviewer-cables", {"cables": 100}, 1, "kept the cable of 1 pair"),
        ("directed-false-ignored", {}, 1 / 3, "added the way back to 2 one-way links"),
        ("directed-false-ignored", {"file": "drawn.graphml"}, 1 / 3, None),
        ("header-not-recognised", {"columns": {"id": "moteid", **MOTES}}, 1 / 3, None),
        ("header-not-recognised", {"file": "half.txt", "columns": MOTES}, 1 / 3, None),
        (
            "header-not-recognised",
            {"file": "links.csv", "range": None, "columns": {"source": "tx_site", "target": "rx_site"}},
            1 / 3,
            None,
        ),
        ("link-speed-hidden", {}, 0.5, "network.columns: {capacity: 'LinkSpeedRaw'}"),
        ("link-speed-hidden", {"columns": {"capacity": "LinkSpeedRaw"}}, 1e9 / 11, "play no part"),
        ("repeated-id-node-link", {}, 1, "merged 1 repeated node"),
    ],
)
def test_the_right_value(fault, network, value, warning):
    result = wmf.solve(loaded(fault, **network))
    assert result.objective == pytest.approx(value, rel=1e-6)
    assert warning in " ".join(result.warnings) if warning else not result.warnings


@pytest.mark.parametrize(
    ("fault", "network", "message"),
    [
        ("directed-false-ignored", {"directed": None}, "Set network.directed to false, as one-way links"),
        ("header-not-recognised", {}, "'moteid x_location y_location'.*network.columns"),
        ("header-not-recognised", {"file": "links.csv", "range": None}, "'tx_site,rx_site'.*network.columns"),
        ("header-not-recognised", {"file": "half.txt"}, "have none.*network.columns"),
        ("link-speed-hidden", {"columns": {"capacity": "LinkSpeedRow"}}, "columns.capacity.*mean 'LinkSpeedRaw'"),
        ("repeated-id-node-link", {"range": 10}, "'1' is repeated, with another position.*network.amend"),
        ("meshviewer-cables", {"directed": True}, "network.directed: each link .* runs both ways"),
        ("meshviewer-cables", {"coordinates": "degrees"}, "network.coordinates: the nodes have no x and y"),
    ],
)
def test_a_refusal_names_the_way_past(fault, network, message):
    with pytest.raises(wmf.InputError, match=message):
        resolve(loaded(fault, **network))


def test_a_repeated_node_can_be_placed():
    problem = loaded("repeated-id-node-link", range=10, amend=[{"id": 1, "x": 3, "y": 4}])
    assert resolve(problem).network.length.tolist() == [5, 5]


def test_a_warning_is_a_line_or_two():
    warnings = wmf.solve(loaded("endless-warning")).warnings
    assert "unreachable" in warnings[0] and max(map(len, warnings)) < 300
