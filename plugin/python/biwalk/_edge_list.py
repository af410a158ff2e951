"""Edges as arrays of numbers, and the checks that their columns must pass on the way there."""

from __future__ import annotations

import array
import dataclasses
import itertools
import reprlib
import sys
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import BadRequestError, Error

Numbers = NDArray[np.uint32]
Floats = NDArray[np.float64]
# Names a row in the words of whatever it came from.
Place = Callable[[int], str]

_TIMES = (np.datetime64, np.timedelta64)  # which NumPy would turn into numbers


def row_place(row: int) -> str:
    return f"row {row}"


def shown(value: object) -> str:
    if isinstance(value, np.generic):
        return str(value) if isinstance(value, _TIMES) else reprlib.repr(value.item())
    return reprlib.repr(value)


class Numbering:
    """A graph's nodes, in order. It never changes, so results can keep it."""

    def __init__(self, labels: Sequence[Hashable], index: dict[Hashable, int] | None = None):
        self.labels = labels
        self._index = index
        self._array: NDArray[Any] | None = None

    def __reduce__(self) -> tuple[type, tuple[Sequence[Hashable]]]:
        return Numbering, (self.labels,)

    def index(self) -> dict[Hashable, int] | None:
        """Each node's number, or None if it is its own."""
        if self._index is None and not isinstance(self.labels, range):
            self._index = dict(zip(self.labels, itertools.count()))
        return self._index

    def find(self, node: object) -> int | None:
        try:
            code = hash(node)
        except TypeError:
            return None
        if (index := self.index()) is not None:
            return index.get(node)
        # Whatever equals a small integer has it as its hash.
        return code if code in self.labels and code == node else None

    def numbers(self, nodes: Iterable[Hashable], count: int = -1) -> Numbers:
        """Raises KeyError for a node that it lacks."""
        index = self.index()
        if index is None:
            index = {number: number for number in range(len(self.labels))}
        return np.fromiter(map(index.__getitem__, nodes), "I", count)

    def array(self, numbers: Numbers) -> NDArray[Any]:
        """The nodes of these numbers: as integers if they came in arrays, and else as objects."""
        if isinstance(self.labels, range):
            return numbers.astype(np.int64)
        if isinstance(self.labels, array.array):
            return np.frombuffer(self.labels, np.int64)[numbers]
        if self._array is None:
            self._array = np.fromiter(self.labels, object, len(self.labels))
        return self._array[numbers]

    def nodes(self, numbers: Numbers) -> list[Any]:
        nodes: list[Any] = self.array(numbers).tolist()
        return nodes


@dataclasses.dataclass
class EdgeList:
    """Without `weights` all are 1, and without `types` all have the first of `type_names`."""

    numbering: Numbering
    sources: Numbers
    targets: Numbers
    weights: Floats = dataclasses.field(default_factory=lambda: np.empty(0))
    types: Numbers = dataclasses.field(default_factory=lambda: np.empty(0, "I"))
    type_names: Sequence[str] = ("",)
    directed: bool | None = None  # None unless the data itself says
    place: Place = row_place

    def all_weights(self) -> Floats:
        return self.weights if len(self.weights) else np.ones(len(self.sources))

    def all_types(self) -> Numbers:
        return self.types if len(self.types) else np.zeros(len(self.sources), "I")

    def select(self, rows: NDArray[Any]) -> EdgeList:
        """The same nodes with some of the edges."""
        place = self.place
        return dataclasses.replace(
            self,
            sources=self.sources[rows],
            targets=self.targets[rows],
            weights=self.weights[rows] if len(self.weights) else self.weights,
            types=self.types[rows] if len(self.types) else self.types,
            place=lambda row: place(int(rows[row])),
        )

    def place_of_node(self, number: int) -> str:
        rows = np.flatnonzero((self.sources == number) | (self.targets == number))
        return self.place(int(rows[0])) if len(rows) else f"node {number}"


def both_ways(edges: EdgeList, undirected: Any = True) -> EdgeList:
    """Undirected edges, or those of a mask, as directed ones. A self-loop stays one edge."""
    count = len(edges.sources)
    back = np.flatnonzero((edges.sources != edges.targets) & undirected)
    doubled = edges.select(np.concatenate([np.arange(count), back]))
    doubled.sources[count:], doubled.targets[count:] = edges.targets[back], edges.sources[back]
    return doubled


def optional_flag(name: str, value: object) -> bool | None:
    if value is None or isinstance(value, (int, np.bool_)) and value in (0, 1):
        return None if value is None else bool(value)
    raise BadRequestError(f"'{name}' takes True or False, not {shown(value)}")


