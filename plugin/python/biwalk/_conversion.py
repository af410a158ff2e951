"""Reads edges from rows, arrays, tables, sparse matrices and other libraries' graphs.

Each kind is known by its attributes, so that none of those libraries is ever imported.
"""

from __future__ import annotations

import dataclasses
import itertools
import operator
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from . import _native
from ._edge_list import (
    EdgeList,
    Numbering,
    from_columns,
    numbering_of,
    optional_flag,
    read_types,
    read_weights,
    shown,
)
from ._errors import BadRequestError
from ._results import Edges

_END_NAMES = (("source", "target"), ("src", "dst"), ("from", "to"))
_ROW = "(source, target), with a weight and then a type if it has them"


@dataclasses.dataclass
class Choices:
    """What a caller said about the edges. `Graph` describes each."""

    directed: bool | None = None
    nodes: Iterable[Hashable] | None = None
    source: Hashable = None
    target: Hashable = None
    weight: Hashable = "weight"
    type: Hashable = None

    def __post_init__(self) -> None:
        self.directed = optional_flag("directed", self.directed)
        for name in ("source", "target", "weight", "type"):
            value = getattr(self, name)
            if not isinstance(value, Hashable):
                raise BadRequestError(
                    f"'{name}' takes the name of a column or an attribute, not {shown(value)}; "
                    "give arrays as in Graph((sources, targets, weights))"
                )

    def require_only(self, kind: str, *names: str) -> None:
        for name in ("nodes", "source", "target", "weight", "type"):
            value = getattr(self, name)
            if name in names or value is None or (name == "weight" and value == "weight"):
                continue
            raise BadRequestError(f"'{name}' does not apply to {kind}; leave it out")


def read_edges(data: Any, choices: Choices) -> EdgeList:
    if isinstance(data, Edges):
        data = data.columns
    if hasattr(data, "columns") or isinstance(data, Mapping) and not hasattr(data, "tocoo"):
        return _from_table(data, choices)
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
    choices.require_only("edges without named columns", "nodes")
    columns = _columns_of(data)
    if choices.weight is None and len(columns) > 2:
        columns[2] = None
    return from_columns(*columns, nodes=choices.nodes)


def _columns_of(data: Any) -> list[Any]:
    if isinstance(data, np.ndarray) and data.dtype.names is None and data.size > 0:
        if data.ndim == 2 and 2 <= data.shape[1] <= 4:
            return list(np.asanyarray(data.A if isinstance(data, np.matrix) else data).T)
        if data.ndim != 1 or data.dtype != object:
            raise BadRequestError(
                f"row 0 of an array of the shape {data.shape} is not {_ROW}; give columns as a "
                "tuple of arrays, and an adjacency matrix as a SciPy sparse one"
            )
    if isinstance(data, tuple) and 2 <= len(data) <= 4:
        if all(hasattr(column, "ndim") or isinstance(column, (list, range)) for column in data):
            return list(data)
    if isinstance(data, (str, bytes)) or not isinstance(data, Iterable):
        raise BadRequestError(
            f"cannot read edges from {shown(data)}; give rows, arrays, a DataFrame, a SciPy matrix "
            "or a NetworkX or igraph graph (for a file, use biwalk.import_files)"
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


def _from_table(table: Any, choices: Choices) -> EdgeList:
    names = _column_names(table)
    known = {name.lower(): name for name in reversed(names) if isinstance(name, str)}
    weight = choices.weight
    if weight == "weight" and weight not in names:
        weight = known.get("weight", 2 if names == [0, 1, 2] else None)
    kind = known.get("type") if choices.type is None else choices.type
    ends = [choices.source, choices.target]
    if None in ends:
        # A dict with other keys is more likely to be lists of neighbours than columns.
        if isinstance(table, Mapping) and not any(set(pair) <= known.keys() for pair in _END_NAMES):
            raise BadRequestError(
                "a dict of columns needs the keys 'source' and 'target'; for a dict of neighbours "
                "or a NetworkX graph's `edges`, give a NetworkX graph"
            )
        ends = _choose_ends(ends, [name for name in names if name not in (*ends, weight, kind)])
    for name in (*ends, weight, kind):
        if name is not None and name not in names:
            raise BadRequestError(f"there is no column {shown(name)} among {shown(names)}")
    columns = [None if name is None else table[name] for name in (*ends, weight, kind)]
    for name, column in zip((*ends, weight, kind), columns):
        if name is not None and (isinstance(column, str) or not hasattr(column, "__len__")):
            raise BadRequestError(f"the column {shown(name)} is {shown(column)}, not a list")

    def place(row: int) -> str:
        index = getattr(table, "index", ())
        label = shown(index[row]) if row < len(index) else str(row)
        return f"row {row}" + ("" if label == str(row) else f" (index {label})")

    return from_columns(*columns, nodes=choices.nodes, place=place)


def _column_names(table: Any) -> list[Any]:
    if isinstance(table, Mapping):
        return list(table)
    names, index = list(table.columns), getattr(table, "index", ())
    is_unnamed = hasattr(table.columns, "step")
    if not is_unnamed and len(names) == len(index) > 1 and names == list(index):
        raise BadRequestError(
            "the table's rows and columns have the same names, so it is an adjacency matrix; give "
            "it as in Graph(scipy.sparse.csr_matrix(table), nodes=table.index)"
        )
    return names


def _choose_ends(given: list[Hashable], free: list[Hashable]) -> list[Hashable]:
    """Fills in the columns of the source and the target: by their names, or else in order."""
    known = {name.lower(): name for name in reversed(free) if isinstance(name, str)}
    sides = [side for side in (0, 1) if given[side] is None]
    pair = next((pair for pair in _END_NAMES if all(pair[side] in known for side in sides)), None)
    chosen = dict(zip(sides, free))
    if pair is not None:
        chosen = {side: known[pair[side]] for side in sides}
    if len(chosen) < len(sides):
        raise BadRequestError(f"no columns for the source and target among {shown(free)}")
    for side, name in chosen.items():
        if any(known.get(usual[1 - side]) == name for usual in _END_NAMES):
            raise BadRequestError(
                f"by its place the column {shown(name)} would be the {_END_NAMES[0][side]}; name "
                "the columns with source= and target="
            )
    return [chosen.get(side, end) for side, end in enumerate(given)]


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
    unequal = (matrix.tocsr() != matrix.T.tocsr()).tocoo()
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
    flat = itertools.chain.from_iterable(graph.get_edgelist())
    sources, targets = np.fromiter(flat, "I", 2 * graph.ecount()).reshape(-1, 2).T.copy()
    numbering = Numbering(range(graph.vcount()))
    return EdgeList(
        numbering, sources, targets, directed=graph.is_directed(), place="edge {}".format
    )


def igraph_attribute(graph: Any, name: Hashable, unset: object) -> list[Any]:
    """igraph has None for the edges on which an attribute was never set."""
    return [unset if value is None else value for value in graph.es[name]]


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


def both_ways(edges: EdgeList) -> EdgeList:
    """Undirected edges as directed ones. A self-loop stays one edge."""
    count = len(edges.sources)
    back = np.flatnonzero(edges.sources != edges.targets)
    doubled = edges.select(np.concatenate([np.arange(count), back]))
    doubled.sources[count:], doubled.targets[count:] = edges.targets[back], edges.sources[back]
    return doubled
