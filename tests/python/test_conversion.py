"""Graphs in memory, from each kind of input."""
import collections
import pickle
import re

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import biwalk
from oracle import edges_of

NAN = float("nan")
ROWS = [(2, 0, 1.5), (0, 1, 1), (2, 0, 2), (1, 1, 4), (3, 1, 0), (0, 2, 1)]
SOURCES, TARGETS, WEIGHTS = map(np.array, zip(*ROWS))
DIRECTED = {(2, 0, ""): 3.5, (0, 1, ""): 1, (1, 1, ""): 4, (0, 2, ""): 1}
UNDIRECTED = {(2, 0, ""): 4.5, (0, 1, ""): 1, (1, 1, ""): 4, (0, 2, ""): 4.5, (1, 0, ""): 1}


def multigraph(kind):
    graph = kind()
    graph.add_nodes_from(range(4))
    graph.add_weighted_edges_from(ROWS)
    return graph


def igraph_of(directed):
    weights = [None if weight == 1 else weight for weight in WEIGHTS.tolist()]
    return igraph.Graph(
        [row[:2] for row in ROWS], directed=directed, edge_attrs={"weight": weights}
    )


INPUTS = {
    "rows": lambda: ROWS,
    "a generator": lambda: (list(row) for row in ROWS),
    "rows with and without weights": lambda: [row[:2] if row[2] == 1 else row for row in ROWS],
    "an array of floats": lambda: np.array(ROWS),
    "an array of objects": lambda: np.array(ROWS, object),
    "records": lambda: np.rec.fromrecords(ROWS),
    "columns": lambda: (SOURCES, TARGETS, WEIGHTS),
    "columns in lists": lambda: tuple(map(list, zip(*ROWS))),
    "a tuple of rows": lambda: tuple(ROWS),
    "narrow columns": lambda: (SOURCES.astype("u1"), TARGETS.astype("i4"), WEIGHTS.astype("f4")),
    "unsigned columns": lambda: (SOURCES.astype("u4"), TARGETS.astype("u8"), WEIGHTS),
    "strided columns": lambda: (SOURCES[::-1].astype(">i8"), TARGETS[::-1], WEIGHTS[::-1]),
    "a dict": lambda: {"weight": WEIGHTS, "dst": list(TARGETS), "src": SOURCES},
    "a DataFrame": lambda: pd.DataFrame({"Weight": WEIGHTS, "Target": TARGETS, "Source": SOURCES}),
    "unnamed columns": lambda: pd.DataFrame(ROWS),
    "nullable columns": lambda: pd.DataFrame(ROWS, columns=["a", "b", "weight"]).convert_dtypes(),
    "categories": lambda: pd.DataFrame(ROWS).astype("category"),
    "NetworkX": lambda: multigraph(nx.MultiDiGraph),
    "a view": lambda: multigraph(nx.MultiDiGraph).subgraph(range(4)),
    "igraph": lambda: igraph_of(True),
}


@pytest.mark.parametrize("kind", INPUTS)
def test_every_input_gives_the_same_graph(kind):
    for directed, edges in [(None, DIRECTED), (False, UNDIRECTED)]:
        graph = biwalk.Graph(INPUTS[kind](), directed)
        assert edges_of(graph) == edges
        assert graph.nodes() == [0, 1, 2, 3] and graph.info().edges == len(DIRECTED) - (
            not graph.directed
        )
    assert edges_of(biwalk.Graph(INPUTS[kind](), weight=None))[2, 0, ""] == 2


def test_short_lists_in_a_tuple_are_columns_too():
    assert edges_of(biwalk.Graph((range(3), [1, 2, 3]))) == {(n, n + 1, ""): 1 for n in range(3)}
    assert edges_of(biwalk.Graph((["a", "b"], ["c", "d"]))).keys() == {
        ("a", "c", ""),
        ("b", "d", ""),
    }


