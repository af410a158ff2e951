"""Every op on both kinds of graph, against dense linear algebra and the command's JSON."""
import json
import pathlib
import pickle
import re
import subprocess
import sys
import typing

import numpy as np
import pandas as pd
import pytest

import biwalk
import oracle
from biwalk import _native

RECOMMEND = {"measure": "transition", "steps": 3, "path": ["bought", "^bought"]}


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("size", [30, 700])  # the larger is swept in packed blocks
def test_vector_is_within_its_bound_for_any_choice_of_edges(new_graph, directed, size):
    rows = oracle.random_rows(size, size, 12 * size, types="abc")
    graph = new_graph(rows, directed)
    order = graph.nodes()
    seeds = {order[0]: 2, order[5]: 1}
    for types, direction in [(None, "out"), (None, "both"), (["b"], "in"), (list("cac"), "both")]:
        weights = oracle.weight_matrix(rows, order, types, direction if directed else "both")
        truth = oracle.pagerank(weights, [seeds.get(node, 0) for node in order])
        fields = {"types": types, "direction": direction, "tolerance": 1e-9}
        vector = graph.vector(seeds, **fields)
        assert vector.converged and vector.within <= 1e-9
        assert np.abs(vector.to_numpy(order) - truth).sum() <= vector.within + 1e-13
        degrees = np.where(weights.sum(axis=0) > 0, weights.sum(axis=0), 1)
        divided = graph.vector(seeds, degree_power=0.5, **fields)
        assert np.abs(divided.to_numpy(order) - truth / degrees**0.5).sum() <= 1.1e-9


def test_walks_sample_weighted_edges_without_bias(new_graph):
    rows = oracle.random_rows(1, 300, 2000, types="ab")
    graph = new_graph(rows)
    order = graph.nodes()
    truth = oracle.pagerank(oracle.weight_matrix(rows, order), np.eye(len(order))[0])
    best = np.argsort(-truth)[:5]
    targets = [order[place] for place in best]
    scores = graph.score(order[0], targets=targets, method="walks", epsilon=0.05, confidence=0.9999)
    assert scores.stats.walks > 1000 and scores.method == "walks"
    assert (scores.lower <= truth[best]).all() and (truth[best] <= scores.upper).all()
    assert scores.targets == targets and scores.sources == [order[0]] * 5


def test_top_follows_a_path_and_filters(shop):
    best = shop.top("ann", exclude="neighbors", **RECOMMEND)
    assert best.to_dict() == pytest.approx({"honey": 0.1875, "jam": 0.125})
    assert list(best) == list(zip(best.nodes, best.values)) and "jam" in best
    assert shop.top("ann", prefix="j", **RECOMMEND).nodes == ["jam"]
    assert shop.top("ann", prefix="h", **RECOMMEND).nodes == ["honey"]
    assert shop.top("ann", prefix="c", among={"cups", "tea", "?"}, **RECOMMEND).nodes == ["cups"]
    assert shop.top("ann", k=np.int8(1), without=("cups", "tea"), **RECOMMEND).nodes == ["honey"]
    assert shop.top(target="jam", exclude="self").nodes == ["cat", "ann"]


def test_a_prefix_of_many_nodes(new_graph):
    graph = new_graph([("hub", f"{kind}{i}", i + 1) for kind in "ab" for i in range(400)])
    assert graph.top("hub", 2, prefix="b", method="exact").nodes == ["b399", "b398"]
    assert len(graph.vector("hub", prefix="a")) == 400


def test_a_batch_splits_and_becomes_a_matrix(shop):
    sources = ["ann", "nobody", {"bob": 1, "cat": 1}, "nobody"]
    fields = {"k": 3, "unknown": "ignore", "method": "exact"}
    batch = shop.top(sources=iter(sources), **fields)
    order = shop.nodes()
    matrix = batch.to_scipy(order).toarray()
    assert matrix.shape == (4, len(order))
    for source, part, row in zip(sources, batch.split(), matrix, strict=True):
        alone = shop.top(source, **fields).to_dict()
        assert part.to_dict() == pytest.approx(alone)
        assert row == pytest.approx([alone.get(node, 0) for node in order])
    usual = order if isinstance(shop, biwalk.Graph) else sorted(set(batch.nodes))
    assert (batch.to_scipy() != batch.to_scipy(usual)).nnz == 0
    assert list(batch.to_pandas()["query"]) == [0, 0, 0, 2, 2, 2]
    with pytest.raises(KeyError, match="lacks"):
        batch.to_scipy(["ann"])
    with pytest.raises(ValueError, match="split"):
        batch.to_dict()


