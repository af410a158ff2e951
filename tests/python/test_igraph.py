"""The drop-in, against igraph itself."""
import inspect
import random

import igraph
import pytest

from biwalk import _igraph_ends
from biwalk.igraph import personalized_pagerank


def test_the_signature_is_the_same():
    ours = list(inspect.signature(personalized_pagerank).parameters.values())[1:]
    theirs = inspect.signature(igraph.Graph().personalized_pagerank).parameters.values()
    assert [(p.name, p.default) for p in ours] == [(p.name, p.default) for p in theirs]


@pytest.mark.filterwarnings("ignore:Damping factor is 1")
@pytest.mark.parametrize("seed", range(4))
def test_results_match(seed):
    rng = random.Random(seed)
    for size in [4, 30] * 15 + [1200]:
        edges = [(rng.randrange(size), rng.randrange(size)) for _ in range(2 * size)]
        graph = igraph.Graph(size, edges + [(0, 0), (0, 0), (1, 1)], directed=seed % 2)
        graph.vs["name"] = [f"v{number}" for number in range(size)]
        graph.vs["liking"] = [1] + [rng.choice([0, 2, 0.5]) for _ in range(size - 1)]
        graph.es["weight"] = [rng.choice([1, 0.3, 5]) for _ in graph.es]
        seeds = [
            {},
            {"reset": "liking"},
            {"reset": graph.vs["liking"]},
            {"reset_vertices": "v1"},
            {"reset_vertices": [0, 0, "v2"]},
            {"reset_vertices": graph.vs[1:3]},
        ]
        arguments = {
            "vertices": rng.choice(
                [None, None, 2, "v1", graph.vs[3], [3, "v0", 3], slice(1, 3), []]
            ),
            "directed": rng.choice([True, False]),
            "damping": rng.choice([0, 0.5, 0.85, 0.95]),
            "weights": rng.choice([None, "weight", graph.es["weight"][::-1]]),
            **rng.choice(seeds),
        }
        expected = graph.personalized_pagerank(**arguments)
        found = personalized_pagerank(graph, **arguments)
        assert type(found) is type(expected)
        assert found == pytest.approx(expected, abs=1e-9), arguments
    famous = igraph.Graph.Famous("Zachary")
    assert personalized_pagerank(famous, damping=1) == famous.personalized_pagerank(damping=1)
    assert personalized_pagerank(igraph.Graph()) == []


@pytest.mark.parametrize(
    "arguments",
    [
        {"damping": 1.5},
        {"vertices": 9},
        {"vertices": -1},
        {"vertices": "nobody"},
        {"reset": [0, 0, 0]},
        {"reset": [1, -1, 1]},
        {"reset": [1, 1]},
        {"reset": "missing"},
        {"reset": {0: 1, 1: 0, 2: 0}},
        {"reset": [1, 1, 1], "reset_vertices": 0},
        {"reset_vertices": []},
        {"weights": "missing"},
        {"implementation": "other"},
    ],
    ids=str,
)
def test_what_catches_igraphs_errors_catches_ours(arguments):
    graph = igraph.Graph([(0, 1), (1, 2)], vertex_attrs={"name": list("abc")})
    with pytest.raises(Exception) as theirs:
        graph.personalized_pagerank(**arguments)
    with pytest.raises(theirs.type):
        personalized_pagerank(graph, **arguments)


@pytest.mark.parametrize("directed", [False, True])
def test_the_ends_are_copied_as_igraph_lists_them(directed):
    graph = igraph.Graph([(3, 1), (0, 2), (1, 1), (2, 4), (3, 1)], directed=directed)
    graph.delete_edges([1])
    for ends in (_igraph_ends._copied_ends(graph), _igraph_ends._listed_ends(graph)):
        assert list(zip(*ends)) == graph.get_edgelist()


def test_weights_near_0_count():
    graph = igraph.Graph([(0, 1), (1, 2), (0, 2)])
    arguments = {"reset": [1e-320, 3e-320, 0], "weights": [1, 1e-320, 2], "implementation": None}
    expected = graph.personalized_pagerank(**arguments)
    assert personalized_pagerank(graph, **arguments) == pytest.approx(expected, abs=1e-9)


def test_a_bad_weight_is_named():
    with pytest.raises(ValueError, match=r"weights\[1\]"):
        personalized_pagerank(igraph.Graph([(0, 1), (1, 2)]), weights=[1, float("nan")])


def test_a_result_without_a_bound_comes_from_igraph(monkeypatch):
    # A damping that is near enough to 1 for this keeps igraph busy for minutes.
    monkeypatch.setattr("biwalk._pagerank.NumberedGraph.pagerank", lambda *_: (None, 1e-9))
    graph = igraph.Graph.Famous("Zachary")
    expected = graph.personalized_pagerank(range(9), reset_vertices=[0, 5], weights=[1, 2] * 39)
    ranks = personalized_pagerank(graph, range(9), reset_vertices=[0, 5], weights=iter([1, 2] * 39))
    assert ranks == pytest.approx(expected, abs=1e-12)
