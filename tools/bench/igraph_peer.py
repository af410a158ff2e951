"""Times igraph's personalized PageRank, which solves for every node, on a store's graph."""

import csv
import json
import random
import subprocess
import sys
import time
from array import array
from typing import Any

import igraph

SOURCES = 3


def load(biwalk: str, store: str) -> tuple[Any, list[str]]:
    ids: dict[str, int] = {}
    sources, targets, weights = array("l"), array("l"), array("d")
    with subprocess.Popen([biwalk, "export", store], stdout=subprocess.PIPE, text=True) as export:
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
    graph = igraph.Graph(n=len(ids), edges=zip(sources, targets), directed=directed)
    if any(weight != 1 for weight in weights):
        graph.es["weight"] = weights
    return graph, list(ids)


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit("usage: igraph_peer.py BIWALK STORE")
    biwalk, store = sys.argv[1:]
    graph, names = load(biwalk, store)
    weights = "weight" if graph.is_weighted() else None
    picks = random.Random(1)
    linked = [node for node, degree in enumerate(graph.outdegree()) if degree > 0]
    seconds = 0.0
    agreed = asked = 0
    for source in picks.choices(linked, k=SOURCES):
        start = time.perf_counter()
        values = graph.personalized_pagerank(reset_vertices=[source], weights=weights)
        seconds += time.perf_counter() - start
        targets = picks.choices(range(len(names)), k=50)
        request = {"op": "score", "source": names[source], "targets": [names[t] for t in targets]}
        reply = subprocess.check_output(
            [biwalk, "call", store], input=json.dumps(request), text=True
        )
        for target, result in zip(targets, json.loads(reply)["results"]):
            asked += 1
            agreed += result["lower"] - 1e-10 <= values[target] <= result["upper"] + 1e-10
    print(f"igraph.pagerank_ms\t{seconds / SOURCES * 1e3:.4g}")
    print(f"igraph.share_inside_interval\t{agreed / asked:.4g}")


if __name__ == "__main__":
    main()