def test_undirected_graphs_stay_so_or_go_both_ways():
    for given in (multigraph(nx.MultiGraph), igraph_of(False)):
        assert not biwalk.Graph(given).directed
        assert edges_of(biwalk.Graph(given)) == edges_of(biwalk.Graph(given, True)) == UNDIRECTED


@pytest.mark.parametrize("form", ["coo", "csr", "csc", "lil", "dok"])
def test_matrices(form):
    matrix = scipy.sparse.coo_matrix((WEIGHTS, (SOURCES, TARGETS)), (5, 5)).asformat(form)
    assert edges_of(biwalk.Graph(matrix)) == DIRECTED and len(biwalk.Graph(matrix)) == 5
    assert biwalk.Graph(matrix, nodes=list("abcde")).neighbors("c").target == ["a"]
    symmetric = matrix + matrix.T - scipy.sparse.diags(matrix.diagonal())
    for undirected in (symmetric, scipy.sparse.tril(symmetric)):
        assert edges_of(biwalk.Graph(undirected, False)) == UNDIRECTED
    with pytest.raises(ValueError, match="row 0, column 1 differs"):
        biwalk.Graph(matrix, False)


def test_a_stored_zero_of_a_matrix_is_no_edge(new_store):
    matrix = scipy.sparse.coo_matrix(([0, 5], ([0, 1], [1, 0])), (2, 2))
    assert edges_of(biwalk.Graph(matrix, weight=None)) == {(1, 0, ""): 1}
    assert edges_of(biwalk.Graph(matrix, False)) == {(1, 0, ""): 5, (0, 1, ""): 5}
    store = new_store()
    store.import_edges(matrix, weight=None)
    assert edges_of(store) == {("1", "0", ""): 1}


@pytest.mark.parametrize(
    "nodes, order",
    [
        (range(6), [0, 1, 2, 3, 4, 5]),
        (np.arange(5, dtype="u1"), [0, 1, 2, 3, 4]),
        (range(3), [0, 1, 2, 3]),
        (range(4, -1, -1), [4, 3, 2, 1, 0]),
        (np.array([3, 1, 9, 0, 2]), [3, 1, 9, 0, 2]),
        (["x", 1], ["x", 1, 2, 0, 3]),
    ],
)
def test_given_nodes_come_before_those_of_arrays(nodes, order):
    graph = biwalk.Graph((SOURCES, TARGETS, WEIGHTS), nodes=nodes)
    assert graph.nodes() == order and edges_of(graph) == DIRECTED
    assert biwalk.Graph((np.array([-1]), np.array([0])), nodes=range(1)).nodes() == [0, -1]


def test_a_column_named_for_one_end_is_never_the_other():
    table = pd.DataFrame({"user": ["u"], "source": ["s"], "target": ["t"]})
    assert edges_of(biwalk.Graph(table, source="user")) == {("u", "t", ""): 1}
    assert edges_of(biwalk.Graph(table, source="target", target="source")) == {("t", "s", ""): 1}
    for names in (["user", "source"], ["target", "user"]):
        with pytest.raises(ValueError, match="does not show both ends"):
            biwalk.Graph(table[names])


def test_a_nodes_edges_make_a_graph(shop):
    edges = shop.neighbors("ann")
    assert list(biwalk.Graph(edges).neighbors("ann")) == list(edges)


@pytest.mark.parametrize("ids", [[5, -3, 9], [0, 2**62, -(2**63)], [2**64 - 1, 1, 2**63]])
def test_integers_keep_their_values(ids):
    array = np.array(ids, np.uint64 if min(ids) > 0 else np.int64)
    graph = biwalk.Graph((array[:2], array[1:]))
    assert graph.nodes() == sorted(ids) and graph.vector(array[0]).nodes == ids


