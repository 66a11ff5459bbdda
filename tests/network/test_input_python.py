"""DataFrames, and ids as numpy and networkx have them."""

import io
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from support.input_samples import DEMAND_SAMPLES, SAMPLES, read, read_demands, resolve

import wmf
from wmf.spec.selectors import NodeSelector

PAIR = {"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": "a", "target": "b"}]}
BASE = wmf.Problem(network=PAIR, interference={"type": "k_hop", "k": 1}, demands={"pattern": "all_to_all"})


@pytest.fixture
def pd():
    return pytest.importorskip("pandas")


def test_tuples_and_numpy_integers_are_ids():
    zero, one = np.arange(2)
    problem = wmf.Problem(
        network=nx.Graph([((zero, zero), (zero, one)), ((zero, one), one)]),
        interference={"type": "explicit", "conflicts": [[((0, 0), (0, 1)), ((0, one), one)]]},
        demands=[{"source": (0, 0), "target": one}, {"source": one, "any_of": [(zero, 0), (0, 1)]}],
    )
    instance = resolve(problem)
    assert instance.network.ids == ["(0, 0)", "(0, 1)", "1"]
    assert list(map(str, instance.demands)) == ["(0, 0) -> 1", "1 -> (0, 0) or (0, 1)"]
    assert problem.interference.conflicts == ((("(0, 0)", "(0, 1)"), ("(0, 1)", "1")),)


def test_where_a_list_of_ids_may_stand_a_tuple_is_one():
    for given, ids in ((0, 1), ("0", "1")), ([(0, 1)], ("(0, 1)",)), (np.int32(4), ("4",)), (np.arange(2), ("0", "1")):
        assert NodeSelector.model_validate(given).ids == ids
    assert BASE.replace({"demands": {"pattern": "gateways", "gateways": (0, 1)}}).demands.gateways == ("0", "1")


def test_frames_give_what_their_files_give(tmp_path, pd):
    def frame(text, **options):
        return pd.read_csv(io.StringIO(text), **options)

    for index in None, 0:
        nodes = BASE.replace({"network": {"nodes": frame(SAMPLES["nodes"], index_col=index), "range": 40}})
        assert resolve(nodes).network.written_out() == read(tmp_path, SAMPLES["nodes"], range=40)[0].written_out()
    for index in None, [0, 1]:
        links = BASE.replace({"network": {"links": frame(SAMPLES["links"], index_col=index)}})
        assert resolve(links).network.written_out() == read(tmp_path, SAMPLES["links"])[0].written_out()
    for kind, index in ("table", None), ("matrix", 0):
        demands = BASE.replace({"demands": frame(DEMAND_SAMPLES[kind], index_col=index)}).demands
        assert list(demands) == read_demands(tmp_path, DEMAND_SAMPLES[kind])[0]


def test_what_pandas_does_to_values_is_undone(pd, caplog):
    nodes = pd.DataFrame({"Num Radios": [2, None, 1], "rent": pd.array([5, None, 7], dtype="Int64")})
    links = pd.DataFrame({"from": [0.0, 1.0], "to": [1, 2], "PDR (%)": [50, np.nan], "cap": np.float32([0.1, 2])})
    demands = pd.DataFrame({"src": [0.0, 1.0, 2.0], "dst": [2, 1, 0], "hop limit": [2, 1, None], "note": "x"})
    instance = resolve(BASE.replace({"network": {"nodes": nodes, "links": links}, "demands": demands}))
    network = instance.network
    assert (network.ids, network.radios.tolist()) == (["0", "1", "2"], [2, 1, 1])
    assert network.node_attribute("rent") == [5, None, 7]
    assert network.capacity.tolist() == [0.1, 0.1, 2, 2]
    np.testing.assert_equal(network.quality, [0.5, 0.5, np.nan, np.nan])
    assert [(str(demand), demand.max_hops) for demand in instance.demands] == [("0 -> 2", 2), ("2 -> 0", None)]
    for note in "'rent' plays no part", "1 demand from a node to itself", "did not read the column 'note'":
        assert note in caplog.text


def test_a_pivot_is_a_matrix_whichever_way_it_lies(pd):
    rows = pd.DataFrame({"source": ["a"], "target": ["b"], "rate": [3]})
    matrix = rows.pivot(index="source", columns="target", values="rate")
    assert BASE.replace({"demands": matrix}) == BASE.replace({"demands": matrix.T}) == BASE.replace({"demands": rows})


@pytest.mark.parametrize(
    ("field", "columns", "message"),
    [
        ("network.nodes", {"id": ["a", None]}, r"network.nodes.loc\[1\]: the row has no id"),
        ("network.nodes", {"id": ["a"], "radios": [1.5]}, r"network.nodes.loc\[0\].radios: 1.5 is not valid"),
        ("network.nodes", {"id": [2.0**60]}, "has lost digits"),
        ("network.links", {"a": [1], "b": [2]}, "network.links: the DataFrame names no source and target"),
        ("network.links", {"u": [1], "v": [2], "cap": ["1,500"]}, r"loc\[0\].cap: '1,500' may mean"),
        ("network.links", {"u": [1], "v": [2], "pdr": [80]}, r"loc\[0\].quality: .* put \(%\)"),
        ("demands", {"source": [1], "target": [None]}, r"demands.loc\[0\]: the row has no target"),
        ("demands", [(0, 1), (1, 2)], "names no source and target"),
    ],
)
def test_faults_in_frames_name_the_row(pd, field, columns, message):
    with pytest.raises(wmf.InputError, match=message):
        BASE.replace({field: pd.DataFrame(columns)})


def test_reading_does_not_import_pandas():
    code = "import sys, wmf.network.assembly; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