def is_node(value: object) -> bool:
    """False for what is unhashable or stands for a missing value: None, NaN, NA and NaT."""
    try:
        hash(value)
        return value is not None and bool(value == value)
    except TypeError:
        return False


def from_columns(
    sources: Any,
    targets: Any,
    weights: Any = None,
    types: Any = None,
    *,
    nodes: Iterable[Hashable] | None = None,
    place: Place = row_place,
) -> EdgeList:
    """Each column is a list, an array or a Series. `nodes` come first, with or without edges."""
    columns = {"source": sources, "target": targets, "weight": weights, "type": types}
    for name, column in columns.items():
        if column is None:
            continue
        if getattr(column, "ndim", 1) != 1:
            raise BadRequestError(
                f"the {name}s have the shape {column.shape}, so {place(0)} has no single {name}"
            )
        if len(column) != len(sources):
            raise BadRequestError(
                f"there are {len(sources)} sources and {len(column)} {name}s, so "
                f"row {min(len(column), len(sources))} is incomplete"
            )
    ends = _plain(sources), _plain(targets)
    for role, end, given in zip(("source", "target"), ends, (sources, targets)):
        if isinstance(end, list) and getattr(getattr(given, "dtype", None), "kind", "") == "f":
            _refuse_rounded(role, end, _exact_integers(np.asarray(given).dtype), place)
    first = None if nodes is None else numbering_of(nodes)
    edges = None
    if all(isinstance(end, np.ndarray) for end in ends):
        edges = _number_integers(*ends) if first is None else _find_integers(*ends, first)
    if edges is None:
        edges = _number_objects(listed(ends[0]), listed(ends[1]), first, place)
    edges.place = place
    if weights is not None:
        edges.weights = read_weights(weights, place)
    if types is not None:
        edges.types, edges.type_names = read_types(types, place)
    return edges


def read_weights(column: Any, place: Place, may_scale: bool = False) -> Floats:
    """Empty if all are 1. With `may_scale`, all are scaled up if some are too small for a graph."""
    if isinstance(column, np.ma.MaskedArray) or np.iscomplexobj(getattr(column, "values", ())):
        column = column.tolist()
    try:
        if getattr(getattr(column, "dtype", None), "kind", "O") in "cmM":
            raise TypeError
        if any(isinstance(value, _TIMES) for value in itertools.islice(column, 1)):
            raise TypeError
        weights = np.ascontiguousarray(column, np.float64)
    except (TypeError, ValueError, OverflowError):
        weights = None
    if weights is None or weights.ndim != 1:
        weights = np.array([_number_or_nan(value) for value in listed(column)], np.float64)
    least, greatest = weights.min(initial=np.inf), weights.max(initial=0)
    if least >= sys.float_info.min and greatest < np.inf:
        return weights[:0] if least == greatest == 1 else weights
    if may_scale and least >= 0 and greatest < 1e280:
        # Exact, and enough for the smallest number above 0.
        return weights * 2.0**52 if weights[weights < sys.float_info.min].any() else weights
    wrong = ~((weights == 0) | (weights >= sys.float_info.min) & (weights < np.inf))
    if wrong.any():
        row = int(wrong.argmax())
        rule = "0 or at least 2.3e-308" if 0 < weights[row] < 1 else "a finite number, 0 or more"
        value = next(itertools.islice(column, row, None))
        raise BadRequestError(f"{place(row)}: a weight must be {rule}, not {shown(value)}")
    return weights


def read_types(column: Any, place: Place) -> tuple[Numbers, list[str]]:
    """Each row's type as a number, and the types' names."""
    numbers: dict[str, int] = {}
    rows: list[int] = []
    for value in listed(_plain(column)):
        if type(value) is not str or value not in numbers:
            try:
                value = _native.type_name(value)
            except Error as error:
                raise type(error)(f"{place(len(rows))}: {error}") from None
        rows.append(numbers.setdefault(value, len(numbers)))
    return np.array(rows, "I"), list(numbers)


def numbering_of(nodes: Iterable[Hashable]) -> Numbering:
    """For nodes that a caller has listed, each once."""
    if isinstance(nodes, (str, bytes)) or not isinstance(nodes, Iterable):
        raise BadRequestError(f"'nodes' takes a list of nodes, not {shown(nodes)}")
    if isinstance(nodes, range) and nodes == range(len(nodes)):
        return Numbering(range(len(nodes)))
    if isinstance(nodes, np.ndarray) and nodes.dtype.kind in "iu":
        if np.array_equal(nodes, np.arange(nodes.size)):
            return Numbering(range(nodes.size))
    index: dict[Hashable, int] = {}
    for number, node in enumerate(listed(nodes)):
        if type(node) not in (str, int) and not is_node(node):
            raise BadRequestError(f"nodes[{number}]: {shown(node)} cannot be a node")
        if index.setdefault(node, number) != number:
            raise BadRequestError(f"nodes[{number}]: {shown(node)} is there twice")
    return Numbering(list(index), index)


