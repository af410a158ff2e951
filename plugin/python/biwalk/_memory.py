"""Graphs in memory."""

from __future__ import annotations

import copy
import os
import threading
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

from ._choices import Choices
from ._conversion import read_edges, with_prefixes
from ._edge_list import Numbering, both_ways
from ._errors import BadRequestError
from ._memory_version import Version
from ._native import Job
from ._queries import BaseGraph

__all__ = ["Graph"]


class _WriterLock:
    """A lock that is free in a forked child, where the thread that held it does not exist."""

    def __init__(self) -> None:
        self._by_process: dict[int, threading.Lock] = {}

    def get(self) -> threading.Lock:
        return self._by_process.setdefault(os.getpid(), threading.Lock())

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _WriterLock, ()


class Graph(BaseGraph):
    """A graph in memory. A node is anything hashable but None and NaN.

    `edges` is one of these. Repeated edges add their weights.

    - Rows of (source, target), with a weight and then a type if they have them. An array of two to
      four columns is such rows.
    - Those columns as a tuple of arrays or lists: `Graph((sources, targets, weights))`.
    - A table: a DataFrame, anything with `__arrow_c_stream__`, a dict of columns, or rows that name
      their cells. Its columns are read as those of a file are.
    - A square SciPy sparse matrix, with an edge from i to j for the entry in row i and column j.
    - A NetworkX or igraph graph. igraph's nodes are their "name" attribute, or else their numbers.

    directed: By default True, or what the NetworkX or igraph graph is.
    nodes: Nodes that come first and need no edges. For a matrix, the node of each row.
    source, target: A table's columns for the ends, where its names and rows leave them in doubt.
    weight: The column or edge attribute that holds the weights. None makes each row count 1.
    type: The one that holds the edge types. By default a table's column "type".
    source_prefix, target_prefix: Go before the nodes at each end, which become strings, to keep
        user 1 apart from film 1.
    same_nodes: Equal ids at the two ends are one node, whatever a table's columns are called.
    threads: How many threads one query may use.
    max_bytes: The memory that one query may use. One that needs more raises TooLargeError.
    """

    def __init__(
        self,
        edges: Any = (),
        directed: bool | None = None,
        *,
        nodes: Iterable[Hashable] | None = None,
        source: Hashable = None,
        target: Hashable = None,
        weight: Hashable = "weight",
        type: Hashable = None,
        source_prefix: str = "",
        target_prefix: str = "",
        same_nodes: bool = False,
        threads: int = 1,
        max_bytes: int = 4 << 30,
    ):
        super().__init__(threads, max_bytes)
        prefixes = source_prefix, target_prefix
        choices = Choices(directed, nodes, source, target, weight, type, *prefixes, same_nodes)
        listed = read_edges(edges, choices)
        if any(prefixes):
            listed = with_prefixes(listed, *prefixes)
        if directed and listed.directed is False:
            listed = both_ways(listed)
        if directed is None:
            directed = listed.directed is not False
        self._current: Version | None = Version(listed, bool(directed))
        self._writer = _WriterLock()

    def _newest(self) -> Version:
        version = self._current
        if version is None:
            raise BadRequestError("the graph is closed")
        return version

    def _ask(
        self, op: str, fields: Mapping[str, object], columns: bool = True
    ) -> tuple[dict[str, Any], Numbering]:
        if op == "update":
            return self._update(fields)
        version = self._newest()
        return version.ask(op, fields, columns, self._threads, self._max_bytes), version.numbering

    def _job(self, fields: Mapping[str, object], keeps_all: bool) -> tuple[Job, Numbering]:
        version = self._newest()
        return version.job(fields, keeps_all, self._threads, self._max_bytes), version.numbering

    def _update(self, fields: Mapping[str, Any]) -> tuple[dict[str, Any], Numbering]:
        if isinstance(fields.get("edits"), Iterator):  # which may use the graph itself
            fields = {**fields, "edits": list(fields["edits"])}
        with self._writer.get():
            version, reply = self._newest().edited(fields)
            if self._current is not None:
                self._current = version
        return reply, version.numbering

    def snapshot(self) -> Graph:
        """A copy that costs nothing. Edits to either graph leave the other as it is."""
        self._newest()
        twin = copy.copy(self)
        twin._writer = _WriterLock()
        return twin

    def close(self) -> None:
        self._current = None

    def __contains__(self, node: object) -> bool:
        return self._newest().numbering.find(node) is not None
