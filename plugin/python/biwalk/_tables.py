"""Tables: DataFrames, dicts of columns, named rows and Arrow streams.

The importer says what their columns mean, from the names and the first rows, as it does for a file.
"""

from __future__ import annotations

import contextlib
import dataclasses
import re
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from . import _native
from ._choices import Choices
from ._edge_list import EdgeList, Place, both_ways, from_columns, is_node, listed, row_place, shown
from ._errors import BadRequestError, Error

_MOST_COLUMNS_SAMPLED = 64
_ROLES = ("source", "target", "weight", "type")
# The command's flags as keywords. Those that take a column's number are not here.
_KEYWORDS = {
    r"--(source|target)-prefix (\w+:)": r"\1_prefix='\2'",
    r"--(source|target)-prefix": r"\1_prefix=",
    r"--(source|target|weight|type)\b": r"\1=",
    r"--same-nodes": "same_nodes=True",
    r"--undirected": "directed=False",
    r"--unweighted": "weight=None",
    r", as under any --header|, or the separator with --delimiter": "",
}


@dataclasses.dataclass
class Table:
    names: list[Any]
    column: Callable[[int], Any]  # a list, an array or a Series
    sample: list[Sequence[str]] | None = None
    positional: bool = False  # its rows are tuples, whose third cell may be the weight
    needs_named_ends: bool = False
    place: Place = row_place


def is_stream(data: Any) -> bool:
    """pandas offers a stream too, but only through pyarrow, and with fewer kinds of node."""
    return hasattr(data, "__arrow_c_stream__") and not hasattr(data, "iloc")


def from_stream(data: Any, choices: Choices) -> EdgeList:
    with contextlib.closing(_native.ArrowTable(data.__arrow_c_stream__())) as stream:
        return from_table(Table(stream.names(), stream.column, stream.sample()), choices)


def import_stream(data: Any, path: bytes, choices: Choices, **more: object) -> dict[str, Any]:
    with contextlib.closing(_native.ArrowTable(data.__arrow_c_stream__())) as stream:
        names = stream.names()
        undirected = True if choices.directed is False else None
        options: dict[str, object] = {**_options(names, choices), **more, "undirected": undirected}
        with _in_keywords(names):
            reply = stream.import_to(path, options)
    notes = reply["files"][0]["notes"]
    _warn([note for note in notes if note.startswith(("assumed", "the store has no"))], names)
    return reply


def table_of_frame(frame: Any) -> Table:
    """Of pandas or Polars."""
    names = list(frame.columns)
    if not hasattr(frame, "iloc"):
        return Table(names, lambda place: frame[names[place]])
    index = frame.index
    if not hasattr(frame.columns, "step") and len(names) == len(index) > 1 and names == list(index):
        raise BadRequestError(
            "the table's rows and columns have the same names, so it is an adjacency matrix; give "
            "it as in Graph(scipy.sparse.csr_matrix(table), nodes=table.index)"
        )
    # Several levels, as groupby leaves them, come first. One is more likely a key, and comes last.
    levels = [name for name in index.names if name is not None and name not in names]
    first, last = (levels, []) if len(levels) > 1 else ([], levels)
    every = [*first, *names, *last]

    def column(place: int) -> Any:
        if 0 <= place - len(first) < len(names):
            return frame.iloc[:, place - len(first)]
        return index.get_level_values(every[place])

    def row_of(row: int) -> str:
        label = shown(index[row]) if row < len(index) else str(row)
        return f"row {row}" + ("" if label == str(row) else f" (index {label})")

    return Table(every, column, place=row_of)


def table_of_dict(columns: Mapping[Any, Any]) -> Table:
    names = list(columns)
    return Table(names, lambda place: columns[names[place]], needs_named_ends=True)


def table_of_rows(rows: list[Any]) -> Table | None:
    """None unless the rows name their cells, as dicts, named tuples and a database's rows do."""
    first = rows[0] if rows else None
    if not hasattr(first, "_fields") and not hasattr(first, "keys"):
        return None
    for number, row in enumerate(rows):
        if type(row) is not type(first) and not isinstance(row, Mapping):
            if hasattr(first, "_fields"):
                return None
            raise BadRequestError(f"row {number} is {shown(row)}, where row 0 names its cells")
    if isinstance(first, Mapping):
        keys = list(dict.fromkeys(key for row in rows for key in row.keys()))
        return Table(keys, lambda place: [row.get(keys[place]) for row in rows])
    names: list[Any] = list(getattr(first, "_fields", None) or rows[0].keys())
    # itertuples puts the index first, and makes "_1" of a name that is no identifier.
    start = int(names[:1] == ["Index"])
    cells = [tuple(row)[start:] for row in rows]
    names = names[start:]
    if all(re.fullmatch(r"_?\d+", str(name)) for name in names):
        names = list(range(len(names)))
    return Table(names, lambda place: [row[place] for row in cells], positional=True)


