"""The solver against brute force, on seeded random specs."""

from collections import defaultdict
from itertools import combinations

import pytest
from oracle import FEATURES, MODELS, OBJECTIVES, Mode, Radio, combine, optimum, random_spec

import wmf

EVERYTHING = (*MODELS, *OBJECTIVES, *FEATURES)


def covering(size):
    """A few sets of features that between them hold every pair that combines."""
    missing = {frozenset(pair): pair for pair in combinations(EVERYTHING, 2) if combine(*pair)}
    while missing:
        chosen = list(next(iter(missing.values())))
        while len(chosen) < size:
            others = [name for name in EVERYTHING if name not in chosen and combine(*chosen, name)]
            chosen.append(max(others, key=lambda name: sum(frozenset((name, old)) in missing for old in chosen)))
        for pair in combinations(chosen, 2):
            missing.pop(frozenset(pair), None)
        yield " ".join(chosen)


def check_against_enumeration(spec):
    best, problem = optimum(spec), wmf.Problem(**spec)
    if best is None:
        with pytest.raises(wmf.InfeasibleError):
            wmf.solve(problem)
        return
    result = wmf.solve(problem)
    nothing = 1e-9 * min(mode.capacity for mode in Radio(spec).modes)
    assert result.fractional == pytest.approx(best.value, rel=1e-5, abs=nothing)
    assert result.bound == pytest.approx(best.value, rel=1e-5, abs=nothing)
    assert result.objective >= 0.99 * best.value * (1 - 1e-6) - nothing
    if {"power_levels", "power_range"} & spec["interference"].keys():
        check_least_powers(spec, result)


def check_least_powers(spec, result):
    radio = Radio(spec)
    for slot in result.slots:
        channels = defaultdict(list)
        for sent in slot.links:
            channels[sent.channel].append(Mode(sent.source, sent.target, sent.capacity, sent.power))
        for modes in channels.values():
            assert [mode.power for mode in modes] == pytest.approx(radio.least_powers(modes), rel=1e-5)


def check_every_level(spec):
    # A frame this long, and with so many divisors, loses next to nothing at any level.
    result = wmf.solve(wmf.Problem(**spec, schedule={"frame": 720_720}))
    shares = [got.throughput / asked.get("rate", 1) for got, asked in zip(result.demands, spec["demands"], strict=True)]
    one_slot = max(mode.capacity for mode in Radio(spec).modes) / result.frame
    assert sorted(shares) == pytest.approx(optimum(spec).shares, rel=1e-3, abs=one_slot)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("feature", EVERYTHING)
def test_each_feature(feature, seed):
    check_against_enumeration(random_spec(seed, feature))


@pytest.mark.parametrize("features", list(covering(size=4)))
def test_every_pair_of_features(features):
    check_against_enumeration(random_spec(0, *features.split()))


@pytest.mark.parametrize("feature", [*MODELS, "channels", "rates", "power_budget", "any_of", "multicast"])
def test_lexicographic_max_min_reaches_every_level(feature):
    check_every_level(random_spec(0, "lexicographic_max_min", feature))


@pytest.mark.parametrize("feature", ["rate_limits", "rows"])
def test_infeasible_specs_are_proved_so(feature):
    specs = (random_spec(seed, feature) for seed in range(100))
    infeasible = (spec for spec in specs if optimum(spec) is None)
    for _ in range(3):
        with pytest.raises(wmf.InfeasibleError):
            wmf.solve(wmf.Problem(**next(infeasible)))
