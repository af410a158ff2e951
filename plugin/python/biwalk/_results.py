"""What queries return. A result holds copies, so it outlives its graph and any edit."""

from __future__ import annotations

import html
import itertools
import operator
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from . import _native
from ._arrow import stream_of
from ._edge_list import Floats, Numbering, numbering_of, shown
from ._errors import BadRequestError, UnknownNodeError

__all__ = [
    "Cluster",
    "Conductances",
    "Edges",
    "Explanation",
    "NodeList",
    "Ranking",
    "Record",
    "Scores",
    "Vector",
]

_ROWS_IN_REPR = 3
_ROWS_IN_TABLE = 20


class Record(dict[str, Any]):
    """A reply as a dict whose keys are attributes too."""

    def __getattr__(self, name: str) -> Any:
        if name in self:
            return self[name]
        raise AttributeError(f"the reply has no {name!r}, only {', '.join(self)}")


class NodeList(list[Any]):
    """Nodes. If a `limit` cut them short, `next` is the `after` of the next page."""

    next: str | None = None
    position: str | None = None  # of a store that follows a table


def _cell(value: object) -> str:
    if isinstance(value, (float, np.floating)):
        return f"{value:.4g}"
    return html.escape(str(value))


class Table:
    """A reply with rows. Each of its fields, and each column of its rows, is an attribute."""

    version: int

    _ROWS = "results"  # the field that holds the rows
    _NOUN = "node"
    _SUMMARY: tuple[str, ...] = ()  # the fields that the repr shows

    def __init__(self, reply: dict[str, Any], numbering: Numbering | None = None):
        self._reply = reply
        self._numbering = numbering

    def __getstate__(self) -> dict[str, Any]:
        # A few rows should not carry the names of a whole graph.
        return {**vars(self), "_numbering": self._numbering and Numbering(())}

    def __getattr__(self, name: str) -> Any:
        reply = vars(self).get("_reply", {})
        for fields in (reply, reply.get(self._ROWS, {})):
            if name in fields:
                value = fields[name]
                return Record(value) if isinstance(value, dict) else value
        raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")

    def __dir__(self) -> list[str]:
        fields = [name for name in self._reply if not name.startswith("_")]
        return [*super().__dir__(), *fields, *self._reply.get(self._ROWS, ())]

    @property
    def columns(self) -> dict[str, Any]:
        """The rows as a list or an array for each column."""
        return dict(self._reply[self._ROWS])

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def to_pandas(self) -> Any:
        """The rows as a pandas DataFrame."""
        import pandas

        return pandas.DataFrame(self.columns)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The columns of `to_pandas`, for pyarrow, Polars, DuckDB and the like."""
        return stream_of(self.columns)

    def _size(self) -> str:
        return f"{len(self):,} {self._NOUN}{'s' * (len(self) != 1)}"

    def _heading(self) -> str:
        parts = [f"{type(self).__name__} of {self._size()}"]
        parts += [f"{name} {self._reply[name]:.4g}" for name in self._SUMMARY]
        return ", ".join(parts + ([] if self._reply.get("converged", True) else ["not converged"]))

    def _samples(self) -> Iterator[str]:
        raise NotImplementedError

    def __repr__(self) -> str:
        samples = list(itertools.islice(self._samples(), _ROWS_IN_REPR))
        samples += ["..."] * (len(self) > len(samples))
        return f"<{self._heading()}{': ' * bool(samples)}{', '.join(samples)}>"

    def _repr_html_(self) -> str:
        columns = self.columns
        rows = [[f"<th>{name}</th>" for name in columns]]
        for row in itertools.islice(zip(*columns.values()), _ROWS_IN_TABLE):
            rows.append([f"<td>{_cell(value)}</td>" for value in row])
        if len(self) > _ROWS_IN_TABLE:
            rows.append(["<td>…</td>"] * len(columns))
        body = "".join(f"<tr>{''.join(row)}</tr>" for row in rows)
        # The classes keep a notebook from reading the dollar signs of names as mathematics.
        classes = "tex2jax_ignore mathjax_ignore"
        return f'<table class="{classes}"><caption>{self._heading()}</caption>{body}</table>'


class Estimates(Table):
    """Rows that each have a value, and an interval that holds it with the confidence asked for."""

    converged: bool
    method: str
    stats: Record
    lower: Floats
    upper: Floats

    @property
    def values(self) -> Floats:
        values: Floats = self._reply[self._ROWS]["value"]
        return values


class _NodeValues(Table):
    """Iterating gives pairs of a node and its value."""

    def _pairs(self) -> Iterator[tuple[Any, float]]:
        return zip(self.nodes, map(float, self.values))

    def __iter__(self) -> Iterator[tuple[Any, float]]:
        return self._pairs()

    def __contains__(self, node: object) -> bool:
        return node in self.nodes

    def to_dict(self) -> dict[Any, float]:
        """Each node's value, best first."""
        return dict(zip(self.nodes, self.values.tolist()))

    def _samples(self) -> Iterator[str]:
        return (f"{shown(node)} {value:.4g}" for node, value in self._pairs())

    def _order(self, nodes: Iterable[Hashable] | None) -> Numbering:
        if nodes is not None:
            order = numbering_of(nodes)
            in_store = self._numbering is None
            return numbering_of(map(_native.node_name, order.labels)) if in_store else order
        if self._numbering is None:
            raise BadRequestError(
                "a store's nodes have no numbers, so give their order, as in nodes=store.nodes()"
            )
        return self._numbering

    def _places(self, order: Numbering) -> Any:
        if order is self._numbering and isinstance(order.labels, range):
            return np.array(self.nodes, np.int64)
        try:
            return order.numbers(self.nodes, len(self))
        except KeyError as missing:
            raise UnknownNodeError(f"'nodes' lacks {missing}, which is a result") from None


