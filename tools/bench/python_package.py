#!/usr/bin/env python3
"""Times the installed Python package beside NetworkX, SciPy and igraph, on one thread.

Every answer is checked against SciPy's. The contenders take turns, and each time is the median of
several calls.
"""

import argparse
import functools
import os
import statistics
import tempfile
import time
from collections.abc import Callable
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import igraph  # noqa: E402
import networkx  # noqa: E402
import numpy as np  # noqa: E402
import scipy.sparse  # noqa: E402

import biwalk  # noqa: E402
import biwalk.networkx  # noqa: E402

RNG = np.random.default_rng(1)


def milliseconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return 1000 * (time.perf_counter() - start)


def compare(name: str, rounds: int, **calls: Callable[[], object]) -> None:
    times = [list(map(milliseconds, calls.values())) for _ in range(rounds)]
    medians = {
        who: statistics.median(row[place] for row in times) for place, who in enumerate(calls)
    }
    ours = medians.pop("biwalk")
    others = "  ".join(f"{peer} {ms:.2f}" for peer, ms in medians.items())
    ratio = min(medians.values()) / ours
    print(f"{name:<54}{ours:>8.2f} ms {ratio:>6.2f} x   {others}", flush=True)


def generated(nodes: int, edges: int) -> Any:
    """Skewed degrees, and most edges within a community of 100 nodes, so walks mix slowly."""
    sources = (nodes * RNG.random(edges) ** 2).astype(np.int64)
    near = np.minimum(sources // 100 * 100 + RNG.integers(0, 100, edges), nodes - 1)
    far = (nodes * RNG.random(edges) ** 3).astype(np.int64)
    targets = np.where(RNG.random(edges) < 0.8, near, far)
    return RNG.permutation(nodes)[np.column_stack([sources, targets])]


def scipy_step(ends: Any, weights: Any = None) -> Any:
    size = ends.max() + 1
    entries = np.ones(len(ends)) if weights is None else weights
    edges = scipy.sparse.csr_matrix((entries, ends.T), (size, size))
    totals = np.asarray(edges.sum(axis=1)).ravel()
    return (scipy.sparse.diags(1 / np.where(totals > 0, totals, 1)) @ edges).T.tocsr()


def scipy_pagerank(step: Any, seeds: Any, change: float = 1e-6) -> Any:
    restart = np.bincount(seeds, minlength=step.shape[0]) / len(seeds)
    scores = restart
    while True:
        before, scores = scores, 0.85 * (step @ scores)
        scores += (1 - scores.sum()) * restart
        if np.abs(scores - before).sum() < change:
            return scores


def require_close(values: Any, step: Any, seeds: Any) -> None:
    error = np.abs(values - scipy_pagerank(step, seeds, 1e-11)).sum()
    if not error <= 1.001e-6:
        raise SystemExit(f"biwalk is off by {error}")


def drop_in(graphs: dict[str, Any]) -> None:
    cases = [("multigraph", networkx.MultiDiGraph, generated(500, 23_000))]
    cases += [("undirected", networkx.Graph, generated(10_000, 100_000))]
    cases += [(name, networkx.DiGraph, ends) for name, ends in graphs.items()]
    for name, kind, ends in cases:
        graph = kind()
        names = [f"node {number}" for number in range(ends.max() + 1)]
        graph.add_nodes_from(names)
        weights = RNG.uniform(0.1, 10, len(ends)).tolist()
        graph.add_weighted_edges_from(
            (names[one], names[other], weight)
            for (one, other), weight in zip(ends.tolist(), weights)
        )
        seeds = RNG.choice(len(names), 10, replace=False)
        liked = {names[seed]: 1 for seed in seeds}
        ours = functools.partial(biwalk.networkx.pagerank, graph, 0.85, liked, dangling=liked)
        theirs = functools.partial(networkx.pagerank, graph, 0.85, liked, dangling=liked)
        matrix = networkx.to_scipy_sparse_array(graph).tocoo()
        pairs = np.column_stack([[*matrix.row, len(names) - 1], [*matrix.col, 0]])
        require_close(list(ours().values()), scipy_step(pairs, [*matrix.data, 0]), seeds)
        title = f"pagerank, {name}, {graph.number_of_edges():,} edges"
        compare(title, 3 if len(ends) > 200_000 else 15, biwalk=ours, networkx=theirs)


def vector(graphs: dict[str, Any]) -> None:
    for name, ends in graphs.items():
        size = int(ends.max()) + 1
        graph = biwalk.Graph(scipy.sparse.coo_matrix((np.ones(len(ends)), ends.T), (size, size)))
        peer, step = igraph.Graph(size, ends.tolist(), directed=True), scipy_step(ends)
        seeds = RNG.choice(np.unique(ends[:, 0]), 100, replace=False).tolist()
        require_close(graph.vector(seeds).to_numpy(), step, seeds)
        compare(
            f"vector, {name}, {len(ends):,} edges",
            9,
            biwalk=lambda: graph.vector(seeds).to_numpy(),
            scipy=lambda: scipy_pagerank(step, seeds),
            igraph=lambda: peer.personalized_pagerank(reset_vertices=seeds),
        )


def building(graphs: dict[str, Any]) -> None:
    for name, given in graphs.items():
        distinct = np.unique(given, axis=0)
        for order, ends in (
            ("shuffled", RNG.permutation(given)),
            ("by target", distinct[np.lexsort(distinct.T)]),
            ("sorted int32", distinct.astype(np.int32)),
            ("sorted", distinct),
        ):
            sources, targets = ends.T.copy()
            weights = RNG.uniform(0.1, 10, len(ends))
            columns = sources, targets, weights
            compare(
                f"building, {name}, {len(ends):,} edges, {order}",
                15,
                biwalk=lambda: biwalk.Graph(columns),
                scipy=lambda: scipy.sparse.csr_matrix((weights, columns[:2])),
            )
        graph = biwalk.Graph(columns)
        first, second = (milliseconds(graph.vector) for _ in range(2))
        print(f"  its first vector takes {first:.3g} ms, and the next {second:.3g}")


def overhead(graphs: dict[str, Any]) -> None:
    """The wall time of a call, less the `ms` that the operator reports."""
    rows = [(f"node {one}", f"node {other}") for one, other in generated(30, 120).tolist()]
    source, target = rows[0]
    with tempfile.TemporaryDirectory() as folder, biwalk.open(folder, create=True) as store:
        store.import_edges(rows)
        for kind, graph in (("memory", biwalk.Graph(rows)), ("store", store)):
            calls: dict[str, Callable[[], Any]] = {
                "score": functools.partial(graph.score, source, target),
                "top": functools.partial(graph.top, source, 10, exclude="self"),
                "vector": functools.partial(graph.vector, source),
            }
            for op, call in calls.items():
                added = []
                for _ in range(2000):
                    start = time.perf_counter()
                    result = call()
                    added.append(1e6 * (time.perf_counter() - start) - 1e3 * result.stats.ms)
                print(f"{f'added to a call, {op}, {kind}':<54}{statistics.median(added):>8.3g} µs")


def main() -> None:
    parts = {part.__name__: part for part in (drop_in, vector, building, overhead)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="lists of integer pairs, for a generated graph")
    parser.add_argument("--only", choices=parts, action="append")
    options = parser.parse_args()
    graphs = {} if options.files else {"generated": generated(100_000, 1_000_000)}
    for file in options.files:
        ends = np.loadtxt(file, np.int64, usecols=(0, 1))
        numbers = np.unique(ends, return_inverse=True)[1]
        graphs[os.path.basename(file).split(".")[0]] = numbers.reshape(-1, 2)
    for name in options.only or parts:
        parts[name](graphs)


if __name__ == "__main__":
    main()