def from_table(table: Table, choices: Choices) -> EdgeList:
    chosen = _choose(table, choices)
    if table.positional and len(table.names) == 4 and chosen["type"] is None:
        # The rows are those of any tuples, if the fourth holds the words of a type.
        roles = [chosen[role] for role in (*_ROLES[:3], "direction")]
        if roles == [0, 1, 2, None] and isinstance(table.column(3)[0], str):
            chosen["type"] = 3
    columns = [None if chosen[role] is None else table.column(chosen[role]) for role in _ROLES]
    if columns[3] is not None:
        columns[3] = [kind if type(kind) is str else _cell(kind) for kind in listed(columns[3])]
    edges = from_columns(*columns, nodes=choices.nodes, place=table.place)
    if "spaces" in chosen:
        with _in_keywords(table.names):
            chosen["spaces"].require_no_clash(edges.numbering.labels, edges.sources, edges.targets)
    _warn(chosen["assumptions"], table.names)
    if chosen["direction"] is None:
        return edges
    words = [_cell(word).lower() for word in listed(table.column(chosen["direction"]))]
    for row, word in enumerate(words):
        if word not in ("directed", "undirected", "mutual", ""):
            raise BadRequestError(
                f"{table.place(row)}: the type {word!r} is no direction, as the others are; "
                "type= reads the column as edge types"
            )
    undirected = np.isin(words, ["undirected", "mutual"])
    edges.directed = not undirected.all()
    return (
        both_ways(edges, undirected) if edges.directed and choices.directed is not False else edges
    )


def _choose(table: Table, choices: Choices) -> dict[str, Any]:
    names, options = list(map(str, table.names)), _options(table.names, choices)
    named = choices.source is not None and choices.target is not None
    if table.needs_named_ends and not named:
        # A dict with other keys is more likely to be lists of neighbours than columns.
        if not _native.names_both_ends(names):
            raise BadRequestError(
                "a dict of columns needs the keys 'source' and 'target', or source= and target=; "
                "for a dict of neighbours or a NetworkX graph's `edges`, give a NetworkX graph"
            )
    if len(names) < 2:
        raise BadRequestError(f"no columns for the source and target among {shown(table.names)}")
    sample = _sample(table) if table.sample is None else table.sample
    whole = len(sample) < _native.SAMPLE_ROWS
    with _in_keywords(table.names):
        return _native.choose_columns(names, sample, whole, table.positional, options)


def _sample(table: Table) -> list[Sequence[str]]:
    columns = []
    for place, name in enumerate(table.names[:_MOST_COLUMNS_SAMPLED]):
        column = table.column(place)
        if isinstance(column, (str, Mapping)) or not hasattr(column, "__getitem__"):
            raise BadRequestError(f"the column {shown(name)} is {shown(column)}, not a list")
        cells = listed(getattr(column, "iloc", column)[: _native.SAMPLE_ROWS])
        columns.append([str(cell) if type(cell) in (int, str) else _cell(cell) for cell in cells])
    return list(zip(*columns))


def _cell(value: Any) -> str:
    """As a file would have it."""
    if isinstance(value, (float, np.floating)) and value.is_integer():
        return str(int(value))
    return str(value) if isinstance(value, Iterable) or is_node(value) else ""


def _options(names: Sequence[Hashable], choices: Choices) -> dict[str, object]:
    options: dict[str, object] = {
        "unweighted": choices.weight is None,
        "source_prefix": choices.source_prefix,
        "target_prefix": choices.target_prefix,
        "same_nodes": choices.same_nodes,
    }
    for role in _ROLES:
        name = getattr(choices, role)
        if name is None or (role == name == "weight" and name not in names):
            continue
        if names.count(name) != 1:
            fault = "more than one" if name in names else "no"
            raise BadRequestError(f"there is {fault} column {shown(name)} among {shown(names)}")
        options[role] = str(names.index(name) + 1)
    return options


def _as_keywords(message: str, names: Sequence[Hashable]) -> str:
    def by_name(flag: re.Match[str]) -> str:
        number = int(flag[2])
        return f"{flag[1]}={names[number - 1]!r}" if 0 < number <= len(names) else flag[0]

    message = re.sub(r"--(source|target|weight|type) (\d+)", by_name, message)
    for flag, keyword in _KEYWORDS.items():
        message = re.sub(flag, keyword, message)
    return re.sub(r"(=(?:'[^']*'|\d+)) (?=\w+=)", r"\1, ", message)


@contextlib.contextmanager
def _in_keywords(names: Sequence[Hashable]) -> Iterator[None]:
    try:
        yield
    except Error as error:
        raise type(error)(_as_keywords(str(error), names)) from None


def _warn(assumptions: Iterable[str], names: Sequence[Hashable]) -> None:
    for assumption in assumptions:
        warnings.warn(_as_keywords(assumption, names))