class Scores(Estimates):
    """The reply to `score`: a row for each pair, source by source.

    `sources` and `targets` are lists, with None for a set of nodes. `values`, `lower` and `upper`
    are arrays. If there is one pair, `value` is its value, and so is `float(scores)`.
    """

    _NOUN = "pair"

    @property
    def sources(self) -> list[Any]:
        return list(self.source)

    @property
    def targets(self) -> list[Any]:
        return list(self.target)

    nodes = targets

    @property
    def value(self) -> float:
        if len(self) != 1:
            raise BadRequestError(f"there are {len(self)} pairs, not one; use 'values'")
        return float(self.values[0])

    def __float__(self) -> float:
        return self.value

    def _samples(self) -> Iterator[str]:
        for source, target, value in zip(self.source, self.target, self.values):
            ends = ["(set)" if end is None else shown(end) for end in (source, target)]
            yield f"{ends[0]} to {ends[1]} {value:.4g}"


class Ranking(Estimates, _NodeValues):
    """The reply to `top`: `nodes`, best first, with the arrays `values`, `lower` and `upper`.

    With `sources` or `targets` it holds one ranking after another, and `query` says which of them
    each row belongs to. `split` takes them apart, and `to_scipy` makes them a matrix.
    """

    def __init__(
        self,
        reply: dict[str, Any],
        numbering: Numbering | None,
        side: str,
        queries: int | None,
        first_query: int = 0,
    ):
        super().__init__(reply, numbering)
        self._side = side  # the end that was ranked
        self._queries = queries  # None unless it is a batch
        self._first_query = first_query  # of a later page

    @property
    def nodes(self) -> list[Any]:
        nodes: list[Any] = self._reply["results"][self._side]
        return nodes

    @property
    def query(self) -> Any:
        """For each row, the place of its ranking in `sources` or `targets`."""
        return np.array(self._reply["results"].get("query") or [0] * len(self.nodes), np.int64)

    def _reasons(self) -> dict[int, str]:
        short = self._reply.get("short", {"reason": []})
        return dict(zip(short.get("query", [0]), short["reason"]))

    @property
    def short(self) -> Any:
        """None, or why there are fewer than `k` nodes. For a batch, a dict of those by `query`.

        "no_more": no other node scores above 0. "min_value" or "delta": the others score no more
        than that. "limit": the ranking did not converge.
        """
        return self._reasons().get(0) if self._queries is None else self._reasons()

    @property
    def columns(self) -> dict[str, Any]:
        rest = dict(self._reply["results"])
        anchor = "source" if self._side == "target" else "target"
        first = {} if self._queries is None else {"query": self.query, anchor: rest[anchor]}
        for name in ("query", "source", "target", "_place"):
            rest.pop(name, None)
        return {**first, "node": self.nodes, **rest}

    def __len__(self) -> int:
        return len(self.nodes)

    def _starts(self) -> Any:
        count = 1 if self._queries is None else self._queries
        return np.searchsorted(self.query, self._first_query + np.arange(count + 1))

    def split(self) -> list[Ranking]:
        """A ranking for each of `sources` or `targets`, in their order."""
        rows: Mapping[str, Any] = self._reply["results"]
        parts, reasons = [], self._reasons()
        bounds = itertools.pairwise(self._starts().tolist())
        for query, (start, end) in enumerate(bounds, self._first_query):
            own = {name: column[start:end] for name, column in rows.items() if name != "query"}
            reason = reasons.get(query)
            reply: dict[str, Any] = {**self._reply, "results": own, "short": {"reason": [reason]}}
            reply["converged"] = bool(own["converged"].all()) and reason != "limit"
            parts.append(Ranking(reply, self._numbering, self._side, None))
        return parts

    def to_dict(self) -> dict[Any, float]:
        """Each node's value, best first."""
        if self._queries is not None and self._queries > 1:
            raise BadRequestError("these are several rankings; use split() to take them apart")
        return super().to_dict()

    def to_scipy(self, nodes: Iterable[Hashable] | None = None) -> Any:
        """A SciPy CSR matrix, with a row for each ranking and a column for each of `nodes`.

        They are by default all the nodes of a graph in memory, in the order of its `nodes()`. For
        a store they are `sorted(set(ranking.nodes))`.
        """
        import scipy.sparse

        if nodes is None and self._numbering is not None:
            places, count = self._in_graph()
        else:
            order = self._order(sorted({*self.nodes}) if nodes is None else nodes)
            places, count = self._places(order), len(order.labels)
        shape = (self._queries or 1, count)
        return scipy.sparse.csr_matrix((self.values, (self.query, places)), shape)

    def _in_graph(self) -> tuple[Any, int]:
        """Each row's place among the nodes of a graph in memory, and the number of those."""
        if "_place" in self._reply["results"]:
            return self._reply["results"]["_place"], self._reply["_node_count"]
        order = self._order(None)
        return self._places(order), len(order.labels)

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if self._numbering is not None:
            places, count = self._in_graph()
            rows = {**self._reply["results"], "_place": places}
            state["_reply"] = {**self._reply, "results": rows, "_node_count": count}
        return state

    def _heading(self) -> str:
        hint = " (edges go one way only: to walk back along them, pass direction='both')"
        return super()._heading() + (hint if self._reply.get("_one_way") else "")

    def _size(self) -> str:
        noun = "query" if self._queries == 1 else "queries"
        return super()._size() + ("" if self._queries is None else f" for {self._queries:,} {noun}")


