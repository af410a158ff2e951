"""Applies edits to a list of edges, by the rules of a store."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from . import _native
from ._edge_list import EdgeList, Numbering
from ._errors import BadRequestError


class Editor:
    """`edges` are in order of source and target, each once, and are its own to change."""

    def __init__(self, edges: EdgeList, directed: bool):
        self._directed = directed
        self._labels = list(edges.numbering.labels)
        self._index = dict(zip(self._labels, itertools.count()))
        self._types = dict(zip(edges.type_names, itertools.count()))
        self._old = edges
        self._old_pairs = edges.sources.astype(np.int64) << 32 | edges.targets
        self._old_types = edges.all_types()
        self._old_weights = edges.all_weights()
        self._new: dict[tuple[int, int, int], float] = {}

    def apply(self, edit: Mapping[str, Any]) -> bool:
        """False for a removal that finds nothing."""
        action = edit["do"]
        if action == "add_node":
            self._number(edit["node"])
            return True
        if action == "remove_node":
            # Its edges go at the end. If it comes back meanwhile, it has a new number.
            return self._index.pop(edit["node"], None) is not None
        kind = _native.type_name(edit.get("type", ""))
        ends = edit["source"], edit["target"]
        if action == "remove" and not (
            kind in self._types and all(map(self._index.__contains__, ends))
        ):
            return False
        source, target = map(self._number, ends)
        if not self._directed and source > target:
            source, target = target, source
        weights, key = self._find(source, target, self._types.setdefault(kind, len(self._types)))
        before = float(weights[key])
        after = 0 if action == "remove" else float(edit.get("weight", 1))
        weights[key] = before + after if action == "add" else after
        if math.isinf(weights[key]):
            raise BadRequestError("the weights of one edge add up to more than 1.8e308")
        return action != "remove" or before > 0

    def _number(self, node: Hashable) -> int:
        number = self._index.setdefault(node, len(self._labels))
        if number == len(self._labels):
            self._labels.append(node)
        return number

    def _find(self, source: int, target: int, kind: int) -> tuple[Any, Any]:
        """What holds the edge's weight, and its key there."""
        pair = source << 32 | target
        row = int(self._old_pairs.searchsorted(pair))
        while row < len(self._old_pairs) and self._old_pairs[row] == pair:
            if self._old_types[row] == kind:
                return self._old_weights, row
            row += 1
        self._new.setdefault((source, target, kind), 0)
        return self._new, (source, target, kind)

    def edges(self) -> EdgeList:
        new = np.array(list(self._new), "I").reshape(-1, 3)
        kept = np.zeros(len(self._labels), bool)
        kept[list(self._index.values())] = True
        edges = EdgeList(
            Numbering(list(self._index)),
            np.concatenate([self._old.sources, new[:, 0]]),
            np.concatenate([self._old.targets, new[:, 1]]),
            np.concatenate([self._old_weights, list(self._new.values())]),
            np.concatenate([self._old_types, new[:, 2]]) if len(self._types) > 1 else new[:0, 2],
            list(self._types),
        )
        if not kept.all():
            edges = edges.select(np.flatnonzero(kept[edges.sources] & kept[edges.targets]))
            numbers = (np.cumsum(kept) - 1).astype("I")
            edges.sources, edges.targets = numbers[edges.sources], numbers[edges.targets]
        return edges
