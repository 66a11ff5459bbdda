"""A program written against a release keeps working. If this fails, mend wmf and leave the lists as they are."""

from pathlib import Path

import pytest
from support.paths import CASES
from surface import Surface

import wmf

RELEASES = sorted(Path(__file__).parent.glob("released-*.txt"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)


@pytest.fixture(scope="module")
def today():
    return Surface().facts


def facts_of(release):
    return set(release.read_text().splitlines())


def test_there_is_a_release_to_compare_with():
    assert "flag wmf solve --time-limit" in facts_of(RELEASES[0])


@each_release
def test_all_that_was_released_is_still_there(release, today):
    offered = {fact for fact in facts_of(release) if not fact.startswith("requires ")}
    assert sorted(offered - today) == []


@each_release
def test_nothing_that_was_released_requires_more(release, today):
    released = facts_of(release)
    names = {fact.partition(" ")[2] for fact in released}
    names |= {name.partition(".")[0] for name in names}

    def owner(fact):
        """The command, function or class that must be supplied with something."""
        needed = fact.removeprefix("requires ")
        if needed.startswith("wmf "):
            return " ".join(needed.split()[:2])
        return needed.partition("(" if "(" in needed else ".")[0]

    assert [fact for fact in sorted(today - released) if fact.startswith("requires ") and owner(fact) in names] == []


def test_a_built_model_keeps_its_sets_and_variables():
    model = wmf.build(wmf.load(CASES / "chain.yaml"))
    link = model.links.first()
    assert link == ("n0", "n1") and model.nodes.first() == "n0" and list(model.demands) == [0]
    shared = model.throughput[0], model.flow[0, *link], model.load[link], model.airtime[link], model.energy[link]
    assert [variable.bounds for variable in shared] == [(0, None)] * 5