class Vector(_NodeValues):
    """The reply to `vector`: `nodes`, best first, and the array `values`.

    `within` is a certain bound on the sum of the absolute errors.
    """

    converged: bool
    stats: Record
    values: Floats
    within: float

    _SUMMARY = ("within",)
    _nodes: list[Any] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return dict(vars(self))  # its rows are numbers of the graph's nodes

    def _sorted(self) -> dict[str, Any]:
        """The reply, best first. That of a graph in memory is sorted when it is first needed."""
        reply = self._reply
        if "_unsorted" in reply:
            nodes, values = _native.sorted_by_value(reply["nodes"], reply["values"])
            # A new dict, since another thread may be reading the old one.
            reply = {**reply, "nodes": nodes, "values": values}
            del reply["_unsorted"]
            self._reply = reply
        return reply

    def __getattr__(self, name: str) -> Any:
        return self._sorted()[name] if name == "values" else super().__getattr__(name)

    @property
    def nodes(self) -> list[Any]:
        if self._nodes is None:
            listed = self._sorted()["nodes"]
            self._nodes = self._numbering.nodes(listed) if self._numbering else listed
        return self._nodes

    @property
    def columns(self) -> dict[str, Any]:
        return {"node": self.nodes, "value": self.values}

    def __len__(self) -> int:
        return len(self._reply["values"])

    def to_pandas(self) -> Any:
        """The rows as a pandas DataFrame."""
        import pandas

        # pandas would look at each item of a list to find their type.
        nodes = self._numbering.array(self._sorted()["nodes"]) if self._numbering else self.nodes
        return pandas.DataFrame({"node": nodes, "value": self.values}).infer_objects()

    def to_numpy(self, nodes: Iterable[Hashable] | None = None) -> Floats:
        """The values in the order of `nodes`, with 0 for those that are not listed.

        For a graph in memory they are by default its `nodes()`.
        """
        order = self._order(nodes)
        dense = np.zeros(len(order.labels))
        if nodes is None:
            reply = self._reply
            dense[reply["nodes"]] = reply["values"]
        else:
            dense[self._places(order)] = self.values
        return dense


