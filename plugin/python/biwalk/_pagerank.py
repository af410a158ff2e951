"""PageRank in arrays, for the drop-ins."""

from __future__ import annotations

import dataclasses

from ._edge_list import EdgeList, Floats, Numbering
from ._memory_version import Version
from ._results import Vector


class NumberedGraph:
    """A graph whose nodes are known only by their places."""

    def __init__(self, edges: EdgeList, directed: bool):
        self._nodes = Numbering(range(len(edges.numbering.labels)))
        self._graph = Version(dataclasses.replace(edges, numbering=self._nodes), directed)

    def pagerank(
        self, damping: float, seeds: Floats | None, tolerance: float, dead_ends: str = "restart"
    ) -> tuple[Floats, float]:
        """Each node's value, and a bound on the sum of the errors.

        That can pass `tolerance`: a little by rounding, and by far for a `damping` very near 1.
        """
        fields = {
            "source": seeds if seeds is not None and len(seeds) > 0 else None,
            "damping": damping,
            "dead_ends": dead_ends,
            "tolerance": tolerance,
        }
        reply = self._graph.ask("vector", fields, True, threads=1, max_bytes=2**63)
        return Vector(reply, self._nodes).to_numpy(), reply["within"]
