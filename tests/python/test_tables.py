"""A table gives the graph that the same file gives, and what Python users hold is not misread."""
import collections
import pickle
import random
import sqlite3

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import biwalk
from oracle import edges_of

RING = [(0, 1), (1, 2), (2, 3), (3, 0), (1, 3)]


def outcome(read):
    try:
        edges = edges_of(read())
    except biwalk.BadRequestError:
        return None
    return {(str(source), str(target), kind): w for (source, target, kind), w in edges.items()}


@pytest.mark.filterwarnings("ignore:assumed")
@pytest.mark.parametrize("numbered", [False, True])
@pytest.mark.parametrize(
    "header, cells, is_read",
    [
        ("recipient,sender", "ST", True),
        ("id,to_user,from_user,edge_weight", "ISTW", True),
        ("head,relation,tail", "SRT", True),
        ("follower,followee,rating", "STW", True),
        ("Source,Target,Type", "STU", True),
        ("Source,Target,Type", "STM", True),
        ("userId,movieId,rating", "STW", False),
        ("ticket,opener,closer", "IST", False),
    ],
)
def test_a_file_and_every_kind_of_table_agree(tmp_path, header, cells, is_read, numbered):
    rng = random.Random(1)
    nodes = range(1, 10) if numbered else "ash elm fir oak yew bay box fig nut".split()
    rows = []
    for number in range(30):
        source, target = rng.sample(nodes, 2)
        values = {"S": source, "T": target, "I": 100 + number, "W": rng.randint(1, 5)}
        values |= {"R": rng.choice(["near", "shades"]), "U": "Undirected"}
        values["M"] = "Directed" if number % 3 else "Undirected"
        rows.append([values[cell] for cell in cells])
    frame = pd.DataFrame(rows, columns=header.split(","))
    frame.to_csv(tmp_path / "edges.csv", index=False)

    def from_file():
        biwalk.import_files(tmp_path / "store", tmp_path / "edges.csv")
        return biwalk.open(tmp_path / "store")

    expected = outcome(from_file)
    assert (expected is not None) == is_read
    database = sqlite3.connect(":memory:")
    frame.to_sql("edges", database, index=False)
    database.row_factory = sqlite3.Row
    tables = [frame, frame.to_dict("records")]
    if "rating" not in header:  # in tuples, a quantity in the third place is the weight
        tables += [frame.itertuples(), frame.to_records(index=False)]
        tables.append(database.execute("SELECT * FROM edges"))
    for table in tables:
        assert outcome(lambda: biwalk.Graph(table)) == expected, type(table)


def test_a_refusal_gives_the_keywords_that_read_the_table():
    ratings = pd.DataFrame({"user_id": [1, 1, 2], "book_id": [2, 1, 3]})
    with pytest.raises(ValueError, match="source_prefix='user:', target_prefix='book:'.*directed="):
        biwalk.Graph(ratings)
    assert len(biwalk.Graph(ratings, same_nodes=True)) == 3
    graph = biwalk.Graph(ratings, directed=False, source_prefix="user:", target_prefix="book:")
    assert graph.top("user:1", prefix="book:").to_dict().keys() == {"book:1", "book:2"}
    one_way = biwalk.Graph(ratings, target_prefix="book:")
    assert "direction='both'" in repr(one_way.top("1", exclude="neighbors"))
    assert repr(graph.top("user:1", exclude="neighbors")) == "<Ranking of 0 nodes>"
    log = pd.DataFrame({"at": pd.date_range("2020", periods=2), "p": ["a", "b"], "q": ["b", "c"]})
    with pytest.raises(ValueError, match="source='p', target='q'"):
        biwalk.Graph(log)
    with pytest.warns(UserWarning, match="number the same nodes; if not, pass source_prefix="):
        biwalk.Graph(ratings.set_axis(["llama", "paddock"], axis=1)[::2])


def test_named_tuples_keep_a_weight_in_its_place():
    Row = collections.namedtuple("Row", "u v count kind")
    assert edges_of(biwalk.Graph([Row("a", "b", 2, "x")])) == {("a", "b", "x"): 2}
    with pytest.raises(ValueError, match="weight='floor'"):
        biwalk.Graph([collections.namedtuple("Row", "u v floor")("a", "b", 2)])


def test_the_ends_may_be_in_the_index():
    orders = pd.DataFrame({"source": [10, 10], "target": [20, 20], "amount": [2, 3]})
    totals = orders.groupby(["source", "target"]).amount.agg(["size", "sum"])
    assert edges_of(biwalk.Graph(totals, weight="sum")) == {(10, 20, ""): 5}
    assert edges_of(biwalk.Graph(orders.set_index("source"))) == {(10, 20, ""): 2}


