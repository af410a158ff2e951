"""The ends of an igraph graph's edges, as arrays."""

from __future__ import annotations

import ctypes
import itertools
import sys
from typing import Any

import numpy as np

from ._edge_list import Numbers


class _Vector(ctypes.Structure):
    _fields_ = [(name, ctypes.c_size_t) for name in ("start", "capacity", "end")]


class _Graph(ctypes.Structure):
    """The start of `igraph_t`, as igraph's public header declares it in 0.10 and 1."""

    _fields_ = [
        ("vertices", ctypes.c_int64),
        ("directed", ctypes.c_bool),
        ("sources", _Vector),
        ("targets", _Vector),
    ]


_pointer_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def ends_of(graph: Any) -> tuple[Numbers, Numbers]:
    return _copied_ends(graph) or _listed_ends(graph)


def _listed_ends(graph: Any) -> tuple[Numbers, Numbers]:
    flat = itertools.chain.from_iterable(graph.get_edgelist())
    sources, targets = np.fromiter(flat, "I", 2 * graph.ecount()).reshape(-1, 2).T.copy()
    return sources, targets


def _copied_ends(graph: Any) -> tuple[Numbers, Numbers] | None:
    """From the structure that igraph hands to extensions, since its list has a tuple for each edge.

    None for a version or a build whose structure may be another, or beyond what ctypes copies.
    """
    version = getattr(sys.modules.get("igraph"), "__igraph_version__", "")
    capsule = getattr(graph, "__graph_as_capsule", None)
    if capsule is None or graph.ecount() >= 2**28 or not version.startswith(("0.10.", "1.")):
        return None
    held, size = _Graph.from_address(_pointer_in(capsule(), None)), 8 * graph.ecount()
    vectors = held.sources, held.targets
    if held.vertices != graph.vcount() or any(one.end - one.start != size for one in vectors):
        return None
    sources, targets = (
        np.frombuffer(ctypes.string_at(one.start, one.end - one.start), np.int64).astype("I")
        for one in vectors
    )
    # An undirected edge is held from its higher end, and listed from its lower.
    return (sources, targets) if held.directed else (targets, sources)
