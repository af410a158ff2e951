"""A drop-in for igraph's `Graph.personalized_pagerank`."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping, Set
from typing import Any

import igraph
import numpy as np

from ._conversion import igraph_attribute, igraph_edges
from ._edge_list import Floats, read_weights, shown
from ._errors import BadRequestError
from ._pagerank import NumberedGraph

__all__ = ["personalized_pagerank"]

_TOLERANCE = 1e-10  # that of PRPACK, igraph's solver


class InvalidValueError(BadRequestError, igraph.InternalError):  # type: ignore[misc]
    """A bad argument for which igraph raises its InternalError. Either class catches it."""


def personalized_pagerank(
    graph: Any,
    vertices: Any = None,
    directed: bool = True,
    damping: float = 0.85,
    reset: Any = None,
    reset_vertices: Any = None,
    weights: Any = None,
    arpack_options: Any = None,
    implementation: str = "prpack",
) -> Any:
    """The personalized PageRank of `vertices`, as a list, or as a float for a single vertex.

    The arguments are those of igraph's method, with the graph first. As there, a self-loop counts
    twice where edges go both ways. `arpack_options` and `implementation` change nothing, except
    with a `damping` at or so near 1 that biwalk cannot bound the errors, which is left to igraph.
    """
    options = {} if arpack_options is None else {"arpack_options": arpack_options}
    by_igraph = functools.partial(
        graph.personalized_pagerank, implementation=implementation, **options
    )
    if damping == 1:
        return by_igraph(vertices, directed, damping, reset, reset_vertices, weights)
    if isinstance(implementation, str) and implementation.lower() not in ("prpack", "arpack"):
        raise BadRequestError(f"'implementation' is 'prpack' or 'arpack', not {implementation!r}")
    if not 0 <= damping < 1:
        raise InvalidValueError(f"'damping' must be from 0 to 1, not {damping!r}")
    chosen = None if vertices is None else _vertex_numbers(graph, vertices)
    seeds = _seeds(graph, reset, reset_vertices)
    edges = igraph_edges(graph)
    if weights is not None:
        column = igraph_attribute(graph, weights, 1) if isinstance(weights, str) else weights
        edges.weights = weights = _weights(column, graph.ecount(), "weights")
    directed = bool(directed and graph.is_directed())
    loops = edges.sources == edges.targets
    if not directed and loops.any():
        edges.weights = edges.all_weights() * (1 + loops)
    values, within = NumberedGraph(edges, directed).pagerank(damping, seeds, _TOLERANCE)
    if within > _TOLERANCE:
        reset, weights = (None if each is None else each.tolist() for each in (seeds, weights))
        values = np.array(by_igraph(None, directed, damping, reset, None, weights))
    return (values if chosen is None else values[chosen]).tolist()


def _vertex_numbers(graph: Any, vertices: Any) -> Any:
    """What picks those vertices from an array: an index for one, and else an array or a slice."""

    def number(vertex: Any) -> int:
        if isinstance(vertex, str):
            vertex = graph.vs.find(vertex)
        index = vertex.index if isinstance(vertex, igraph.Vertex) else vertex
        if not isinstance(index, (int, np.integer)) or index < 0:
            raise TypeError(f"{shown(vertex)} is not a vertex")
        if index >= graph.vcount():
            raise InvalidValueError(f"the graph has no vertex {index}")
        return int(index)

    if isinstance(vertices, slice):
        return np.arange(graph.vcount())[vertices]
    if isinstance(vertices, range) and vertices == range(graph.vcount()):
        return slice(None)
    if isinstance(vertices, (str, igraph.Vertex, int, np.integer)):
        return number(vertices)
    return np.fromiter(map(number, vertices), np.int64)


def _weights(column: Iterable[Any], count: int, name: str) -> Floats:
    if isinstance(column, (Mapping, Set)):
        raise TypeError(f"'{name}' takes a list of numbers or an attribute, not {shown(column)}")
    listed = column if isinstance(column, (list, np.ndarray)) else list(column)
    if len(listed) != count:
        raise InvalidValueError(f"'{name}' has {len(listed)} entries where {count} are needed")
    try:
        weights = read_weights(listed, f"{name}[{{}}]".format, may_scale=True)
    except BadRequestError as error:
        raise InvalidValueError(*error.args) from None
    return weights if len(weights) == count else np.ones(count)


def _seeds(graph: Any, reset: Any, reset_vertices: Any) -> Floats | None:
    if reset is not None and reset_vertices is not None:
        raise BadRequestError("give 'reset' or 'reset_vertices', not both")
    if reset_vertices is not None:
        numbers = np.atleast_1d(np.arange(graph.vcount())[_vertex_numbers(graph, reset_vertices)])
        reset = np.bincount(numbers, minlength=graph.vcount())
    elif reset is None:
        return None
    elif isinstance(reset, str):
        if reset not in graph.vertex_attributes():
            raise InvalidValueError(f"there is no vertex attribute {reset!r}")
        reset = [0 if value is None else value for value in graph.vs[reset]]
    seeds = _weights(reset, graph.vcount(), "reset")
    if len(seeds) > 0 and not 0 < seeds.sum() < math.inf:
        raise InvalidValueError("the sum of 'reset' must be finite and above 0")
    return seeds
