"""The `linear` block and its selectors."""

import pytest
from oracle import optimum, random_spec
from support.custom import airtime, chain, linear, mesh, prices, solved

import wmf

STAR = "ah bh ch hg"


def test_a_limit_on_airtime_is_met_exactly():
    result = solved(chain(linear({"of": "airtime", "links": {"source": "n3"}}, name="spare", max=0.125)))
    assert result.relaxation == result.fractional == result.objective == result.bound == 0.125
    assert airtime(result)["n3", "n4"] == 0.125


@pytest.mark.parametrize("seed", range(10, 16))
@pytest.mark.parametrize("feature", ["capacities", "channels"])
def test_random_rows_match_enumeration(seed, feature):
    spec = random_spec(seed, "rows", feature)
    if (best := optimum(spec)) is None:
        with pytest.raises(wmf.InfeasibleError, match=r"row\d"):
            wmf.solve(wmf.Problem(**spec))
    else:
        assert wmf.solve(wmf.Problem(**spec)).fractional == pytest.approx(best.value, rel=1e-6, abs=1e-9)


def rows_of(block):
    """What each row of the block sums, on a star round h with the gateway g."""
    demands = ["ag", "bg", {"source": "c", "any_of": ["a", "b"]}]
    model = wmf.build(wmf.Problem(**mesh(STAR, demands, block | {"max": 1}, gateways="g")))
    return {name: str(row.body).split(" + ") for name, row in model.linear.row.items()}


@pytest.mark.parametrize(
    ("selector", "links"),
    [
        (None, "ah ha bh hb ch hc hg gh"),
        ({"source": "h"}, "ha hb hc hg"),
        ({"target": ["a", "b"]}, "ha hb"),
        ({"at": "c"}, "ch hc"),
        ({"source": "h", "target": {"but": ["a", "b"]}}, "hc hg"),
        ({"at": {"gateway": True}}, "hg gh"),
        ({"target": "h", "source": {"ids": ["a", "b", "g"], "but": "a", "gateway": False}}, "bh"),
    ],
)
def test_link_selectors(selector, links):
    (terms,) = rows_of(linear({"of": "airtime", "links": selector})).values()
    assert sorted(terms) == sorted(f"airtime[{a},{b}]" for a, b in links.split())


@pytest.mark.parametrize(
    ("selector", "demands"),
    [
        (None, [0, 1, 2]),
        ({"index": 0}, [0]),
        ({"index": [2, 1, 2]}, [1, 2]),
        ({"source": ["a", "c"]}, [0, 2]),
        ({"target": "b"}, [2]),
        ({"target": {"gateway": True}, "source": {"but": "a"}}, [1]),
    ],
)
def test_demand_selectors(selector, demands):
    assert rows_of(linear({"of": "throughput", "demands": selector})) == {"": [f"throughput[{d}]" for d in demands]}


def test_rows_repeat_under_the_names_of_their_subjects():
    by_node = linear({"of": "load", "links": {"source": "$each"}}, for_each={"nodes": {"but": "h", "gateway": False}})
    assert rows_of(by_node) == {node: [f"load[{node},h]"] for node in "abc"}
    by_link = linear({"of": "airtime", "links": "$each"}, for_each={"links": {"at": "g"}})
    assert rows_of(by_link) == {"h->g": ["airtime[h,g]"], "g->h": ["airtime[g,h]"]}
    by_demand = linear({"of": "load", "demands": "$each", "links": {"target": "g"}}, for_each="demand")
    assert rows_of(by_demand) == {str(d): [f"flow[{d},h,g]"] for d in range(3)}


