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
    for table in (frame, arrow.to_pandas(), arrow.to_pydict(), relation.pl(), relation.df()):
        store = new_store()
        store.import_edges(table)
        for graph in (store, biwalk.Graph(table)):
            assert oracle.edges_of(graph) == pytest.approx(expected)


def test_modules_that_come_after_the_sqlite_extension_keep_their_own_libraries():
    code = """
import sqlite3, biwalk
biwalk.sqlite.load(sqlite3.connect(":memory:"))
import xml.etree.ElementTree, pyarrow
assert xml.etree.ElementTree.fromstring("<a><b/></a>")[0].tag == "b"
assert pyarrow.decompress(pyarrow.compress(b"text", "zstd"), 4, "zstd", asbytes=True) == b"text"
"""
    subprocess.run([sys.executable, "-c", code], check=True)
