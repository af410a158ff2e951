"""One version of a graph in memory: its lists in the compiled module, and its nodes here."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from . import _native
from ._edge_list import EdgeList, is_node, row_place, shown
from ._editor import Editor
from ._errors import BadRequestError, ConflictError, UnknownNodeError

_ENDS = ("source", "target", "node")
_PAGE = 1000


class Version:
    """Never changes, so that threads share it without a lock."""

    def __init__(self, edges: EdgeList, directed: bool, number: int = 0):
        self.numbering = edges.numbering
        self._type_names = list(edges.type_names)
        if self._type_names == [""] and len(edges.sources) == 0 and number == 0:
            self._type_names = []
            edges = dataclasses.replace(edges, type_names=())
        self._directed = directed
        self._number = number
        self._lists = _native.Graph(edges, len(self.numbering.labels), directed, number)

    def __reduce__(self) -> tuple[type, tuple[EdgeList, bool, int]]:
        edges = dataclasses.replace(self._edges(), place=row_place)
        return Version, (edges, self._directed, self._number)

    def ask(
        self, op: str, fields: Mapping[str, object], columns: bool, threads: int, max_bytes: int
    ) -> dict[str, Any]:
        if op == "info":
            return self._info(fields)
        if op == "nodes":
            return self._nodes(fields)
        if op == "neighbors":
            return self._neighbors(fields, columns)
        nodes = self.numbering
        return self._lists.ask(op, fields, columns, nodes.labels, nodes.index(), threads, max_bytes)

    def _check(self, op: str, fields: Mapping[str, object]) -> None:
        """Holds the fields to the rules of a store, for which nodes must be given as names."""
        self._lists.ask(op, fields, False, (), None, 1, 0)

    def _edges(self) -> EdgeList:
        """In order of source, target and type. An undirected edge starts at its lower number."""
        count = len(self.numbering.labels)
        starts, targets, weights, types = self._lists.arcs(False, 0, count)
        sources = np.repeat(np.arange(count, dtype="I"), np.diff(starts))
        edges = EdgeList(self.numbering, sources, targets, weights, types, self._type_names)
        return edges if self._directed else edges.select(np.flatnonzero(sources <= targets))

    def _info(self, fields: Mapping[str, object]) -> dict[str, Any]:
        self._check("info", fields)
        counts = dict(sorted(zip(self._type_names, self._lists.edges_by_type())))
        return {
            "version": self._number,
            "format": None,
            "directed": self._directed,
            "nodes": len(self.numbering.labels),
            "edges": sum(counts.values()),
            "types": list(counts),
            "edges_by_type": counts,
            "cache": self._lists.cache(),
        }

    def _page(self, rows: Iterable[Any], fields: Mapping[str, Any]) -> tuple[list[Any], Any]:
        """Some of the rows, and the cursor that follows them."""
        after, limit = str(fields.get("after") or 0), int(fields.get("limit") or _PAGE)
        if not (after.isascii() and after.isdigit() and len(after) < 12):
            raise BadRequestError("'after' is no cursor; pass the 'next' of the page before")
        page = list(itertools.islice(rows, int(after), int(after) + limit + 1))
        return page[:limit], str(int(after) + limit) if len(page) > limit else None

    def _nodes(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        self._check("nodes", fields)
        nodes: Iterable[object] = self.numbering.labels
        if fields.get("prefix") not in (None, ""):
            prefix = str(fields["prefix"])
            nodes = (node for node in nodes if isinstance(node, str) and node.startswith(prefix))
        page, after = self._page(nodes, fields)
        return {"version": self._number, "nodes": page, "next": after}

    def _neighbors(self, fields: Mapping[str, Any], columns: bool) -> dict[str, Any]:
        node, kinds = fields.get("node"), fields.get("types")
        if isinstance(kinds, Iterable) and not isinstance(kinds, (str, bytes, Mapping)):
            kinds = list(kinds)
        self._check("neighbors", {**fields, "node": None if node is None else "_", "types": kinds})
        number = self.numbering.find(node)
        if number is None:
            raise UnknownNodeError(f"no node {shown(node)}")
        wanted = set(self._type_names if kinds is None else map(_native.type_name, kinds))
        for kind in sorted(wanted.difference(self._type_names)):
            raise BadRequestError(f"the graph has no edge type {kind!r}")
        direction = (fields.get("direction") or "out") if self._directed else "out"
        rows: list[tuple[Any, Any, float, str]] = []
        for inward in {"out": [False], "in": [True], "both": [False, True]}[direction]:
            _, others, weights, types = self._lists.arcs(inward, number, number + 1)
            ends = [np.full_like(others, number), others][:: -1 if inward else 1]
            edges = EdgeList(self.numbering, ends[0], ends[1], weights, types)
            if inward and direction == "both":
                edges = edges.select(np.flatnonzero(others != number))
            rows += zip(
                self.numbering.nodes(edges.sources),
                self.numbering.nodes(edges.targets),
                edges.all_weights().tolist(),
                map(self._type_names.__getitem__, edges.all_types().tolist()),
            )
        page, after = self._page((row for row in rows if row[3] in wanted), fields)
        names = ("source", "target", "weight", "type")
        table: Any = [dict(zip(names, row)) for row in page]
        if columns:
            table = {name: [row[name] for row in table] for name in names}
            table["weight"] = np.array(table["weight"], np.float64)
        return {"version": self._number, "edges": table, "next": after}

    def checked_edits(self, fields: Mapping[str, Any]) -> list[Any]:
        edits = fields.get("edits")
        if not isinstance(edits, Iterable) or isinstance(edits, (str, bytes, Mapping)):
            raise BadRequestError(f"'edits' takes a list of dicts, not {shown(edits)}")
        listed = list(edits)
        named = []
        for place, edit in enumerate(listed):
            if not isinstance(edit, Mapping):
                raise BadRequestError(f"edits[{place}]: an edit is a dict, not {shown(edit)}")
            ends = [end for end in _ENDS if end in edit]
            for node in (edit[end] for end in ends if not is_node(edit[end])):
                raise BadRequestError(f"edits[{place}]: {shown(node)} cannot be a node")
            named.append({**edit, **dict.fromkeys(ends, "_")})
        self._check("update", {**fields, "edits": named})
        return listed

    def edited(self, edits: list[Any], if_version: int | None) -> tuple[Version, dict[str, Any]]:
        """The next version, which is built anew, and the reply to the update."""
        if if_version is not None and if_version != self._number:
            raise ConflictError(f"the graph is at version {self._number}, not {if_version}")
        editor = Editor(self._edges(), self._directed)
        not_found = sum(not editor.apply(edit) for edit in edits)
        version = Version(editor.edges(), self._directed, self._number + 1)
        info = version._info({})
        reply = {name: info[name] for name in ("version", "nodes", "edges")}
        return version, {**reply, "not_found": not_found}