def test_a_short_ranking_says_why(shop):
    assert [shop.top("bob", k).short for k in (3, 4)] == [None, "no_more"]
    batch = shop.top(sources=["ann", "bob", "nobody"], k=4, unknown="ignore")
    assert batch.short == {1: "no_more", 2: "no_more"}
    assert [part.short for part in batch.split()] == [None, "no_more", "no_more"]
    assert shop.top("ann", min_value=0.3).short == "min_value"


def test_a_limit_that_would_leave_rankings_out_is_an_error():
    edges = np.random.default_rng(0).integers(0, 5000, (50_000, 2))
    with pytest.raises(biwalk.QueryTimeoutError) as raised:
        biwalk.Graph(edges).top(sources=range(5000), timeout_ms=0)
    assert isinstance(raised.value, TimeoutError) and raised.value.code == "timeout"
    with pytest.raises(biwalk.TooLargeError):
        biwalk.Graph(edges, max_bytes=1000).top(0)


def test_ways_to_give_seeds_agree(shop):
    expected = shop.vector({"ann": 1, "bob": 1}).to_dict()
    series = pd.Series({"ann": 3, "bob": 3})
    for seeds in [{"ann", "bob"}, frozenset({"ann", "bob"}), ["ann", "bob"], series, series.index]:
        assert shop.vector(seeds).to_dict() == expected


@pytest.mark.parametrize(
    "ends",
    [
        np.array([[2, 0], [0, 1]]),
        np.array([[2**40, -1], [-1, 7]]),
        [(2, 0), (0, 1)],
        [("c", "a"), ("a", "b")],
        [((2, 2), (0, 0)), ((0, 0), (1, 1))],
    ],
)
def test_a_vector_names_its_nodes_in_every_form(ends):
    (first, second), (_, third) = ends.tolist() if isinstance(ends, np.ndarray) else ends
    vector = pickle.loads(pickle.dumps(biwalk.Graph(ends).vector(first)))
    assert vector.nodes == list(vector.to_dict()) == [first, second, third]
    assert {type(node) for node in vector.nodes} == {type(first)}
    expected = pd.DataFrame({"node": [first, second, third], "value": vector.values})
    pd.testing.assert_frame_equal(vector.to_pandas(), expected)
    with pytest.raises(KeyError, match="lacks"):
        vector.to_numpy(range(2))


@pytest.mark.parametrize(
    "read",
    [
        lambda vector: list(zip(vector.nodes, vector.values)),
        lambda vector: list(zip(vector.values, vector.nodes)),
        lambda vector: vector.to_pandas().values.tolist(),
        lambda vector: list(pickle.loads(pickle.dumps(vector))),
        lambda vector: vector.to_numpy(range(299, -1, -1)).tolist(),
        lambda vector: vector.to_numpy().tolist(),
        dir,
        repr,
    ],
)
@pytest.mark.parametrize(
    "fields", [{"source": 5}, {"target": 5, "measure": "hitting_time", "steps": 6}]
)
def test_a_vector_is_best_first_however_it_is_first_read(read, fields):
    graph = biwalk.Graph(np.random.default_rng(3).integers(0, 300, (2000, 2)))
    listed = graph.call({"op": "vector", **fields})
    assert listed["values"] == sorted(listed["values"], reverse="source" in fields)
    columns = {"nodes": np.array(listed["nodes"], "I"), "values": np.array(listed["values"])}
    expected = biwalk.Vector({**listed, **columns}, graph.vector(5)._numbering)
    assert read(graph.vector(**fields)) == read(expected)


def test_explain_cluster_and_conductance(new_graph):
    clique = [(a, b) for a in "abcd" for b in "abcd" if a < b]
    graph = new_graph(clique + [(a.upper(), b.upper()) for a, b in clique] + [("d", "D")], False)
    cluster = graph.cluster("a")
    assert (sorted(cluster), cluster.cut, cluster.volume) == (list("abcd"), 1, 13)
    why = graph.explain("a", "D", k=1, measure="transition", steps=2)
    assert why.paths == [["a", "d", "D"]]
    assert why.values[0] == pytest.approx(1 / 12) == float(why.score)
    mixing = graph.conductance(2, nodes=["a"])
    assert mixing.nodes == ["a"] and mixing.weak.tolist() == [True]


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("direction", ["out", "in", "both"])
def test_pages_of_any_size_list_everything_once(new_graph, directed, direction):
    rows = oracle.random_rows(2, 14, 150, types="abc")
    graph = new_graph(rows, directed)

    def paged(method, *arguments, **fields):
        page = method(*arguments, **fields, limit=2)
        yield from page
        if page.next is not None:
            yield from paged(method, *arguments, **{**fields, "after": page.next})

    order = graph.nodes()
    assert list(paged(graph.nodes, "n1")) == [node for node in order if node.startswith("n1")]
    weights = oracle.weight_matrix(rows, order, "ac", direction if directed else "both")
    for node, expected in zip(order, weights):
        edges = list(paged(graph.neighbors, node, types=["c", "a"], direction=direction))
        ends = [order.index(target if source == node else source) for source, target, *_ in edges]
        assert np.bincount(ends, [edge[2] for edge in edges], len(order)) == pytest.approx(expected)


