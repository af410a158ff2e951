"""A drop-in for `networkx.pagerank`, which is also a backend for NetworkX 3.2 and later."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Hashable, Mapping
from typing import Any

import networkx
import numpy as np

from ._conversion import from_networkx
from ._edge_list import Floats, both_ways, read_weights, shown
from ._pagerank import NumberedGraph

__all__ = ["pagerank"]

# Bounds on the sum of the errors: the most that is ever allowed, and the least that is asked for.
_LOOSEST = 1e-6
_TIGHTEST = 1e-13
_PROVABLE = 1e-10  # a bound's allowance for rounding can be this large


def pagerank(
    G: Any,
    alpha: float = 0.85,
    personalization: Mapping[Any, float] | None = None,
    max_iter: int = 100,
    tol: float = 1.0e-6,
    nstart: Mapping[Any, float] | None = None,
    weight: Hashable = "weight",
    dangling: Mapping[Any, float] | None = None,
) -> dict[Any, float]:
    """The PageRank of every node of `G`, with the arguments and exceptions of NetworkX's.

    The errors add up to at most `tol`, where NetworkX allows that much for each node. `max_iter`
    and `nstart` only decide whether PowerIterationFailedConvergence is raised: it is, whenever
    NetworkX would raise it. A weight that is negative, NaN or None is a ValueError.
    """
    graph = _Converted(G, weight)
    if not graph.nodes:
        return {}
    start = graph.distribution(nstart, "nstart")
    seeds = graph.distribution(personalization, "personalization")
    if seeds is not None and np.isnan(seeds[0]):
        raise ZeroDivisionError("'personalization' gives no node of the graph any weight")
    jumps = seeds if dangling is personalization else graph.distribution(dangling, "dangling")
    if dangling is None:
        jumps = seeds
    iteration = _Iteration(graph, alpha, start, seeds, jumps, len(graph.nodes) * tol, max_iter)
    if 0 <= alpha < 1:
        iteration.require_convergence()
        tolerance = max(_TIGHTEST, min(tol, _LOOSEST))
        values, within = _solve(graph.lists, float(alpha), seeds, jumps, tolerance)
        if within > max(tolerance, _PROVABLE):
            # No step adds to the errors, and the result then passes NetworkX's own test.
            values = iteration.run(values, to_the_end=True)
    else:
        values = iteration.run(start, to_the_end=True)
    return dict(zip(graph.nodes, values.tolist()))


def _solve(
    graph: NumberedGraph, alpha: float, seeds: Floats | None, jumps: Floats | None, tolerance: float
) -> tuple[Floats, float]:
    if jumps is seeds or (seeds is not None and jumps is not None and (seeds == jumps).all()):
        return graph.pagerank(alpha, seeds, tolerance)
    # The walks that are lost at dead ends go on as a PageRank that both starts and restarts there.
    kept, kept_within = graph.pagerank(alpha, seeds, tolerance / 4, dead_ends="stop")
    jumped, jumped_within = graph.pagerank(alpha, jumps, tolerance / 2)
    return kept + max(0.0, 1 - float(kept.sum())) * jumped, 2 * kept_within + jumped_within


class _Converted:
    """A NetworkX graph under one choice of weights."""

    def __init__(self, graph: Any, weight: Hashable):
        self.edges = from_networkx(graph, weight, may_scale=True)
        self.nodes = self.edges.numbering.labels
        self.lists = NumberedGraph(self.edges, graph.is_directed())

    def distribution(self, given: Mapping[Any, float] | None, name: str) -> Floats | None:
        """The weights scaled to a sum of 1. They are NaN if it was 0, and None if uniform."""
        if given is None:
            return None
        listed = list(map(given.get, self.nodes, itertools.repeat(0)))
        weights = read_weights(
            listed, lambda row: f"{name}[{shown(self.nodes[row])}]", may_scale=True
        )
        if len(weights) == 0:
            return None
        with np.errstate(invalid="ignore"):
            weights /= weights.max()
            weights /= weights.sum()
        return weights


class _Iteration:
    """Tells whether NetworkX's power iteration would converge in time.

    Each step shrinks the change by `alpha` at least, and the first change is at most 2. With the
    default arguments that settles it. Otherwise steps are taken until it does.
    """

    def __init__(
        self,
        graph: _Converted,
        alpha: float,
        start: Floats | None,
        seeds: Floats | None,
        jumps: Floats | None,
        threshold: float,
        max_iter: int,
    ):
        self._graph = graph
        self._alpha = alpha
        self._vectors = start, seeds, jumps
        self._threshold = threshold
        self._max_iter = max_iter

    def _is_certain(self, change: float, step: int) -> bool:
        steps_left = operator.index(self._max_iter) - step
        return bool(change * float(self._alpha) ** steps_left < self._threshold)

    def require_convergence(self) -> None:
        defined = not any(vector is not None and np.isnan(vector[0]) for vector in self._vectors)
        if not (defined and self._max_iter > 0 and self._is_certain(2, 1)):
            self.run(self._vectors[0], to_the_end=False)

    def run(self, start: Floats | None, to_the_end: bool) -> Floats:
        count, alpha, edges = len(self._graph.nodes), self._alpha, self._graph.edges
        uniform = np.full(count, 1 / count)
        vectors = start, *self._vectors[1:]
        values, seeds, jumps = (uniform if given is None else given for given in vectors)
        edges = edges if edges.directed else both_ways(edges)
        sources, targets = edges.sources.astype(np.intp), edges.targets.astype(np.intp)
        totals = np.bincount(sources, edges.all_weights(), count)
        dead_ends = totals == 0
        chances = edges.all_weights() / np.where(dead_ends, 1, totals)[sources]
        for step in range(1, self._max_iter + 1):
            before = values
            moved = np.bincount(targets, before[sources] * chances, count)
            values = alpha * (moved + before[dead_ends].sum() * jumps) + (1 - alpha) * seeds
            change = float(np.abs(values - before).sum())
            if change < self._threshold or (not to_the_end and self._is_certain(change, step)):
                return values
        raise networkx.PowerIterationFailedConvergence(self._max_iter)


class Backend:
    """The entry point behind `networkx.pagerank(G, backend="biwalk")`."""

    pagerank = staticmethod(pagerank)

    @staticmethod
    def convert_from_nx(graph: Any, *arguments: object, **options: object) -> Any:
        # NetworkX keeps what this returns, also after a weight is set in place or the graph beneath
        # a view is edited. So it is the graph itself, which each call reads anew.
        return graph

    @staticmethod
    def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
        return result

    @staticmethod
    def can_run(name: str, args: object, kwargs: object) -> bool:
        return name == "pagerank"
