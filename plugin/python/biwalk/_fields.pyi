"""The keywords of each op, for type checkers. At run time the compiled module describes them."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal, TypedDict

# A node, a set of nodes, or nodes with weights.
Nodes = Hashable | Mapping[Any, float] | Iterable[Hashable]

class _Types(TypedDict, total=False):
    types: Iterable[str] | None

class _Edges(_Types, total=False):
    direction: Literal["out", "in", "both"]

class InfoFields(TypedDict, total=False):
    wait_for: str | None
    timeout_ms: float

class _Limits(InfoFields, total=False):
    max_work: int | None

class _Accuracy(_Limits, total=False):
    epsilon: float
    delta: float | None
    confidence: float
    seed: int
    method: Literal["auto", "bidirectional", "walks", "push", "exact", "sweeps"]
    push_threshold: float | None

class _Walks(_Edges, total=False):
    measure: Literal[
        "pagerank", "heat", "transition", "diffusion", "hit", "hitting_time", "stationary"
    ]
    damping: float
    time: float
    steps: int
    weights: Iterable[float]
    dead_ends: Literal["restart", "stop", "stay"] | None
    path: Iterable[str | Mapping[str, str]] | None

class _Ranking(_Walks, total=False):
    target: Nodes
    prefix: str
    exclude: Literal["none", "self", "neighbors"]
    among: Iterable[Hashable] | None
    without: Iterable[Hashable] | None
    min_value: float
    degree_power: float
    unknown: Literal["error", "ignore"]

class _Page(InfoFields, total=False):
    limit: int | None
    after: str | None

class ScoreFields(_Walks, _Accuracy, total=False):
    sources: Iterable[Nodes]
    targets: Iterable[Nodes]
    by_step: bool
    unknown: Literal["error", "ignore"]

class TopFields(_Ranking, _Accuracy, total=False):
    sources: Iterable[Nodes]
    targets: Iterable[Nodes]

class VectorFields(_Ranking, _Limits, total=False):
    tolerance: float
    zeros: bool

class ClusterFields(_Types, _Limits, total=False):
    max_size: int
    measure: Literal["pagerank", "heat"]
    damping: float
    time: float
    unknown: Literal["error", "ignore"]

class ExplainFields(_Walks, _Accuracy, total=False): ...

class ConductanceFields(_Edges, _Accuracy, total=False):
    nodes: Iterable[Hashable] | None
    sample: int
    threshold: float

class NeighborsFields(_Edges, _Page, total=False): ...
class NodesFields(_Page, total=False): ...