def test_listings_come_whole_or_in_pages(shop, monkeypatch):
    page = shop.nodes(limit=4)
    rest = shop.nodes(limit=4, after=page.next)
    assert len(page) == 4 and rest.next is None
    first = shop.neighbors("cat", direction="both", limit=2)
    monkeypatch.setattr(biwalk._queries, "_LARGEST_PAGE", 2)
    assert shop.nodes() == page + rest == list(shop) and len(shop) == 7
    assert sorted(shop.nodes("c")) == ["cat", "cups"]
    edges = shop.neighbors("cat", direction="both")
    assert sorted(edges) == [
        ("ann", "cat", 1, "knows"),
        ("cat", "cups", 1, "bought"),
        ("cat", "jam", 1, "bought"),
    ]
    assert list(first) == list(edges)[:2] and first.next and edges.next is None
    assert shop.neighbors("ann", types=["knows"]).target == ["cat"]
    assert shop.info().format == isinstance(shop, biwalk.Store)
    assert "tea" in shop and "coffee" not in shop and [] not in shop and None not in shop


REQUESTS = [
    {"op": "score", "source": {"ann": 1}, "target": "jam", "by_step": True, **RECOMMEND},
    {"op": "score", "source": "ann", "target": "jam", "measure": "stationary", "steps": 4},
    {"op": "top", "sources": ["ann", "bob"], "method": "exact"},
    {"op": "vector", "target": "jam", "path": [{"type": "bought", "direction": "both"}]},
    {"op": "cluster", "source": "bob"},
    {"op": "explain", "source": "ann", "target": "jam"},
    {"op": "conductance", "steps": 2, "nodes": ["ann"], "direction": "both"},
    {"op": "neighbors", "node": "bob"},
    {"op": "edges", "among": ["ann", "bob", "tea"]},
    {"op": "nodes", "prefix": "c"},
    {"op": "info"},
    {"op": "update", "edits": []},
]


def comparable(value):
    if isinstance(value, dict):
        varying = ("stats", "cache", "format", "version")
        return {key: key in varying or comparable(item) for key, item in value.items()}
    if isinstance(value, list):
        return sorted(map(comparable, value), key=repr)
    return round(value, 5) if isinstance(value, (int, float)) else value


def test_call_gives_what_the_command_prints(shop, new_store):
    assert {request["op"] for request in REQUESTS} == _native.FIELDS.keys() - {"compact"}
    twin = new_store([(s, t, w, kind) for (s, t, kind), w in oracle.edges_of(shop).items()])
    twin.close()
    command = [pathlib.Path(sys.executable).with_name("biwalk"), "call", twin.path]
    lines = "\n".join(map(json.dumps, REQUESTS))
    printed = subprocess.run(command, input=lines, text=True, capture_output=True, check=True)
    for request, line in zip(REQUESTS, printed.stdout.splitlines(), strict=True):
        reply = json.loads(json.dumps(shop.call(request)), parse_int=float)
        assert comparable(reply) == comparable(json.loads(line, parse_int=float)), request


def test_results_show_themselves_and_outlive_their_graph(new_graph):
    name = "<script>&"
    with new_graph([("a", name)] + [("a", f"leaf {i}") for i in range(50)]) as graph:
        results = [
            graph.top("a", 40, without=["a"], among=[name]),
            graph.top(sources=["a", name]),
            graph.vector(name),
            graph.score("a", name),
            graph.cluster(name),
            graph.explain("a", name),
            graph.conductance(1, nodes=[name], direction="both"),
            graph.neighbors("a"),
        ]
        empty = graph.top("a", prefix="none")
        long = graph.vector("a")
    for result in results:
        assert name in repr(result) and len(repr(result)) < 160
        assert "&lt;script&gt;&amp;" in result._repr_html_() and name not in result._repr_html_()
        assert len(result.to_pandas()) == len(result) > 0
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    assert repr(empty).startswith("<Ranking of 0 nodes") and empty.values.dtype == np.float64
    assert list(empty.to_pandas()) == ["node", "value", "lower", "upper", "converged"]
    assert long._repr_html_().count("<tr>") == 22 and long.values.sum() == pytest.approx(1)
    assert "closed" in repr(graph)
    with pytest.raises(ValueError, match="closed"):
        graph.top("a")


def nested():
    path = []
    path.append(path)
    return path


