"""The ops, which graphs in memory, stores and snapshots all share."""

from __future__ import annotations

import abc
import inspect
import itertools
import json
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeVar, Union

import numpy as np

from . import _native
from ._edge_list import Numbering, shown
from ._errors import BadRequestError
from ._jobs import Rankings, is_batch, joined_pages, joined_rows, ranked_side
from ._results import (
    Cluster,
    Conductances,
    Edges,
    Explanation,
    NodeList,
    Ranking,
    Record,
    Scores,
    Vector,
)

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from . import _fields  # tools/python_stubs.py writes it

__all__ = ["BaseGraph", "Batch"]

# A node, a set of nodes, or nodes with weights.
Nodes = Union[Hashable, Mapping[Any, float], Iterable[Hashable]]

_LARGEST_PAGE = 1_000_000
_Function = TypeVar("_Function", bound=Callable[..., object])
_Self = TypeVar("_Self", bound="BaseGraph")


def listing_fields(function: _Function) -> _Function:
    """Ends the docstring with the op's fields, as the compiled module describes them."""
    fields = {**_native.FIELDS, "import_files": _native.IMPORT_FIELDS}[function.__name__]
    lines = [f"    {name}: {text}" for name, (text, _) in fields.items() if name != "undirected"]
    function.__doc__ = "\n".join([inspect.getdoc(function) or "", "", "Fields:", *lines])
    return function


def whole_number(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, (int, np.integer)) and least <= value <= most:
        return int(value)
    raise BadRequestError(
        f"'{name}' takes a whole number from {least} to {most}, not {shown(value)}"
    )


def checked_limits(threads: int, max_bytes: int) -> tuple[int, int]:
    return whole_number("threads", threads, 1, 1024), whole_number(
        "max_bytes", max_bytes, 0, 2**63
    )


def _joined(pages: Iterator[dict[str, Any]]) -> dict[str, Any]:
    """One reply with the edges of all."""
    replies = list(pages)
    edges = joined_rows([reply["edges"] for reply in replies])
    return {**replies[0], "edges": edges, "next": replies[-1]["next"]}


