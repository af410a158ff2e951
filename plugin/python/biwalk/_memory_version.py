"""One version of a graph in memory: its lists in the compiled module, and its nodes here."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from . import _native
from ._edge_list import EdgeList, Numbering, is_node


class Version:
    """Never changes, so that threads share it without a lock."""

    def __init__(self, edges: EdgeList, directed: bool, number: int = 0):
        if list(edges.type_names) == [""] and len(edges.sources) == 0 and number == 0:
            edges = dataclasses.replace(edges, type_names=())
        self.numbering = edges.numbering
        self._lists = _native.Graph(edges, len(self.numbering.labels), directed, number)

    def __reduce__(self) -> tuple[type, tuple[EdgeList, bool, int]]:
        columns, directed, number = self._lists.contents()
        return Version, (EdgeList(self.numbering, *columns), directed, number)

    def ask(
        self, op: str, fields: Mapping[str, object], columns: bool, threads: int, max_bytes: int
    ) -> dict[str, Any]:
        nodes = self.numbering
        return self._lists.ask(op, fields, columns, nodes.labels, nodes.index(), threads, max_bytes)

    def job(
        self, fields: Mapping[str, object], keeps_all: bool, threads: int, max_bytes: int
    ) -> _native.Job:
        nodes = self.numbering
        return self._lists.job(fields, keeps_all, nodes.labels, nodes.index(), threads, max_bytes)

    def edited(self, fields: Mapping[str, object]) -> tuple[Version, dict[str, Any]]:
        """The next version, and the reply to the update."""
        count = len(self.numbering.labels)
        unknown: dict[Hashable, int] = {}

        def number_of(node: Any) -> int | None:
            number = self.numbering.find(node)
            if number is None and is_node(node):
                return unknown.setdefault(node, count + len(unknown))
            return number

        version = Version.__new__(Version)
        reply, version._lists, origins = self._lists.update(fields, number_of)
        version.numbering = self.numbering
        if not np.array_equal(origins, np.arange(count)):
            labels = [*self.numbering.labels, *unknown]
            version.numbering = Numbering(list(map(labels.__getitem__, origins.tolist())))
        return version, reply