@pytest.mark.parametrize("order", ["shuffled", "sorted", "sorted with a repeat", "by target"])
@pytest.mark.parametrize("weights", [[1], [0.5, 2], [0, 1]])
def test_large_random_arrays_give_scipys_matrix(order, weights):
    rng = np.random.default_rng(1)
    ends = rng.choice(np.arange(5, 600, 2), (5000, 2))
    ends = ends[ends[:, 0] % 7 > 1]  # some nodes are dead ends
    if order != "shuffled":
        ends = np.unique(ends, axis=0)
    if order == "sorted with a repeat":
        ends = np.vstack([ends, ends[-1]])
    if order == "by target":
        ends = ends[:, ::-1]
    weights = rng.choice(weights, len(ends))
    graph = biwalk.Graph((*ends.T, weights))
    summed = scipy.sparse.coo_matrix((weights, ends.T)).todok()
    expected = {(*pair, ""): weight for pair, weight in summed.items() if weight > 0}
    assert edges_of(graph) == edges_of(pickle.loads(pickle.dumps(graph))) == expected
    assert graph.info().edges == len(expected)
    inward = [edge for node in graph for edge in graph.neighbors(node, direction="in")]
    assert {(source, target, kind): weight for source, target, weight, kind in inward} == expected


@pytest.mark.parametrize("directed", [True, False])
def test_small_random_rows_add_up_in_any_order(directed):
    rng = np.random.default_rng(2)
    for trial in range(300):
        rows = [
            (*rng.integers(0, 4, 2).tolist(), rng.choice([0, 1, 1, 1, 2]), rng.choice(["", "x"]))
            for _ in range(rng.integers(1, 7))
        ]
        rows = [row[:3] + ("",) for row in rows] if trial % 4 else rows
        rows.sort(key=[lambda row: 0, lambda row: row[:2], lambda row: row[1::-1]][trial % 3])
        expected = collections.Counter()
        for source, target, weight, kind in rows:
            for pair in {(source, target), (source, target) if directed else (target, source)}:
                expected[(*pair, kind)] += weight
        graph = biwalk.Graph([row[:3] for row in rows] if trial % 4 else rows, directed)
        inward = [edge for node in graph for edge in graph.neighbors(node, direction="in")]
        assert edges_of(graph) == +expected and len(inward) == len(+expected)
        assert all(expected[one, other, kind] == weight for one, other, weight, kind in inward)


@pytest.mark.parametrize("part", [np.triu, np.tril, np.asarray])
@pytest.mark.parametrize("by", [0, 1])
def test_undirected_rows_that_are_in_order(part, by):
    rng = np.random.default_rng(4)
    matrix = part(rng.integers(1, 9, (40, 40)) * (rng.random((40, 40)) < 0.3))
    ends = np.repeat(np.argwhere(matrix.T)[:, ::-1] if by else np.argwhere(matrix), 2, axis=0)
    graph = biwalk.Graph((*ends.T, matrix[tuple(ends.T)] / 2), directed=False)
    both = matrix + matrix.T - np.diag(matrix.diagonal())
    for node in graph:
        edges = graph.neighbors(node)
        assert edges.target == np.flatnonzero(both[node]).tolist()
        assert edges.weight.tolist() == both[node, edges.target].tolist()


@pytest.mark.parametrize("odd", [2**70, np.float32(0.5), np.float64(3), np.int8(2), True])
@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_networkx_weights_of_mixed_types(kind, odd):
    weights = [leaf / 4 if leaf % 2 else leaf for leaf in range(1, 200)]
    weights[130] = odd
    graph = kind([(-1, leaf, {"weight": weight}) for leaf, weight in enumerate(weights)])
    expected = {(-1, leaf, ""): float(weight) for leaf, weight in enumerate(weights)}
    assert edges_of(biwalk.Graph(graph)) == expected
    graph.add_edge(7, 8, weight=-3)
    with pytest.raises(biwalk.BadRequestError, match="the edge from 7 to 8: .*, not -3$"):
        biwalk.Graph(graph)


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_networkx_graphs_of_other_mappings(kind):
    class Ordered(kind):
        adjlist_inner_dict_factory = edge_key_dict_factory = collections.OrderedDict
        edge_attr_dict_factory = collections.UserDict

    graph = Ordered([(0, leaf, {"weight": leaf}) for leaf in range(1, 200)] + [(1, 0)])
    expected = {(0, leaf, ""): leaf for leaf in range(1, 200)} | {(1, 0, ""): 1}
    assert edges_of(biwalk.Graph(graph)) == edges_of(biwalk.Graph(kind(graph))) == expected


