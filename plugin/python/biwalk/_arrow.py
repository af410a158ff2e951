"""Columns in Arrow's layout, which the compiled module hands out as a stream."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._errors import BadRequestError

_FORMATS = {"b": ("b", "?"), "i": ("l", "q"), "u": ("L", "Q"), "f": ("g", "d")}  # by NumPy's kind


class Layout(NamedTuple):
    name: str
    format: str
    length: int
    nulls: int
    buffers: Sequence[bytes]  # the first says which rows are not null
    children: Sequence[Any] = ()


def stream_of(columns: Mapping[str, Any]) -> object:
    children = [_layout(name, column) for name, column in columns.items()]
    return _native.arrow_stream(Layout("", "+s", children[0].length, 0, [b""], children))


def _bits(flags: Any) -> bytes:
    return np.packbits(np.asarray(flags, bool), bitorder="little").tobytes()


def _layout(name: str, column: Any) -> Layout:
    if isinstance(column, np.ndarray) and column.dtype.kind in _FORMATS:
        code, dtype = _FORMATS[column.dtype.kind]
        values = _bits(column) if code == "b" else column.astype(dtype).tobytes()
        return Layout(name, code, len(column), 0, [b"", values])
    valid = [value is not None for value in column]
    kinds = set(map(type, column)) - {type(None)}

    def filled(base: Any, empty: object) -> list[Any] | None:
        if not all(issubclass(kind, base) for kind in kinds):
            return None
        return [empty if value is None else value for value in column]

    if (texts := filled(str, "")) is not None:
        parts = [text.encode() for text in texts]
        layout = Layout(name, "U", len(parts), 0, [b"", _offsets(parts), b"".join(parts)])
    elif (lists := filled((list, tuple), ())) is not None:
        items = _layout(name, list(itertools.chain.from_iterable(lists)))._replace(name="item")
        layout = Layout(name, "+L", len(lists), 0, [b"", _offsets(lists)], [items])
    elif (records := filled(dict, {})) is not None:
        keys = dict.fromkeys(itertools.chain.from_iterable(records))
        fields = [_layout(key, [record.get(key) for record in records]) for key in keys]
        layout = Layout(name, "+s", len(records), 0, [b""], fields)
    else:
        layout = _layout(name, _numbers(name, filled((int, float, np.number, np.bool_), False)))
    return layout._replace(nulls=valid.count(False), buffers=[_bits(valid), *layout.buffers[1:]])


def _offsets(parts: Sequence[Any]) -> bytes:
    return np.cumsum([0, *map(len, parts)], dtype=np.int64).tobytes()


def _numbers(name: str, values: list[Any] | None) -> Any:
    # NumPy would make floats of integers that need all 64 bits.
    if values is not None and max(values) >= 2**63 and all(isinstance(v, int) for v in values):
        if min(values) >= 0 and max(values) < 2**64:
            return np.array(values, np.uint64)
    elif values is not None and (array := np.array(values)).dtype.kind in _FORMATS:
        return array
    raise BadRequestError(f"Arrow has no one type for the column {name!r}; use to_pandas()")
