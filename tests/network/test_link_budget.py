"""Shannon capacities against calculations in decibels."""

import math

import pytest

import wmf

BAND = {"frequency": "24 GHz", "bandwidth": "100 MHz", "power": "1 W"}


def capacity(metres, interference=None, **budget):
    """What one link carries when it has the air to itself."""
    nodes = [{"id": "a", "x": 0, "y": 0}, {"id": "b", "x": metres, "y": 0}]
    network = {"nodes": nodes, "range": metres, "link_budget": BAND | budget}
    interference, demands = interference or {"type": "k_hop", "k": 1}, [{"source": "a", "target": "b"}]
    return wmf.solve(wmf.Problem(network=network, interference=interference, demands=demands)).objective


def beams(width):
    return {"type": "directional", "beamwidth": width, "range": 1000}


def test_an_airborne_link():
    """Kuperman et al.'s airborne setting, over 50 km with beams of 10 degrees."""
    sent = 40  # dBm: 10 W
    antennas = 26 + 26  # dBi, from their Table I
    free_space = 92.448 + 27.604 + 33.979  # dB: 92.448 + 20 log 24 [GHz] + 20 log 50 [km]
    atmosphere = 0.1 * 50  # dB
    noise = -174 + 80  # dBm: -174 dBm/Hz over 100 MHz
    signal_to_noise = sent + antennas - free_space - atmosphere - noise  # 26.969 dB, a ratio of 497.6
    expected = 100 * math.log2(1 + 10 ** (signal_to_noise / 10))  # 896.2 Mbit/s
    assert capacity(50_000, power="10 W", beamwidth=10, absorption=0.1) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("width", "gain"), [(90, 5), (60, 10), (40, 14), (20, 20), (10, 26), (5, 32), (2, 38), (360, 0), (200**0.5, 23)]
)
def test_table_i_gives_the_gain_of_a_beam(width, gain):
    """The last two are the isotropic antenna, and the geometric middle of two rows."""
    expected = pytest.approx(capacity(1000, antenna_gain=f"{gain} dB"))
    assert capacity(1000, beamwidth=width) == expected
    assert capacity(1000, beams(width)) == expected


def test_a_beam_narrower_than_the_table_needs_a_stated_gain():
    with pytest.raises(wmf.InputError, match="antenna_gain"):
        capacity(1000, beams(1))
    assert capacity(1000, beams(1), antenna_gain="44 dB") > capacity(1000, beams(2))