@pytest.mark.parametrize(
    "edges, words",
    [
        (np.array([[2.0**60, 1], [1, 2]]), "rounded"),
        (np.array([[2**24 + 1, 1], [1, 2]], np.float32), "rounded"),
        ([(1, 2.0**53)], "rounded"),
        (np.array([[0, 1, 2, 3], [1, 2, 3, 0]]), "edge index"),
        ([[0, 1, 2, 3], [1, 2, 3, 0]], "edge index"),
        (([1], [2], np.array(["2020-01-01"], "M8[ns]")), "a weight must be"),
        ([(1, 2, np.datetime64("2020-01-01"))], "a weight must be"),
        (pd.DataFrame([(1, 2, 1_600_000_000)]), "looks like a time"),
    ],
)
def test_what_would_be_misread_is_refused(edges, words):
    with pytest.raises(biwalk.BadRequestError, match=words):
        biwalk.Graph(edges)


def test_a_matrix_is_read_by_its_values():
    rounded = scipy.sparse.csr_matrix([[0, 0.1 + 0.2], [0.3, 0]])
    assert edges_of(biwalk.Graph(rounded, False))[1, 0, ""] == pytest.approx(0.3)
    repeats = scipy.sparse.coo_matrix(([True, True], ([0, 0], [1, 1])), (2, 2))
    assert edges_of(biwalk.Graph(repeats)) == {(0, 1, ""): 1}


def test_dense_seeds_and_masks_follow_the_order_of_the_nodes(new_store):
    graph = biwalk.Graph([("dcba"[source], "dcba"[target]) for source, target in RING])
    dense = graph.vector(np.array([0.25, 0, 0.75, 0]))
    assert dense.to_dict() == pytest.approx(graph.vector({"d": 1, "b": 3}).to_dict())
    for mask in (np.array([False, False, True, True]), [False, False, True, True]):
        assert set(graph.top("d", among=mask).nodes) == {"b", "a"}
        assert set(graph.top("d", without=mask).nodes) == {"d", "c"}
    for seeds, words in [([1.0], "each of the 4 nodes"), ([1, -1.0, 0, 0], "weight at 1")]:
        with pytest.raises(ValueError, match=words):
            graph.top(np.array(seeds))
    with pytest.raises(ValueError, match="dict of names and weights"):
        new_store().top(np.array([1.0]))


def test_integers_stand_for_their_digits(new_store):
    assert biwalk.Graph([(1, 901), (1, 8)]).top(1, prefix="9").nodes == [901]
    store = new_store()
    store.import_edges(RING)
    vector = store.vector(0)
    assert list(vector.to_numpy(range(4))) == list(vector.to_numpy(list("0123")))
    assert store.top(sources=[0, 1]).to_scipy(nodes=range(6)).shape == (2, 6)


def test_a_pickled_ranking_is_small_and_whole():
    graph = biwalk.Graph([(f"page{n}", f"page{n + 1}") for n in range(5000)])
    ranking = graph.top(sources=["page1", "page7"], k=3)
    sent = pickle.dumps(ranking)
    received = pickle.loads(sent)
    assert len(sent) < 3000 and received.to_pandas().equals(ranking.to_pandas())
    assert (received.to_scipy() != ranking.to_scipy()).nnz == 0
    assert (received.split()[1].to_scipy() != ranking.to_scipy()[1]).nnz == 0


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_a_graph_comes_out_as_it_went_in(kind, new_store, monkeypatch):
    monkeypatch.setattr("biwalk._queries._LARGEST_PAGE", 7)
    given = nx.relabel_nodes(nx.gnm_random_graph(30, 25, 1, kind is nx.DiGraph), str)
    nx.set_edge_attributes(given, {edge: n + 1 for n, edge in enumerate(given.edges)}, "weight")
    store = new_store(directed=given.is_directed())
    store.import_edges(given)
    for graph in (store, biwalk.Graph(given)):
        assert nx.utils.graphs_equal(graph.edges().to_networkx(), given)
        part = graph.edges(among=map(str, range(15, 40))).to_networkx()
        assert type(part) is kind
        assert nx.utils.graphs_equal(part, given.subgraph(map(str, range(15, 30))).copy())
        assert edges_of(biwalk.Graph(graph.edges())) == edges_of(graph)
    typed = biwalk.Graph([("a", "b", 1, "x"), ("a", "b", 2, "y")]).edges().to_networkx()
    assert [data["type"] for data in typed["a"]["b"].values()] == ["x", "y"]
