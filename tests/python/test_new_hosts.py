"""Libraries that Debian 12 lacks. run.sh runs these in NEW_PYTHON: see tools/conda_hosts.sh."""
import copy
import pickle
import subprocess
import sys

import networkx as nx
import pytest

import biwalk
import oracle
from biwalk.networkx import pagerank

pytestmark = pytest.mark.filterwarnings("ignore:(?s).*cached graph")


def test_networkx_dispatches_to_the_backend():
    graph = nx.karate_club_graph()
    for _ in range(2):
        assert nx.pagerank(graph, 0.5, backend="biwalk") == pagerank(graph, 0.5)
        assert nx.pagerank(graph, weight=None, backend="biwalk") == pagerank(graph, weight=None)
        for twin in (copy.deepcopy(graph), pickle.loads(pickle.dumps(graph))):
            assert nx.pagerank(twin, backend="biwalk") == pagerank(graph)
        graph.add_edge(0, "new")
    assert pagerank(graph) != nx.pagerank(graph)


@pytest.mark.parametrize(
    "view_of",
    [
        lambda graph: graph,
        lambda graph: graph.subgraph([0, 1, 2]),
        lambda graph: graph.reverse(copy=False),
        lambda graph: graph.to_undirected(as_view=True),
    ],
)
def test_the_backend_sees_edits_that_leave_networkxs_cache_alone(view_of):
    graph = nx.DiGraph([(0, 1), (1, 0), (1, 2), (2, 1), (2, 3)])
    view = view_of(graph)
    for edit in (lambda: graph.add_edge(0, 2), lambda: graph[1][2].update(weight=9)):
        before = nx.pagerank(view, backend="biwalk")
        edit()
        truth = pytest.approx(nx.pagerank(view, backend="networkx"), abs=1e-4)
        assert before != truth and nx.pagerank(view, backend="biwalk") == truth


def test_tables_of_polars_pyarrow_and_duckdb(new_store):
    import duckdb
    import polars

    rows = [(*row[:2], float(row[2]), row[3]) for row in oracle.random_rows(1, types="ab")]
    expected = oracle.edges_of(biwalk.Graph(rows))
    frame = polars.DataFrame(rows, ["source", "target", "weight", "type"], orient="row")
    arrow, relation = frame.to_arrow(), duckdb.from_arrow(frame.to_arrow())
    for table in (
        frame,
        arrow,
        relation,
        arrow.to_pandas(),
        arrow.to_pydict(),
        relation.pl(),
        relation.df(),
    ):
        store = new_store()
        store.import_edges(table)
        for graph in (store, biwalk.Graph(table)):
            assert oracle.edges_of(graph) == pytest.approx(expected)


def test_every_layout_of_arrow_gives_the_same_edges(new_store):
    import pyarrow as pa

    names = ["skipped", "a", "a name beyond twelve bytes", "\N{DEGREE SIGN}", "a"]
    numbers = [9, 1, 2, 100, 1]
    texts = [pa.string(), pa.large_string(), pa.string_view()]
    kinds = [pa.int8(), pa.uint16(), pa.int32(), pa.uint64(), pa.float32(), pa.decimal128(9, 2)]
    columns = [pa.array(names, kind) for kind in texts] + [pa.array(names).dictionary_encode()]
    for ends in columns + [pa.array(numbers, kind) for kind in kinds]:
        labels = names if ends in columns else numbers
        for weights in (pa.array(numbers, kind) for kind in kinds):
            whole = pa.table({"source": ends[:4], "target": ends[1:], "weight": weights[1:]})
            table = pa.concat_tables([whole[1:2], whole[:0], whole[2:]])
            expected = list(zip(labels[1:], labels[2:], numbers[2:], [""] * 3))
            assert sorted(biwalk.Graph(table).edges()) == sorted(expected)
        store = new_store()
        store.import_edges(table)
        assert sorted(store.edges()) == sorted((str(s), str(t), *rest) for s, t, *rest in expected)


def test_a_stream_is_one_write(new_store):
    import datetime

    import pyarrow as pa

    good = pa.record_batch({"source": list(range(3000)), "target": [1] * 3000})

    def failing():
        yield good
        raise OSError("the disk is gone")

    store = new_store()
    for stream, words in [
        (pa.RecordBatchReader.from_batches(good.schema, failing()), "the disk is gone"),
        (pa.table({"source": [1] * 3001, "target": [2] * 3000 + [None]}), "row 3000: the target"),
        (pa.table({"source": [2.0**60], "target": [1.0]}), "read the ids as integers"),
        (pa.table({"src": [1], "dst": [2], "weight": [datetime.date.today()]}), "holds dates"),
        (pa.table({"src": [1], "dst": [2], "weight": [-1]}), "row 0"),
        (pa.table({"user": [1], "film": [1]}), "source_prefix='user:'"),
        (pa.chunked_array([[1, 2]]), "one column"),
    ]:
        with pytest.raises(biwalk.BadRequestError, match=words):
            store.import_edges(stream)
        if not isinstance(stream, pa.RecordBatchReader):
            with pytest.raises(biwalk.BadRequestError, match=words):
                biwalk.Graph(stream)
    assert len(store) == 0
    store.import_edges(pa.table({"user": [1], "film": [1]}), target_prefix="f", directed=False)
    assert oracle.edges_of(store) == {("1", "f1", ""): 1, ("f1", "1", ""): 1}


@pytest.mark.parametrize("name", [int, "node {}".format])
def test_every_result_is_an_arrow_stream(name):
    import polars
    import pyarrow as pa

    a, b, c = map(name, range(3))
    graph = biwalk.Graph([(a, b), (b, c), (c, a), (a, c)])
    for result in (
        graph.top(sources=[a, {a, b}]),
        graph.score(a, targets=[b, c], measure="hit", steps=2, by_step=True),
        graph.vector(a),
        graph.cluster(a),
        graph.explain(a, c),
        graph.conductance(2),
        graph.edges(),
        graph.edges(among=[a]),
    ):
        table = pa.table(result)
        table.validate(full=True)
        assert table.to_pydict() == {key: list(column) for key, column in result.columns.items()}
        assert polars.DataFrame(result).columns == list(result.to_pandas())
    with pytest.raises(ValueError, match="no one type"):
        pa.table(biwalk.Graph([(1, "a")]).vector(1))


def test_modules_that_come_after_the_sqlite_extension_keep_their_own_libraries():
    code = """
import sqlite3, biwalk
biwalk.sqlite.load(sqlite3.connect(":memory:"))
import xml.etree.ElementTree, pyarrow
assert xml.etree.ElementTree.fromstring("<a><b/></a>")[0].tag == "b"
assert pyarrow.decompress(pyarrow.compress(b"text", "zstd"), 4, "zstd", asbytes=True) == b"text"
"""
    subprocess.run([sys.executable, "-c", code], check=True)
