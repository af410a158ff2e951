"""Times rankings and pairs beside SciPy and igraph, on a store's graph and on one thread.

Both peers have the graph in memory. SciPy iterates only until it has proved what biwalk promises.
igraph has no such setting, and its values are the truth that biwalk's intervals are held to.
biwalk's times include names and JSON.
"""

import collections
import csv
import json
import random
import statistics
import subprocess
import sys
import time
from array import array
from typing import Any, Callable, Optional

import igraph
import numpy as np
from scipy import sparse

DAMPING, EPSILON, TOLERANCE = 0.85, 0.1, 1e-6
DRAWS = 3
# For each number of seeds, the values of k. None is every score.
QUESTIONS: dict[int, list[Optional[int]]] = {1: [10, 1000, None], 20_000: [100]}


def load(biwalk: str, store: str) -> tuple[Any, list[str]]:
    """Returns the weights as a sparse matrix, with an undirected edge both ways, and the names."""
    ids: dict[str, int] = {}
    sources, targets, weights = array("i"), array("i"), array("d")
    with subprocess.Popen(
        [biwalk, "export", store, "--raw"], stdout=subprocess.PIPE, text=True
    ) as export:
        assert export.stdout is not None
        directed = "undirected" not in export.stdout.readline()
        rows = csv.reader(export.stdout)
        next(rows)
        for source, target, weight, *_ in rows:
            ends = ids.setdefault(source, len(ids)), ids.setdefault(target, len(ids))
            if weight != "0":
                sources.append(ends[0])
                targets.append(ends[1])
                weights.append(float(weight))
    edges = sparse.csr_matrix((weights, (sources, targets)), (len(ids), len(ids)))
    return edges if directed else edges + edges.T - sparse.diags(edges.diagonal()), list(ids)


def iterate(step: Any, seeds: list[int], k: Optional[int]) -> Any:
    restart = np.bincount(seeds, minlength=step.shape[0]) / len(seeds)
    delta = min(1e-6, 1 / len(restart))
    scores = restart
    while True:
        before, scores = scores, DAMPING * (step @ scores)
        scores += (1 - scores.sum()) * restart
        error = np.abs(scores - before).sum() * DAMPING / (1 - DAMPING)
        if k is None:
            if error <= TOLERANCE:
                return scores
        elif error <= EPSILON * scores.max():
            best = np.argpartition(-scores, min(k, len(scores)) - 1)[:k]
            if error <= max(EPSILON * scores[best].min(), delta):
                return best


class Comparison:
    def __init__(self, biwalk: str, store: str, child: "subprocess.Popen[bytes]") -> None:
        edges, self.names = load(biwalk, store)
        self.ids = {name: node for node, name in enumerate(self.names)}
        degrees = np.asarray(edges.sum(axis=1)).ravel()
        self.linked = np.flatnonzero(degrees).tolist()
        self.step = (sparse.diags(1 / np.where(degrees > 0, degrees, 1)) @ edges).T.tocsr()
        arcs = edges.tocoo()
        self.graph = igraph.Graph(
            n=len(self.names), edges=zip(arcs.row.tolist(), arcs.col.tolist()), directed=True
        )
        self.weights = None if (arcs.data == 1).all() else arcs.data.tolist()
        self.child = child
        self.times: dict[str, list[float]] = collections.defaultdict(list)
        self.inside: list[bool] = []

    def timed(self, name: str, run: Callable[[], Any]) -> Any:
        start = time.perf_counter()
        result = run()
        self.times[name].append((time.perf_counter() - start) * 1e3)
        return result

    def call(self, request: dict[str, Any]) -> bytes:
        assert self.child.stdin is not None and self.child.stdout is not None
        self.child.stdin.write(json.dumps(request).encode() + b"\n")
        self.child.stdin.flush()
        return self.child.stdout.readline()

    def check(self, line: bytes, truth: Any) -> None:
        reply = json.loads(line)
        if not reply["converged"]:
            sys.exit("a timed query did not converge")
        for result in reply.get("results", []):
            value = truth[self.ids[result["target"]]]
            self.inside.append(result["lower"] - 1e-10 <= value <= result["upper"] + 1e-10)
        if "within" in reply:
            errors = truth.copy()
            errors[[self.ids[name] for name in reply["nodes"]]] -= reply["values"]
            self.inside.append(np.abs(errors).sum() <= reply["within"] + 1e-9)

    def run(self, count: int, picks: random.Random) -> None:
        seeds = picks.sample(self.linked, min(count, len(self.linked)))
        source = {self.names[seed]: 1 for seed in seeds}
        truth = np.array(
            self.timed(
                f"seeds{count}.igraph",
                lambda: self.graph.personalized_pagerank(
                    reset_vertices=seeds, weights=self.weights
                ),
            )
        )
        for k in QUESTIONS[count]:
            name = f"seeds{count}.{f'k{k}' if k else 'vector'}"
            request: dict[str, Any] = {"op": "top", "k": k} if k else {"op": "vector"}
            request["source"] = source
            self.check(self.timed(f"{name}.biwalk", lambda: self.call(request)), truth)
            self.timed(f"{name}.scipy", lambda: iterate(self.step, seeds, k))
        targets = picks.choices(self.names, k=50)
        self.check(self.call({"op": "score", "source": source, "targets": targets}), truth)


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit("usage: peers.py BIWALK STORE")
    biwalk, store = sys.argv[1:]
    command = [biwalk, "call", store, "--preload", "--threads", "1"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        comparison = Comparison(biwalk, store, child)
        comparison.call({"op": "vector"})  # the first sweep packs the lists
        picks = random.Random(1)
        for count in [*QUESTIONS] * DRAWS:
            comparison.run(count, picks)
    for name, times in comparison.times.items():
        print(f"peers.{name}_ms\t{statistics.mean(times):.4g}")
    print(f"peers.values_compared\t{len(comparison.inside)}")
    print(f"peers.share_inside_interval\t{sum(comparison.inside) / len(comparison.inside):.4g}")


if __name__ == "__main__":
    main()