def test_a_node_is_anything_hashable():
    Point = collections.namedtuple("Point", "x y")
    nodes = [(1, 2), frozenset({1, 2}), 1, "1", 2.5, b"x", Point(0, 0), object(), "", "\ud800"]
    graph = biwalk.Graph(list(zip(nodes, nodes[1:])), nodes=["alone"])
    assert graph.nodes() == ["alone", *nodes]
    for place, node in enumerate(nodes):
        assert graph.top(node, method="exact").nodes == nodes[place:]
    assert graph.vector((1, 2)).to_pandas()["node"][0] == (1, 2)
    assert graph.top(nodes[0], prefix="1").nodes == ["1"]
    with pytest.raises(KeyError, match=re.escape("(2, 1)")):
        graph.top((2, 1))


def test_numbered_nodes_are_found_by_equality():
    graph = biwalk.Graph(np.array([[0, 1], [1, 2]]))
    assert graph.top(1.0).nodes == graph.top(np.int8(1)).nodes == [1, 2] and 1.0 in graph
    for stranger in (3, -1, "1", 1.5, 2**61, (1,)):
        assert stranger not in graph
        with pytest.raises(KeyError):
            graph.top(stranger)


def test_attributes_and_columns_can_be_chosen():
    table = pd.DataFrame({"kind": ["x", 7], "b": ["q", "r"], "a": ["p", "q"], "n": [2, 3]})
    expected = {("p", "q", "x"): 2, ("q", "r", "7"): 3}
    choices = {"weight": "n", "type": "kind"}
    assert edges_of(biwalk.Graph(table, source="a", target="b", **choices)) == expected
    assert edges_of(biwalk.Graph(table, source="a", **choices)) == expected
    network = nx.from_pandas_edgelist(table, "a", "b", True, nx.DiGraph)
    assert edges_of(biwalk.Graph(network, **choices)) == expected
    named = igraph.Graph.from_networkx(network, vertex_attr_hashable="name")
    assert edges_of(biwalk.Graph(named, **choices)) == expected