def _number_or_nan(value: Any) -> float:
    try:
        return float(value) if np.ndim(value) == 0 and not isinstance(value, _TIMES) else np.nan
    except (TypeError, ValueError, OverflowError):
        return np.nan


def listed(column: Any) -> list[Any]:
    if isinstance(column, list):
        return column
    # NumPy would turn times into integers.
    if hasattr(column, "tolist") and getattr(column.dtype, "kind", "O") not in "mM":
        return list(column.tolist())
    return list(column)


def _exact_integers(dtype: Any) -> float:
    """From this size on, a float stands for several integers."""
    return 2.0 ** (np.finfo(dtype).nmant + 1 if dtype.kind == "f" else 53)


def _refuse_rounded(role: str, ends: list[Any], least: float, place: Place) -> None:
    for row, end in enumerate(ends):
        if isinstance(end, (float, np.floating)) and least <= abs(float(end)) < np.inf:
            raise BadRequestError(
                f"{place(row)}: the {role} {shown(end)} is a float so large that several ids are "
                "rounded to it; read the ids as integers or strings"
            )


def _plain(column: Any) -> Any:
    """An array of signed integers if the column holds whole numbers, and else a list."""
    if hasattr(column, "dtype") and not np.ma.is_masked(column):  # type: ignore[no-untyped-call]
        values = np.asarray(column)
        if values.dtype in (np.uint32, np.uint64):
            signed = values.view(f"i{values.itemsize}")
            values = signed if signed.min(initial=0) >= 0 else values
        if values.dtype in (np.int32, np.int64):
            return values
        # Beside a column of weights, or once one was missing, integers have become floats.
        if values.dtype.kind in "iuf" and np.abs(values).max(initial=0) < _exact_integers(
            values.dtype
        ):
            integers = values.astype(np.int64)
            if np.array_equal(integers, values):
                return integers
    return listed(column)


def _number_integers(sources: NDArray[Any], targets: NDArray[Any]) -> EdgeList:
    numbers = np.empty(2 * len(sources), "I")
    distinct = _native.number_integers(sources, targets, numbers)
    if distinct is None:
        distinct, numbers[:] = np.unique(np.concatenate([sources, targets]), return_inverse=True)
    dense = len(distinct) == 0 or (distinct[0] == 0 and distinct[-1] == len(distinct) - 1)
    labels = range(len(distinct)) if dense else array.array("q", distinct.astype("q").tobytes())
    return EdgeList(Numbering(labels), numbers[: len(sources)], numbers[len(sources) :])


def _find_integers(
    sources: NDArray[Any], targets: NDArray[Any], nodes: Numbering
) -> EdgeList | None:
    """None unless every end is among `nodes`."""
    if isinstance(nodes.labels, range):
        count = len(nodes.labels)
        if any(
            end.min(initial=0) < 0 or end.max(initial=-1) >= count for end in (sources, targets)
        ):
            return None
        return EdgeList(nodes, sources.astype("I"), targets.astype("I"))
    edges = _number_integers(sources, targets)
    try:
        numbers = nodes.numbers(edges.numbering.labels)
    except KeyError:
        return None
    return EdgeList(nodes, numbers[edges.sources], numbers[edges.targets])


def _number_objects(
    sources: list[Any], targets: list[Any], nodes: Numbering | None, place: Place
) -> EdgeList:
    first = () if nodes is None else nodes.labels
    try:
        labels = list(dict.fromkeys(itertools.chain(first, _interleaved(sources, targets))))
        kinds = set(map(type, labels))
        valid = kinds <= {str, int} or all(map(is_node, labels))
    except TypeError:
        valid = False
    if not valid:
        for end, value in enumerate(_interleaved(sources, targets)):
            if not is_node(value):
                role = ("source", "target")[end % 2]
                raise BadRequestError(
                    f"{place(end // 2)}: the {role} {shown(value)} cannot be a node"
                )
    if any(issubclass(kind, (float, np.floating)) for kind in kinds):
        for role, ends in (("source", sources), ("target", targets)):
            _refuse_rounded(role, ends, 2.0**53, place)
    if nodes is None and all(issubclass(kind, (int, np.integer)) for kind in kinds):
        labels.sort()
    numbering = Numbering(labels)
    count = len(sources)
    return EdgeList(numbering, numbering.numbers(sources, count), numbering.numbers(targets, count))


def _interleaved(sources: list[Any], targets: list[Any]) -> Iterable[Any]:
    return itertools.chain.from_iterable(zip(sources, targets))