class BaseGraph(abc.ABC):
    """What a `Graph`, a `Store` and a `Snapshot` have in common. Any thread may use one.

    The fields of a request are keywords, and one that is None counts as left out. A source or a
    target is a node, a set of nodes, or a dict of nodes and weights.
    """

    def __init__(self, threads: int, max_bytes: int):
        self._threads, self._max_bytes = checked_limits(threads, max_bytes)

    @abc.abstractmethod
    def _ask(
        self, op: str, fields: Mapping[str, object], columns: bool = True
    ) -> tuple[dict[str, Any], Numbering | None]:
        """The reply, and the nodes of a graph in memory."""

    @abc.abstractmethod
    def _job(
        self, fields: Mapping[str, object], keeps_all: bool
    ) -> tuple[_native.Job, Numbering | None]:
        """The same for the pages of `top`, which are all of the present version."""

    @abc.abstractmethod
    def snapshot(self) -> BaseGraph:
        """The graph as it is now, which later edits leave as it is."""

    @abc.abstractmethod
    def close(self) -> None:
        """Lets go of the graph. Queries that are under way finish, and results stay valid."""

    @abc.abstractmethod
    def __contains__(self, node: object) -> bool:
        """Whether the graph has this node."""

    @listing_fields
    def score(
        self, source: Nodes = None, target: Nodes = None, **fields: Unpack[_fields.ScoreFields]
    ) -> Scores:
        """How close each target is to each source."""
        return Scores(*self._ask("score", {"source": source, "target": target, **fields}))

    @listing_fields
    def top(
        self, source: Nodes = None, k: int = 10, **fields: Unpack[_fields.TopFields]
    ) -> Ranking:
        """The `k` best targets of a source, or the best sources of a `target`.

        With `sources`, `targets`, `each_source` or `each_target` it has every ranking, of one
        version of the graph. `iter_top` gives them one at a time.
        """
        request: dict[str, Any] = {"source": source, "k": k, **fields}
        if is_batch(request):
            return joined_pages(*self._job(request, True), ranked_side(request))
        reply, numbering = self._ask("top", request)
        ranking = Ranking(reply, numbering, ranked_side(request), None)
        if len(ranking) == 0 and ranking.short == "no_more":
            reply["_one_way"] = not request.keys() & {"direction", "path"} and self.directed
        return ranking

    def iter_top(
        self, source: Nodes = None, k: int = 10, **fields: Unpack[_fields.TopFields]
    ) -> Rankings:
        """Takes what `top` does, and yields each source, or target, with its ranking.

        They come as the job goes on, so memory does not grow with their number. It has a `len()`.
        """
        request: dict[str, Any] = {"source": source, "k": k, **fields}
        for name in ("sources", "targets"):
            if isinstance(request.get(name), Iterator):
                request[name] = list(request[name])
        return Rankings(*self._job(request, False), request)

    @listing_fields
    def vector(self, source: Nodes = None, **fields: Unpack[_fields.VectorFields]) -> Vector:
        """Every node's score, with a certain bound on the sum of the errors."""
        return Vector(*self._ask("vector", {"source": source, **fields}))

    @listing_fields
    def cluster(self, source: Nodes, **fields: Unpack[_fields.ClusterFields]) -> Cluster:
        """The community around some seeds."""
        return Cluster(*self._ask("cluster", {"source": source, **fields}))

    @listing_fields
    def explain(
        self, source: Nodes, target: Nodes, k: int = 5, **fields: Unpack[_fields.ExplainFields]
    ) -> Explanation:
        """The `k` walks that add most to a score or, with `by`, its `k` largest parts."""
        request = {"source": source, "target": target, "k": k, **fields}
        return Explanation(*self._ask("explain", request))

    @listing_fields
    def conductance(self, steps: int, **fields: Unpack[_fields.ConductanceFields]) -> Conductances:
        """How far the walks from single nodes are from having mixed after `steps`."""
        return Conductances(*self._ask("conductance", {"steps": steps, **fields}))

    @listing_fields
    def neighbors(self, node: Hashable, **fields: Unpack[_fields.NeighborsFields]) -> Edges:
        """A node's edges: all of them, unless there is a `limit`."""
        reply = _joined(self._pages("neighbors", {"node": node, **fields}))
        return Edges({**reply, "directed": self.directed})

    @listing_fields
    def edges(
        self, among: Iterable[Hashable] | None = None, **fields: Unpack[_fields.EdgesFields]
    ) -> Edges:
        """Every edge once, or those between the nodes `among`: all, unless there is a `limit`."""
        among = list(among) if isinstance(among, Iterator) else among
        request: dict[str, Any] = {"among": among, **fields}
        if request.get("limit") is not None:
            return Edges(self._ask("edges", request)[0])
        with self._awaited(request) as fixed:
            reply = _joined(fixed._pages("edges", request))
            return Edges({**reply, "_nodes": fixed._nodes_among(among)})

    def _nodes_among(self, among: Any) -> list[Any]:
        """The graph's own form of each, so that those without edges are not lost."""
        if among is None:
            return list(self.nodes())
        given = list(among)
        if all(isinstance(flag, (bool, np.bool_)) for flag in given):
            return list(itertools.compress(self.nodes(), given))
        return [self._own_form(node) for node in given if node in self]

    def _own_form(self, node: Any) -> Hashable:
        return node.item() if isinstance(node, np.generic) else node  # type: ignore[no-any-return]

    @listing_fields
    def nodes(self, prefix: str = "", **fields: Unpack[_fields.NodesFields]) -> NodeList:
        """The nodes: all of them, unless there is a `limit`."""
        nodes = NodeList()
        for page in self._pages("nodes", {"prefix": prefix, **fields}):
            nodes += page["nodes"]
            nodes.next, nodes.position = page["next"], page.get("position")
        return nodes

    def _awaited(self, fields: Mapping[str, Any]) -> BaseGraph:
        """A snapshot, once the graph has the position of any `wait_for`. A snapshot cannot wait."""
        if fields.get("wait_for") is not None:
            self._ask("info", {name: fields.get(name) for name in ("wait_for", "timeout_ms")})
        return self.snapshot()

    def _pages(self, op: str, fields: dict[str, Any]) -> Iterator[dict[str, Any]]:
        if fields.get("limit") is not None:
            yield self._ask(op, fields)[0]
            return
        if isinstance(fields.get("types"), Iterator):
            fields["types"] = list(fields["types"])
        with self._awaited(fields) as fixed:
            while True:
                page = fixed._ask(op, {**fields, "limit": _LARGEST_PAGE})[0]
                fields["after"] = page["next"]
                yield page
                if fields["after"] is None:
                    return

    @listing_fields
    def info(self, **fields: Unpack[_fields.InfoFields]) -> Record:
        """The `version`, whether it is `directed`, and the counts of `nodes`, `edges` and types."""
        return Record(self._ask("info", fields, columns=False)[0])

    def update(
        self,
        edits: Iterable[Mapping[str, object]],
        if_version: int | None = None,
        *,
        prune: bool = False,
    ) -> Record:
        """Applies the edits in order, all or none. `batch` is an easier way to write them.

        Each is a dict such as `{"do": "add", "source": "ann", "target": "tea", "weight": 2}`, where
        "do" is "add", "subtract", "set", "remove", "add_node" or "remove_node". With `if_version`
        it raises ConflictError unless the graph is at that version. `prune` also removes the nodes
        that lose their last edge. Returns the new `version`, the counts of `nodes` and `edges`, and
        `not_found`: how many removals and subtractions found nothing.
        """
        request = {"edits": edits, "if_version": if_version, "prune": prune}
        return Record(self._ask("update", request, columns=False)[0])

    def batch(self, if_version: int | None = None, *, prune: bool = False) -> Batch:
        """Gathers edits in a `with` block, and applies them at its end unless it raises."""
        return Batch(self, if_version, prune)

    def call(self, request: Mapping[str, Any] | str) -> dict[str, Any]:
        """Answers any request of the protocol, in the dicts and lists that its JSON would give."""
        try:
            fields = dict(json.loads(request) if isinstance(request, str) else request)
        except (TypeError, ValueError) as error:
            raise BadRequestError(
                f"a request is a dict such as {{'op': 'info'}}: {error}"
            ) from None
        op = fields.pop("op", None)
        if not isinstance(op, str):
            raise BadRequestError("the request needs 'op', such as 'top'")
        return self._ask(op, fields, columns=False)[0]

    @property
    def directed(self) -> bool:
        return bool(self.info()["directed"])

    @property
    def version(self) -> int:
        """It rises with each write."""
        return int(self.info()["version"])

    def __len__(self) -> int:
        """The number of nodes."""
        return int(self.info()["nodes"])

    def __iter__(self) -> Iterator[Any]:
        return iter(self.nodes())

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _title(self) -> str:
        return f"biwalk.{type(self).__name__}"

    def __repr__(self) -> str:
        try:
            info = self.info()
        except (BadRequestError, OSError):
            return f"<{self._title()}, closed>"
        kind = "directed" if info.directed else "undirected"
        return f"<{self._title()}, {kind}, {info.nodes:,} nodes, {info.edges:,} edges>"