def test_the_graph_owns_its_edges_and_may_be_empty():
    ends, weights = np.array([[0, 1], [0, 2]]), np.array([1.0, 3.0])
    graph = biwalk.Graph((*ends.T, weights))
    ends[:], weights[:] = 0, 9
    assert graph.top(0, exclude="self").nodes == [2, 1]
    for nothing in ((), np.empty((0, 2)), nx.Graph(), pd.DataFrame(columns=["a", "b"])):
        graph = pickle.loads(pickle.dumps(biwalk.Graph(nothing)))
        assert (len(graph), len(graph.top()), len(graph.vector())) == (0, 0, 0)
    assert biwalk.Graph(nodes=["a", "b"]).vector().to_numpy().tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    "edges, words",
    [
        *(
            ([("a", "b", 1), ("b", "c", weight)], "row 1: a weight must be")
            for weight in (NAN, -1, None, float("inf"), "heavy", {}, [1], 1j, 1e-320, 10**400)
        ),
        *(
            ([("a", "b"), ("b", node)], "row 1: the target")
            for node in (None, NAN, [], pd.NA, pd.NaT, np.zeros(2))
        ),
        ([("a", "b", 1, "x"), ("a", "b", 1, None)], "row 1: an edge type"),
        ([("a", "b"), "bc"], "row 1 is 'bc'"),
        ([("a", "b"), ("c",)], "row 1 is ('c',)"),
        ([("a", "b"), None], "row 1 is None"),
        ([("a", "b"), {"source": 1, "target": 2}], "row 1 is {"),
        ([("a", "b", 1e308)] * 2, "add up to more"),
        (np.array([[0, 1], [NAN, 2]]), "row 1: the source nan"),
        (np.ma.masked_equal([[0, 1], [9, 2]], 9), "row 1: the source None"),
        (np.zeros((2, 5)), "row 0 of an array of the shape (2, 5)"),
        (np.zeros(4), "row 0 of an array of the shape (4,)"),
        (np.zeros((2, 2, 2)), "row 0 of an array of the shape (2, 2, 2)"),
        ((np.zeros(3), np.zeros(2)), "row 2 is incomplete"),
        ((np.zeros(2), np.zeros(2), np.ones((2, 1))), "row 0 has no single weight"),
        ((np.zeros(2), np.zeros(2), np.array([1, 1j])), "row 0: a weight"),
        (pd.DataFrame({"a": [1, None], "b": [1, 2]}, ["x", "y"]), "row 1 (index 'y'): the source"),
        (pd.DataFrame({"a": [1, None], "b": [1, 2]}, dtype="Int64"), "row 1: the source"),
        (pd.DataFrame({"a": 1, "b": 1, "weight": [1, None]}, dtype="Int64"), "row 1: a weight"),
        (pd.DataFrame({"a": [1]}), "no columns for the source and target"),
        (nx.to_pandas_adjacency(nx.path_graph(3)), "adjacency matrix"),
        (nx.to_pandas_adjacency(nx.path_graph("abcde")), "adjacency matrix"),
        ({"a": ["b"], "b": ["c"]}, "needs the keys"),
        (nx.MultiGraph([(1, 2)]).edges, "give a NetworkX graph"),
        (scipy.sparse.csr_matrix([[0, 1], [-1, 0]]), "row 1, column 0: a weight"),
        (scipy.sparse.csr_matrix((2, 3)), "square"),
        (nx.DiGraph([(1, 2), (2, 3, {"weight": NAN})]), "the edge from 2 to 3: a weight"),
        (igraph.Graph([(0, 1), (1, 0)], edge_attrs={"weight": [1, -1]}), "edge 1: a weight"),
        ("edges.csv", "import_files"),
        (None, "cannot read edges"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_names_its_row(edges, words):
    with pytest.raises(biwalk.BadRequestError, match=re.escape(words)):
        biwalk.Graph(edges)


def test_no_argument_is_ignored():
    for edges, options in [
        (ROWS, {"weight": "count"}),
        (pd.DataFrame(ROWS), {"weight": "count"}),
        (nx.Graph(), {"nodes": [1]}),
        (ROWS, {"nodes": [1, 1]}),
        (ROWS, {"directed": "no"}),
        (ROWS, {"directed": WEIGHTS}),
        (ROWS, {"weight": WEIGHTS}),
        (pd.DataFrame(ROWS), {"weight": pd.Series(WEIGHTS)}),
        (ROWS, {"threads": 0}),
    ]:
        with pytest.raises(biwalk.BadRequestError):
            biwalk.Graph(edges, **options)


@pytest.mark.parametrize("role", ["weight", "type"])
def test_an_attribute_that_no_networkx_edge_has_is_refused(role):
    graph = nx.MultiDiGraph([(0, 1), (1, 2, {"calls": 9})])
    assert len(biwalk.Graph(graph, **{role: "calls"})) == 3
    assert len(biwalk.Graph(nx.empty_graph(2), **{role: "calls"})) == 2
    with pytest.raises(ValueError, match="no edge has the attribute 'cals'"):
        biwalk.Graph(graph, **{role: "cals"})
