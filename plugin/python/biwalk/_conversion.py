"""Reads edges from rows, arrays, tables, sparse matrices and other libraries' graphs.

Each kind is known by its attributes, so that none of those libraries is ever imported.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from . import _native, _tables
from ._choices import Choices
from ._edge_list import (
    EdgeList,
    Numbering,
    from_columns,
    numbering_of,
    read_types,
    read_weights,
    shown,
)
from ._errors import BadRequestError, Error
from ._igraph_ends import ends_of
from ._results import Edges

_ROW = "(source, target), with a weight and then a type if it has them"


def read_edges(data: Any, choices: Choices) -> EdgeList:
    if isinstance(data, Edges):
        edges = _tables.from_table(_tables.table_of_dict(data.columns), choices)
        edges.directed = None if data.directed else False
        return edges
    if _tables.is_stream(data) and not hasattr(data, "get_column"):
        return _tables.from_stream(data, choices)
    if hasattr(data, "collect") or hasattr(data, "scanner"):
        how = "collect()" if hasattr(data, "collect") else "scanner().to_reader()"
        raise BadRequestError(f"a {type(data).__name__} holds no rows yet; give its {how}")
    if hasattr(data, "columns"):
        return _tables.from_table(_tables.table_of_frame(data), choices)
    if isinstance(data, Mapping) and not hasattr(data, "tocoo"):
        return _tables.from_table(_tables.table_of_dict(data), choices)
    if hasattr(data, "is_multigraph"):
        choices.require_only("a NetworkX graph", "weight", "type")
        _require_attributes(data, choices.weight, choices.type)
        return from_networkx(data, choices.weight, choices.type)
    if hasattr(data, "get_edgelist"):
        choices.require_only("an igraph graph", "weight", "type")
        return _from_igraph(data, choices)
    if hasattr(data, "tocoo"):
        choices.require_only("a matrix", "nodes")
        return _from_matrix(data, choices)
    if (
        hasattr(data, "__array__")
        and not isinstance(data, np.ndarray)
        and getattr(data, "ndim", 0) == 2
    ):
        data = np.asarray(data)  # such as a tensor
    table = None
    if isinstance(data, np.ndarray) and (fields := data.dtype.names) is not None:
        table = _tables.Table(list(fields), lambda place: data[fields[place]], positional=True)
    elif isinstance(data, Iterable) and not isinstance(data, (str, bytes, np.ndarray)):
        if not _holds_columns(data):
            data = data if isinstance(data, list) else list(data)
            table = _tables.table_of_rows(data)
    if table is not None:
        return _tables.from_table(table, choices)
    choices.require_only("edges without named columns", "nodes")
    columns = _columns_of(data)
    if choices.weight is None and len(columns) > 2:
        columns[2] = None
    return from_columns(*columns, nodes=choices.nodes)


def _holds_columns(data: Any) -> bool:
    return (
        isinstance(data, tuple)
        and 2 <= len(data) <= 4
        and all(hasattr(column, "ndim") or isinstance(column, (list, range)) for column in data)
    )


def _refuse_edge_index(data: Any) -> None:
    """Two rows of integers are more often the sources and the targets than two edges."""
    if isinstance(data, np.ndarray):
        is_index = data.ndim == 2 and len(data) == 2 < data.shape[1] and data.dtype.kind in "iu"
    else:
        is_index = (
            isinstance(data, list)
            and len(data) == 2
            and all(isinstance(row, list) and len(row) > 3 for row in data)
            and all(isinstance(cell, int) for cell in itertools.chain(*data))
        )
    if is_index:
        raise BadRequestError(
            "two rows of integers may be an edge index, with the sources in the first; if so, give "
            "Graph(tuple(index)), and if each row is an edge, give a list of tuples"
        )


def _columns_of(data: Any) -> list[Any]:
    _refuse_edge_index(data)
    if isinstance(data, np.ndarray) and data.size > 0:
        if data.ndim == 2 and 2 <= data.shape[1] <= 4:
            return list(np.asanyarray(data.A if isinstance(data, np.matrix) else data).T)
        if data.ndim != 1 or data.dtype != object:
            raise BadRequestError(
                f"row 0 of an array of the shape {data.shape} is not {_ROW}; give columns as a "
                "tuple of arrays, and an adjacency matrix as a SciPy sparse one"
            )
    if _holds_columns(data):
        return list(data)
    if isinstance(data, (str, bytes)) or not isinstance(data, Iterable):
        raise BadRequestError(
            f"cannot read edges from {shown(data)}; give rows, arrays, a DataFrame, an Arrow "
            "stream, a SciPy matrix or a NetworkX or igraph graph (for a file, use "
            "biwalk.import_files)"
        )
    rows = data.tolist() if isinstance(data, np.ndarray) else list(data)
    if not set(map(type, rows)) <= {tuple, list} or not set(map(len, rows)) <= {2, 3, 4}:
        rows = [_row_of(row, number) for number, row in enumerate(rows)]
    lengths = set(map(len, rows)) or {2}
    if len(lengths) > 1:
        rows = [(*row, *(1, "")[len(row) - 2 :]) for row in rows]
    return [list(map(operator.itemgetter(place), rows)) for place in range(max(lengths))]


def _row_of(row: Any, number: int) -> tuple[Any, ...]:
    if isinstance(row, Iterable) and not isinstance(row, (str, bytes, Mapping, set, frozenset)):
        cells = tuple(row.tolist() if isinstance(row, np.ndarray) else itertools.islice(row, 5))
        if 2 <= len(cells) <= 4:
            return cells
    raise BadRequestError(f"row {number} is {shown(row)}, not {_ROW}")


def _from_matrix(matrix: Any, choices: Choices) -> EdgeList:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise BadRequestError(
            f"an adjacency matrix is square, not of the shape {matrix.shape}: row i and column i "
            "are one node. For rows of users and columns of items, give "
            "scipy.sparse.bmat([[None, m], [m.T, None]])"
        )
    size = matrix.shape[0]
    numbering = Numbering(range(size)) if choices.nodes is None else numbering_of(choices.nodes)
    if len(numbering.labels) != size:
        raise BadRequestError(f"'nodes' has {len(numbering.labels)} entries for {size} rows")
    # Repeated entries add up first, by the rules of the matrix's own type.
    matrix = matrix.tocsr()
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    entries = matrix.tocoo()
    rows, columns = entries.row.astype("I"), entries.col.astype("I")

    def place(entry: int) -> str:
        return f"row {rows[entry]}, column {columns[entry]}"

    # A stored 0 is no edge, even where the other entries count as 1.
    weights = entries.data != 0 if choices.weight is None else entries.data
    edges = EdgeList(numbering, rows, columns, read_weights(weights, place), place=place)
    if choices.directed is not False:
        return edges
    present = entries.data != 0
    if not (present[rows < columns].any() and present[rows > columns].any()):
        return edges
    # A product such as D A D differs from its mirror image by a few roundings.
    rounding = 64 * np.finfo(matrix.dtype).eps if matrix.dtype.kind == "f" else 0
    matrix = matrix.astype(np.float64)
    unequal = (abs(matrix - matrix.T) > rounding * matrix).tocoo()
    if unequal.nnz > 0:
        raise BadRequestError(
            f"row {unequal.row[0]}, column {unequal.col[0]} differs from its mirror image; the "
            "matrix of an undirected graph is symmetric or triangular"
        )
    return edges.select(np.flatnonzero(rows <= columns))


def _require_attributes(graph: Any, *names: Hashable) -> None:
    """An attribute that no edge of a NetworkX graph has is misspelt."""
    for name in set(names) - {None, "weight"}:
        if not any(name in data for *_, data in graph.edges(data=True)) and graph.size() > 0:
            raise BadRequestError(f"no edge has the attribute {shown(name)}")


def from_networkx(
    graph: Any, weight: Hashable, kind: Hashable = None, may_scale: bool = False
) -> EdgeList:
    labels, directed = list(graph), graph.is_directed()
    numbers = dict(zip(labels, itertools.count()))
    sources, targets, weights, types = _native.read_adjacency(
        graph.adjacency(), numbers, directed, graph.is_multigraph(), weight, kind
    )

    def place(row: int) -> str:
        return f"the edge from {shown(labels[sources[row]])} to {shown(labels[targets[row]])}"

    edges = EdgeList(Numbering(labels, numbers), sources, targets, directed=directed, place=place)
    if weight is not None:
        edges.weights = read_weights(weights, place, may_scale)
    if kind is not None:
        edges.types, edges.type_names = read_types(types, place)
    return edges


def igraph_edges(graph: Any) -> EdgeList:
    """Between vertex numbers, and without weights."""
    sources, targets = ends_of(graph)
    numbering = Numbering(range(graph.vcount()))
    return EdgeList(
        numbering, sources, targets, directed=graph.is_directed(), place="edge {}".format
    )


def igraph_attribute(graph: Any, name: Hashable, unset: object) -> list[Any]:
    """igraph has None for the edges on which an attribute was never set."""
    values: list[Any] = graph.es[name]
    return [unset if value is None else value for value in values] if None in values else values


def _from_igraph(graph: Any, choices: Choices) -> EdgeList:
    edges = igraph_edges(graph)
    if "name" in graph.vertex_attributes():
        edges.numbering = numbering_of(graph.vs["name"])
    names = graph.edge_attributes()
    for name in (choices.weight, choices.type):
        if name not in (None, "weight", *names):
            raise BadRequestError(f"there is no edge attribute {shown(name)} among {shown(names)}")
    if choices.weight in names:
        edges.weights = read_weights(igraph_attribute(graph, choices.weight, 1), edges.place)
    if choices.type in names:
        kinds = igraph_attribute(graph, choices.type, "")
        edges.types, edges.type_names = read_types(kinds, edges.place)
    return edges


def prefixed_names(edges: EdgeList, source_prefix: str, target_prefix: str) -> list[str]:
    """The names by number, as a store has them.

    With two prefixes a node can have two, so it renumbers the ends.
    """
    labels = edges.numbering.labels
    prefixed = [(source_prefix, range(len(labels)))]
    if source_prefix != target_prefix:
        sources, source_numbers = np.unique(edges.sources, return_inverse=True)
        targets, target_numbers = np.unique(edges.targets, return_inverse=True)
        if len(np.union1d(sources, targets)) < len(labels):
            raise BadRequestError("a node without edges has no end to take its prefix from")
        prefixed = [(source_prefix, sources.tolist()), (target_prefix, targets.tolist())]
    names = []
    for prefix, numbers in prefixed:
        for number in numbers:
            try:
                name = _native.node_name(labels[number])
                names.append(_native.node_name(prefix + name) if prefix else name)
            except Error as error:
                raise type(error)(f"{edges.place_of_node(number)}: {error}") from None
    if source_prefix != target_prefix:
        edges.sources = source_numbers.astype("I")
        edges.targets = (target_numbers + len(sources)).astype("I")
    return names


def with_prefixes(edges: EdgeList, source_prefix: str, target_prefix: str) -> EdgeList:
    """Changes `edges` to have the nodes that a store would."""
    names = prefixed_names(edges, source_prefix, target_prefix)
    edges.numbering = Numbering(list(dict.fromkeys(names)))
    numbers = edges.numbering.numbers(names)
    edges.sources, edges.targets = numbers[edges.sources], numbers[edges.targets]
    return edges