@pytest.mark.parametrize(
    ("for_each", "term", "value"),
    [
        ("node", {"of": "airtime", "links": {"at": "$each"}}, 0.05),  # The hub handles each unit twice.
        ("node", {"of": "throughput", "demands": {"source": "$each"}}, 0.3),
        ("link", {"of": "load", "links": "$each"}, 0.1),
        ("demand", {"of": "throughput", "demands": "$each", "coefficient": 2}, 0.15),
    ],
)
def test_repeated_rows_hold(for_each, term, value):
    result = solved(mesh(STAR, ["ag", "bg", "cg"], linear(term, for_each=for_each, max=0.1)))
    assert result.fractional == pytest.approx(value)


def test_a_repeated_row_without_terms_is_still_judged():
    sent = {"of": "throughput", "demands": {"source": "$each"}}
    with pytest.raises(wmf.InfeasibleError, match=r"linear: h\) asks for at least 0.1; 0 is reachable"):
        wmf.solve(wmf.Problem(**mesh(STAR, ["ag"], linear(sent, for_each={"nodes": ["a", "h"]}, min=0.1))))


def test_an_index_counts_in_the_spec_even_if_demands_are_left_out():
    def spec(row):
        return mesh("ab cd ef", ["ac", "ab", "cd"], row, unreachable="skip")

    result = solved(spec(linear({"of": "throughput", "demands": {"index": 1}}, max=0.25)))
    assert [(got.source, got.throughput) for got in result.demands] == [("a", 0.25), ("c", 1)]
    result = solved(spec(linear({"of": "throughput", "demands": "$each"}, for_each="demand", max=0.25)))
    assert set(prices(result.prices.rows)) >= {("linear", "1"), ("linear", "2")}
    with pytest.raises(wmf.InputError, match="there is no demand 0"):
        solved(spec(linear({"of": "throughput", "demands": {"index": 0}}, max=0.25)))


@pytest.mark.parametrize(
    ("term", "fields", "message"),
    [
        ({"of": "airtime"}, {"max": None}, r"blocks\[0\]: the row has no limit"),
        ({"of": "airtime"}, {"min": 2}, r"blocks\[0\].min: min is above max"),
        ({"of": "airtim"}, {}, r"terms\[0\].of: .*Did you mean 'airtime'"),
        ({"of": "airtime", "links": {"sorce": "n1"}}, {}, r"links.sorce: unknown key. Did you mean 'source'"),
        ({"of": "airtime", "links": {"source": "n9"}}, {}, r"terms\[0\].links.source: the network has no node 'n9'"),
        ({"of": "airtime", "links": {"source": "n0", "target": "n5"}}, {}, r"terms\[0\]: the term selects nothing"),
        ({"of": "airtime", "links": {"source": "$each"}}, {}, "Add `for_each: node`"),
        ({"of": "airtime", "links": "$each"}, {"for_each": "node"}, "Add `for_each: link`"),
        ({"of": "airtime", "links": {"source": "$each", "target": "$each"}}, {"for_each": "node"}, "selects nothing"),
        ({"of": "airtime"}, {"for_each": "node"}, "for_each: every repeated row would be the same"),
        ({"of": "airtime", "links": "$each"}, {"for_each": "links"}, "Did you mean 'link'"),
        ({"of": "load", "links": {"at": "$each"}}, {"for_each": {"nodes": {"gateway": True}}}, "selects nothing"),
        ({"of": "airtime", "demands": {"index": 0}}, {}, "airtime belongs to links"),
        ({"of": "throughput", "links": {"at": "n0"}}, {}, "throughput belongs to demands"),
        ({"of": "throughput", "demands": {"index": 1}}, {}, "there is no demand 1"),
        ({"of": "energy"}, {}, "only sinr interference has powers"),
        ({"of": "airtime", "coefficient": "2 * x"}, {}, "coefficient: .* is not valid here"),
        ({"of": "airtime"}, {"name": "load"}, "the name 'load' is taken"),
    ],
)
def test_mistakes_are_named(term, fields, message):
    with pytest.raises(wmf.InputError, match=message):
        wmf.solve(chain(linear(term, **{"max": 1} | fields)))