@pytest.mark.parametrize(
    "fields, kind, words",
    [
        ({"source": "anne"}, KeyError, "'anne'"),
        ({"source": {"ann": 1, "zed": 1}, "among": ["other"]}, KeyError, "'zed'"),
        ({"source": "ann", "dampin": 0.5}, ValueError, "did you mean 'damping'"),
        ({"source": "ann", "alpha": 0.5}, ValueError, "use damping"),
        ({"source": "ann", "damping": float("nan")}, ValueError, "'damping' must be"),
        ({"source": "ann", "damping": object()}, ValueError, "'damping' cannot take <object"),
        ({"source": "ann", "k": True}, ValueError, "'k' takes a whole number"),
        ({"source": "ann", "k": 10**30}, biwalk.TooLargeError, "'k'"),
        ({"source": "ann", "time": 3}, ValueError, "'time' does not apply"),
        ({"source": "ann", "types": ["bougt"]}, ValueError, "did you mean 'bought'"),
        ({"source": "ann", "types": "bought"}, ValueError, "'types' takes an array"),
        ({"source": "ann", "path": nested()}, biwalk.TooLargeError, "nesting"),
        ({"source": "ann", "prefix": "x" * 70000}, biwalk.TooLargeError, "'prefix'"),
        ({"source": "ann", "prefix": "\ud800"}, ValueError, "Unicode"),
        ({"source": "ann", "direction": b"in"}, ValueError, "'direction' cannot take b'in'"),
        ({"source": ["ann", "bob"]}, ValueError, "use 'sources'"),
        ({"source": {"ann": -1}}, ValueError, "weight of 'ann'"),
        ({"source": {"ann": None}}, ValueError, "weight of 'ann'"),
        ({"source": {}}, ValueError, "needs a node"),
        ({"sources": ["ann", None]}, ValueError, "sources[1]"),
        ({"sources": "ann"}, ValueError, "takes a list"),
        ({"sources": {"ann": 1}}, ValueError, "takes a list"),
        ({"source": "ann", "among": []}, ValueError, "'among' is empty"),
        ({"source": "ann", "among": np.zeros((2, 2))}, ValueError, "among[0]"),
    ],
)
def test_a_bad_request_names_its_cause(shop, fields, kind, words):
    with pytest.raises(kind, match=re.escape(words)) as raised:
        shop.top(**fields)
    assert isinstance(raised.value, biwalk.Error) and str(raised.value)[0] != '"'
    assert pickle.loads(pickle.dumps(raised.value)).code == raised.value.code != ""


def test_other_refusals(shop):
    with pytest.raises(ValueError, match="not both"):
        shop.score("ann", "tea", sources=["bob"])
    with pytest.raises(ValueError, match="needs 'source'"):
        shop.cluster(None)
    with pytest.raises(ValueError, match="did you mean 'top'"):
        shop.call({"op": "topp"})
    with pytest.raises(KeyError, match="nobody"):
        shop.neighbors("nobody")
    with pytest.raises(ValueError, match="cursor"):
        shop.nodes(after="?")


def test_docstrings_and_stubs_name_the_fields_that_there_are():
    assert "degree_power: Divide each score" in biwalk.Graph.top.__doc__
    stubs = {"__name__": "biwalk._fields", "__package__": "biwalk"}
    exec(pathlib.Path(biwalk.__file__).with_name("_fields.pyi").read_text(), stubs)
    top = stubs["TopFields"].__annotations__
    assert top.keys() == _native.FIELDS["top"].keys() - {"source", "k"}
    assert top["damping"] == float | None
    assert top["direction"] == typing.Literal["out", "in", "both"] | None


def test_an_op_without_a_method_of_its_own_gets_a_plain_one(shop):
    nodes = biwalk._queries._plain_method("nodes")
    assert nodes(shop, prefix="j").nodes == ["jam"] and "limit: The size" in nodes.__doc__


def test_explaining_by_first_step_and_by_source(shop):
    walk = {"measure": "transition", "steps": 3, "path": ["bought", "^bought"]}
    why = shop.explain("ann", "honey", by="first_step", **walk)
    assert why.parts == [("tea", pytest.approx(0.1875))] and why.nodes == ["tea"]
    assert list(why.to_pandas()) == ["node", "value", "lower", "upper"]
    assert "1 part: 'tea'" in repr(why) and not hasattr(why, "paths")
    why = shop.explain({"ann": 1, "bob": 1, "cat": 2}, "honey", by="source", **walk)
    assert dict(why.parts) == pytest.approx({"bob": (3 / 4 + 1 / 8) * 3 / 16, "ann": 0.1875 / 4})
    assert shop.explain("cat", "honey", by="source", **walk).parts == []
