"""The drop-in, against NetworkX itself and its own tests."""
import importlib.metadata
import inspect
import random
import re
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import oracle
from biwalk.networkx import pagerank

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::RuntimeWarning")
KINDS = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]


def random_graph(kind, rng, size):
    nodes = [rng.choice([number, str(number), (number,)]) for number in range(size)]
    graph = kind()
    graph.add_nodes_from(nodes)
    for _ in range(2 * size):
        attributes = rng.choice([{}, {"weight": rng.random()}, {"weight": 0, "other": 3}])
        graph.add_edge(rng.choice(nodes), rng.choice(nodes), **attributes)
    return graph


def random_weights(graph, rng):
    some = {node: rng.random() for node in rng.sample(list(graph), 3)}
    return rng.choice([None, some, {**some, "stranger": 5}, dict.fromkeys(graph, 1)])


def test_the_signature_is_the_same():
    ours = inspect.signature(pagerank).parameters.values()
    theirs = inspect.signature(nx.pagerank).parameters.values()
    assert [(p.name, p.default) for p in ours] == [(p.name, p.default) for p in theirs][:8]


@pytest.mark.parametrize("kind", KINDS)
def test_results_are_within_tol_of_the_limit_of_networkxs(kind):
    rng = random.Random(kind.__name__)
    for size in [5, 40] * 10 + [1500] * 2:
        graph = random_graph(kind, rng, size)
        arguments = {
            "alpha": rng.choice([0, 0.5, 0.85, 0.95]),
            "personalization": random_weights(graph, rng),
            "dangling": random_weights(graph, rng),
            "nstart": random_weights(graph, rng),
            "weight": rng.choice(["weight", "other", None]),
            "max_iter": 2000,
        }
        truth = nx.pagerank(graph, tol=1e-16 if size > 100 else 1e-14, **arguments)
        tol = rng.choice([1e-6, 1e-10])
        ranks = pagerank(graph, tol=tol, **arguments)
        assert list(ranks) == list(graph) and {type(value) for value in ranks.values()} == {float}
        assert sum(abs(ranks[node] - truth[node]) for node in graph) <= tol + 2e-11


def outcome(function, graph, **arguments):
    try:
        return type(function(graph, **arguments))
    except (ZeroDivisionError, nx.PowerIterationFailedConvergence) as error:
        return type(error)


def test_it_fails_exactly_when_networkx_does():
    rng = random.Random(1)
    seen = set()
    for _ in range(300):
        graph = random_graph(rng.choice(KINDS), rng, 12)
        arguments = {
            "max_iter": rng.choice([0, 1, 5, 20, 50, 100]),
            "tol": 10 ** -rng.uniform(2, 12),
        }
        arguments["alpha"] = rng.choice([0, 0.5, 0.85, 0.99, 1])
        for name in ("personalization", "dangling", "nstart"):
            arguments[name] = random_weights(graph, rng) if rng.random() < 0.95 else {"stranger": 1}
        expected = outcome(nx.pagerank, graph, **arguments)
        assert outcome(pagerank, graph, **arguments) == expected, arguments
        seen.add(expected)
    assert len(seen) == 3


def test_alpha_near_or_at_1():
    graph = nx.karate_club_graph()
    assert pagerank(graph, alpha=1) == pytest.approx(nx.pagerank(graph, alpha=1), abs=1e-12)
    for alpha in (0.9999, 1 - 1e-9):
        truth = oracle.pagerank(nx.to_numpy_array(graph), np.ones(len(graph)), alpha)
        assert list(pagerank(graph, alpha).values()) == pytest.approx(truth, abs=1e-6)


def test_a_result_without_a_bound_is_as_good_as_networkxs():
    graph, alpha = nx.gnm_random_graph(700, 2000, seed=1, directed=True), 1 - 1e-12
    truth = oracle.pagerank(nx.to_numpy_array(graph), np.ones(len(graph)), alpha)
    ours, theirs = (
        np.abs(list(rank(graph, alpha).values()) - truth / truth.sum()).sum()
        for rank in (pagerank, nx.pagerank)
    )
    assert ours < 2 * theirs < 0.01


def test_values_at_the_limits_of_their_types():
    graph = nx.DiGraph([(0, 1, {"weight": 1e-320}), (0, 2), (1, 0), (2, 1)])
    for arguments in [
        {"personalization": {0: 1e-320, 1: 3e-320}},
        {"personalization": {0: 1, 1: 5e-324}, "nstart": {0: 1e-310}},
        {"max_iter": 10**30},
        {"alpha": False},
    ]:
        expected = nx.pagerank(graph, **arguments)
        assert pagerank(graph, **arguments) == pytest.approx(expected, abs=1e-5)


def test_a_bad_weight_is_named():
    graph = nx.path_graph(3)
    with pytest.raises(ValueError, match=re.escape("personalization[1]")):
        pagerank(graph, personalization={0: 2, 1: -1})
    graph.edges[1, 2]["weight"] = None
    with pytest.raises(ValueError, match="the edge from 1 to 2"):
        pagerank(graph)


# Puts the drop-in in the place of every implementation that the tests take, and counts its calls.
RUN_THEIR_TESTS = """
import sys, networkx, pytest, biwalk.networkx
from networkx.algorithms.link_analysis import pagerank_alg
calls = []
def counted(*arguments, **options):
    calls.append(1)
    return biwalk.networkx.pagerank(*arguments, **options)
networkx.pagerank = networkx.pagerank_scipy = counted
pagerank_alg._pagerank_python = pagerank_alg._pagerank_scipy = counted
status = pytest.main(["-q", "-p", "no:cacheprovider", "--noconftest",
                      "-k", "not deprecation and not google_matrix",
                      "--pyargs", "networkx.algorithms.link_analysis.tests.test_pagerank"])
sys.exit(status or len(calls) < 40)
"""


def test_networkxs_own_tests_pass(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", RUN_THEIR_TESTS], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def entry_point(group):
    return importlib.metadata.entry_points(group=group)["biwalk"].load()


def test_the_entry_points_lead_to_a_backend():
    assert list(entry_point("networkx.backend_info")()["functions"]) == ["pagerank"]
    backend, graph = entry_point("networkx.backends"), nx.karate_club_graph()
    converted = backend.convert_from_nx(graph, edge_attrs={"weight": 1}, name="pagerank")
    for weight in ("weight", None):
        assert backend.pagerank(converted, weight=weight) == pagerank(graph, weight=weight)
    assert backend.convert_to_nx(converted) is graph
