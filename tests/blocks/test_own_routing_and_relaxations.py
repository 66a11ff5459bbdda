"""Users' routing blocks, and relaxations that claim to hold for every schedule."""

from functools import cache

import pyomo.environ as pyo
import pytest
from oracle import optimum, random_spec
from support.custom import needing
from support.extending import block_that, case, proved, stored

import wmf


def routing(routes):
    return type("Own", (wmf.Block,), {"role": "routing", "allowed_routes": lambda _, m: routes(m)})()


@cache
def with_a_link_closed(features):
    """The first demand loses the first link of its widest route, wherever that leaves it a way."""
    for seed in range(20):
        spec = random_spec(seed, "k_hop", "max_min_fairness", *features)
        free = wmf.solve(wmf.Problem(**spec))
        a, b = max(free.demands[0].routes, key=lambda route: route.rate).path[:2]
        term = {"of": "load", "links": {"source": a, "target": b}, "demands": {"index": [0]}}
        closed = optimum(spec | {"blocks": [*spec["blocks"], {"type": "linear", "max": 0, "terms": [term]}]}).value
        if 1e-6 < closed < free.fractional * 0.999:
            break
    return spec, free, (a, b), closed


@pytest.mark.parametrize("solver", ["highs", needing("glpk")])
@pytest.mark.parametrize("features", [(), ("any_of",), ("multicast",), ("max_hops",), ("single_path",)], ids=str)
def test_allowed_links_are_worth_what_closing_the_others_is(features, solver):
    spec, free, (a, b), closed = with_a_link_closed(features)
    single_path = "exact" if "single_path" in features else None
    own = routing(lambda model: wmf.Routes({0: [e for e in model.links if e != (a, b)]}, single_path))
    result = proved(spec | {"blocks": ["max_min_fairness", own], "solver": solver})
    assert result.fractional == pytest.approx(closed) and closed < free.fractional
    assert wmf.solve(result.problem).fractional == pytest.approx(closed)

    forged = free.model_copy(update={"problem": result.problem})
    with pytest.raises(wmf.VerificationError, match=f"uses {a}->{b}, which its routing does not allow"):
        wmf.verify(forged)


def test_the_constraints_of_a_routing_block_hold():
    class Capped(wmf.blocks.FlowConservation):
        def build(self, block, model):
            super().build(block, model)
            block.cap = pyo.Constraint(expr=model.flow[0, "n2", "n3"] <= 0.25)

    result = proved(case("chain", blocks=[Capped()]))
    assert (result.objective, result.relaxation) == pytest.approx((0.25, 0.25))


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        (
            lambda model: wmf.Routes({0: [("n0", "n1")]}),
            r"blocks\[0\]: the links that are allowed for n0 -> n6 hold no",
        ),
        (lambda model: wmf.Routes({0: [("n0", "n6")]}), "no link n0 -> n6"),
        (lambda model: wmf.Routes({3: []}), "demand 3, which does not exist"),
        (lambda model: {0: []}, "not wmf.Routes"),
    ],
)
def test_impossible_routes_are_refused(routes, message):
    with pytest.raises(wmf.InputError, match=message):
        wmf.solve(case("chain", blocks=[routing(routes)]))


def written(limit):
    return lambda block, model: block.add_component("ring", pyo.Constraint(expr=sum(model.airtime.values()) <= limit))


def by_formula(limit):
    return lambda block, model: model.constraints_on_demand(block, limit=limit)(lambda v, w: 1)


def as_a_cut(limit):
    def build(block, model):
        @model.cuts_on_demand(block)
        def ring(value):
            if sum(map(value, model.airtime.values())) > limit:
                yield "all", sum(model.load.values()) <= limit

    return build


def unrefined_ring(build, **attributes):
    return case(
        "ring-of-five",
        blocks=["max_min_fairness", block_that(build, "relaxation", **attributes)],
        schedule={"refine": False},
    )


@pytest.mark.parametrize("way", [written, by_formula, as_a_cut])
def test_a_valid_relaxation_tightens_the_bound(way):
    """No slot holds more than two links of a ring of five. Cliques alone prove only a half."""
    assert wmf.solve(unrefined_ring(way(2))).bound == pytest.approx(0.5)
    result = stored(wmf.solve(unrefined_ring(way(2), holds_for_every_schedule=True)))
    assert (result.relaxation, result.bound) == pytest.approx((0.4, 0.4))

    (leaf,) = result.certificate.tree
    lowered = tuple(it.model_copy(update={"value": 0.99 * it.value}) for it in leaf.inequalities)
    certificate = result.certificate.model_copy(update={"tree": (leaf.model_copy(update={"inequalities": lowered}),)})
    with pytest.raises(wmf.VerificationError, match="no slot is worth more than"):
        wmf.verify(result.model_copy(update={"certificate": certificate}))


@pytest.mark.parametrize("way", [written, by_formula, as_a_cut])
def test_a_false_claim_is_refuted_by_a_slot(way):
    with pytest.raises(wmf.InputError, match=r"blocks\[1\]: .* allows 1.5.*, and the slot of n.->n., n.->n. has 2"):
        wmf.solve(unrefined_ring(way(1.5), holds_for_every_schedule=True))


def test_cuts_that_a_result_cannot_record_are_refused():
    with pytest.raises(wmf.InputError, match="must record 'ring' in full"):
        wmf.solve(case("ring-of-five", blocks=[block_that(as_a_cut(2))]))


def test_compare_gives_each_own_relaxation_a_line():
    class Loaded(wmf.Block):
        role = "relaxation"

        def build(self, block, model):
            written(2)(block, model)

    class Limit(wmf.Block):
        role = "relaxation"
        most: float

        def build(self, block, model):
            written(self.most)(block, model)

    blocks = ["max_min_fairness", Limit(most=3, name="loose"), Limit(most=1, name="tight")]
    comparison = wmf.compare(case("ring-of-five", blocks=blocks))
    lines = {name: (round(comparison[name].lp, 6), comparison[name].verdict) for name in ("loose", "tight", "loaded")}
    assert lines == {"loose": (0.6, "too_high"), "tight": (0.2, "too_low"), "loaded": (0.4, "exact")}
    assert comparison["this spec"].relaxations == ("loose", "tight")