class Cluster(Table):
    """The reply to `cluster`: its `nodes`, with their exact `conductance`, `cut` and `volume`."""

    converged: bool
    stats: Record
    nodes: list[Any]
    conductance: float
    cut: float
    volume: float

    _SUMMARY = ("conductance",)

    @property
    def columns(self) -> dict[str, Any]:
        return {"node": self.nodes}

    def __iter__(self) -> Iterator[Any]:
        return iter(self.nodes)

    def _samples(self) -> Iterator[str]:
        return map(shown, self.nodes)


class Explanation(Estimates):
    """The reply to `explain`: `paths`, each a list of nodes, and in `values` what each one adds.

    By first step or by source it has `parts` in their place: each node with what it adds, the
    largest first. `score` is the whole, and `complete` is False if the request's own limit ended
    the search.
    """

    complete: bool

    def __init__(self, reply: dict[str, Any], numbering: Numbering | None = None):
        super().__init__(reply, numbering)
        self._NOUN = "part" if "parts" in reply else "path"
        self._ROWS = f"{self._NOUN}s"

    def _column(self, rows: str, name: str) -> list[Any]:
        if rows != self._ROWS:
            raise AttributeError(rows)
        return list(self._reply[rows][name])

    @property
    def nodes(self) -> list[Any]:
        """The node of each part, or the nodes of each path."""
        return self._column(self._ROWS, "node" if self._ROWS == "parts" else "nodes")

    @property
    def paths(self) -> list[list[Any]]:
        return self._column("paths", "nodes")

    @property
    def parts(self) -> list[tuple[Any, float]]:
        return list(zip(self._column("parts", "node"), self.values.tolist()))

    @property
    def score(self) -> Scores:
        return Scores(self._reply)

    def _samples(self) -> Iterator[str]:
        return (f"{shown(nodes)} {value:.4g}" for nodes, value in zip(self.nodes, self.values))


class Conductances(Estimates, _NodeValues):
    """The reply to `conductance`: for each of `nodes`, its chi-square distance in `values`.

    `weak` and `conductance_at_most` are arrays too.
    """

    @property
    def nodes(self) -> list[Any]:
        return list(self.node)


class Edges(Table):
    """The reply to `edges` or `neighbors`. Iterating gives rows of source, target, weight and type.

    If a `limit` cut them short, `next` is the `after` of the next page.
    """

    source: list[Any]
    target: list[Any]
    weight: Floats
    type: list[str]
    directed: bool
    next: str | None

    _ROWS = "edges"
    _NOUN = "row"

    def __iter__(self) -> Iterator[tuple[Any, Any, float, str]]:
        return zip(self.source, self.target, map(float, self.weight), self.type)

    def to_networkx(self) -> Any:
        """A NetworkX graph whose edges have a `weight`, and a `type` unless that is empty.

        It is a multigraph if edges of several types join one pair.
        """
        import networkx

        def add_to(graph: Any) -> Any:
            graph.add_nodes_from(self._reply.get("_nodes", ()))
            graph.add_edges_from(
                (source, target, {"weight": weight, "type": kind} if kind else {"weight": weight})
                for source, target, weight, kind in self
            )
            return graph

        graph = add_to(networkx.DiGraph() if self.directed else networkx.Graph())
        if graph.number_of_edges() == len(self):
            return graph
        return add_to(networkx.MultiDiGraph() if self.directed else networkx.MultiGraph())

    def _samples(self) -> Iterator[str]:
        return map(shown, map(operator.itemgetter(0, 1), self))