def _plain_method(op: str) -> Callable[..., Record]:
    def method(self: BaseGraph, **fields: object) -> Record:
        """The reply, as `call` gives it."""
        return Record(self._ask(op, fields, columns=False)[0])

    method.__name__ = op
    return listing_fields(method)


# An op needs a method above only for its positional arguments, or for a class of result. Only a
# store can be compacted.
for _op in _native.FIELDS.keys() - dir(BaseGraph) - {"compact"}:
    setattr(BaseGraph, _op, _plain_method(_op))


class Batch:
    """Edits to apply together, at the end of a `with` block. `reply` then has the counts."""

    def __init__(self, graph: BaseGraph, if_version: int | None, prune: bool = False):
        self._graph = graph
        self._if_version = if_version
        self._prune = prune
        self._edits: list[dict[str, object]] | None = None
        self.reply: Record | None = None

    def _append(self, action: str, **fields: object) -> None:
        if self._edits is None:
            raise BadRequestError("a batch takes edits only inside its `with` block")
        self._edits.append({"do": action, **fields})

    def add(self, source: Hashable, target: Hashable, weight: float = 1, type: str = "") -> None:
        """Adds to an edge's weight, making the edge and its nodes if need be."""
        self._append("add", source=source, target=target, weight=weight, type=type)

    def subtract(
        self, source: Hashable, target: Hashable, weight: float = 1, type: str = ""
    ) -> None:
        """Lowers an edge's weight. The edge goes once no more than rounding is left."""
        self._append("subtract", source=source, target=target, weight=weight, type=type)

    def set(self, source: Hashable, target: Hashable, weight: float = 1, type: str = "") -> None:
        """Replaces an edge's weight. 0 leaves no edge."""
        self._append("set", source=source, target=target, weight=weight, type=type)

    def remove(self, source: Hashable, target: Hashable, type: str = "") -> None:
        """Removes an edge, and keeps its nodes."""
        self._append("remove", source=source, target=target, type=type)

    def add_node(self, node: Hashable) -> None:
        """Makes a node, unless it exists."""
        self._append("add_node", node=node)

    def remove_node(self, node: Hashable) -> None:
        """Removes a node and its edges."""
        self._append("remove_node", node=node)

    def __enter__(self) -> Batch:
        self._edits = []
        return self

    def __exit__(self, kind: object, *exception: object) -> None:
        edits, self._edits = self._edits, None
        if kind is None:
            self.reply = self._graph.update(edits or [], self._if_version, prune=self._prune)
