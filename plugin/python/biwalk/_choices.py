"""The arguments that say how to read edges."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterable

from ._edge_list import optional_flag, shown
from ._errors import BadRequestError


@dataclasses.dataclass
class Choices:
    """What a caller said about the edges. `Graph` describes each."""

    directed: bool | None = None
    nodes: Iterable[Hashable] | None = None
    source: Hashable = None
    target: Hashable = None
    weight: Hashable = "weight"
    type: Hashable = None
    source_prefix: str = ""
    target_prefix: str = ""
    same_nodes: bool = False

    def __post_init__(self) -> None:
        self.directed = optional_flag("directed", self.directed)
        self.same_nodes = bool(optional_flag("same_nodes", self.same_nodes))
        for prefix in (self.source_prefix, self.target_prefix):
            if not isinstance(prefix, str):
                raise BadRequestError(f"a prefix is a string, not {shown(prefix)}")
        if self.same_nodes and self.source_prefix != self.target_prefix:
            raise BadRequestError("give 'same_nodes' or two different prefixes, not both")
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
