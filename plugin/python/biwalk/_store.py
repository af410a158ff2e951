"""Graphs that live in a folder."""

from __future__ import annotations

import os
import pathlib
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NoReturn, Union

from . import _native
from ._choices import Choices
from ._conversion import prefixed_names, read_edges
from ._edge_list import optional_flag
from ._errors import BadRequestError, Error
from ._queries import BaseGraph, checked_limits, listing_fields, whole_number
from ._results import Edges, Record
from ._tables import import_stream, is_stream

__all__ = ["Snapshot", "Store", "import_files", "open"]

Path = Union[str, bytes, "os.PathLike[str]", "os.PathLike[bytes]"]


def _encoded(path: Path) -> bytes:
    encoded = os.fsencode(path)
    if not encoded or b"\0" in encoded:
        raise BadRequestError(f"{path!r} is not a path")
    return encoded


class _InFolder(BaseGraph):
    """What a store and its snapshots share."""

    def __init__(self, handle: _native.Store, path: pathlib.Path, threads: int, max_bytes: int):
        super().__init__(threads, max_bytes)
        self._handle = handle
        self.path = path

    def _ask(
        self, op: str, fields: Mapping[str, object], columns: bool = True
    ) -> tuple[dict[str, Any], None]:
        return self._handle.ask(op, fields, columns, self._threads, self._max_bytes), None

    def _job(self, fields: Mapping[str, object], keeps_all: bool) -> tuple[_native.Job, None]:
        return self._handle.job(fields, keeps_all, self._threads, self._max_bytes), None

    def snapshot(self) -> Snapshot:
        return Snapshot(self._handle.snapshot(), self.path, self._threads, self._max_bytes)

    def close(self) -> None:
        self._handle.close()

    def __contains__(self, node: object) -> bool:
        try:
            name = _native.node_name(node)
        except Error:
            return False
        return self._handle.has_node(name)

    def _own_form(self, node: Any) -> Hashable:
        return _native.node_name(node)

    def __reduce__(self) -> NoReturn:
        raise TypeError("an open store cannot be pickled; send its path, and open it there")

    def _title(self) -> str:
        return f"{super()._title()} {str(self.path)!r}"


class Snapshot(_InFolder):
    """One version of a store, which can only be read. It may outlive its `Store`."""


class Store(_InFolder):
    """A graph in a folder, as `open` gives it. Every write is on disk before its call returns.

    A node is a string, and an integer stands for its digits. Other processes may use the store too.
    """

    _read_only = False

    def _require_writable(self) -> None:
        self.info()  # raises if it is closed
        if self._read_only:
            raise BadRequestError("the store was opened read-only")

    def import_files(self, files: Path | Iterable[Path], **options: Any) -> Record:
        """Adds one or more files as one write, with the options of `biwalk.import_files`."""
        self._require_writable()
        return import_files(self.path, files, **options)

    def import_edges(
        self,
        edges: Any,
        *,
        directed: bool | None = None,
        nodes: Iterable[Hashable] | None = None,
        source: Hashable = None,
        target: Hashable = None,
        weight: Hashable = "weight",
        type: Hashable = None,
        as_type: str | None = None,
        source_prefix: str = "",
        target_prefix: str = "",
        same_nodes: bool = False,
        replace: bool = False,
    ) -> Record:
        """Adds a table, or anything else that `Graph` takes, as one write.

        The arguments are those of `Graph`, and `as_type` gives every edge one type. An Arrow stream
        is read a batch at a time, so it may be larger than memory. Undirected edges go into a
        directed store both ways. With `replace`, the edges become the whole graph. Returns the
        `version`, `nodes` and `edges` of the store.
        """
        self._require_writable()
        replace = bool(optional_flag("replace", replace))
        prefixes, store_is_directed = (source_prefix, target_prefix), self.directed
        choices = Choices(directed, nodes, source, target, weight, type, *prefixes, same_nodes)
        if as_type is not None:
            if type is not None:
                raise BadRequestError("give 'type' or 'as_type', not both")
            as_type = _native.type_name(as_type)
        if is_stream(edges) and not isinstance(edges, Edges) and nodes is None:
            _require_direction_fits(choices.directed, store_is_directed)
            reply = import_stream(
                edges, _encoded(self.path), choices, as_type=as_type, replace=replace
            )
            return Record(
                {name: reply[name] for name in ("version", "nodes", "edges")}, not_found=0
            )
        if directed is None and not store_is_directed and hasattr(edges, "tocoo"):
            choices.directed = False
        listed = read_edges(edges, choices)
        directed = choices.directed
        if directed is None or listed.directed is False:
            directed = listed.directed
        _require_direction_fits(directed, store_is_directed)
        if as_type is not None:
            listed.types, listed.type_names = listed.types[:0], [as_type]
        names = prefixed_names(listed, *prefixes)
        both_ways = store_is_directed and directed is False
        return Record(self._handle.load(listed, names, both_ways, replace))

    def compact(self) -> Record:
        """Rewrites the store's files, so that none holds a node that was removed.

        Returns their size in `bytes`, and `bytes_before`. The `version` stays the same.
        """
        return Record(self._ask("compact", {}, columns=False)[0])

    def backup(self, destination: Path) -> int:
        """Copies one version to a new folder while the store is in use. Returns that version."""
        return self._handle.backup(_encoded(destination))


def _require_direction_fits(directed: bool | None, store_is_directed: bool) -> None:
    if directed and not store_is_directed:
        raise BadRequestError(
            "these edges are directed but the store is undirected; pass directed=False to drop "
            "their direction"
        )


def open(
    path: Path,
    create: bool = False,
    *,
    directed: bool | None = None,
    read_only: bool = False,
    cache_bytes: int = 1 << 30,
    preload: bool = False,
    threads: int = 1,
    max_bytes: int = 4 << 30,
) -> Store:
    """Opens the store in the folder `path`. With `create`, it makes one if there is none.

    directed: What a new store is to be for life; by default it is directed. If given, a store that
        exists must agree.
    read_only: Refuse writes through this object.
    cache_bytes: The cache's budget. The first opening of a store in a process sets it.
    preload: Fill the cache now.
    threads: How many threads one query may use.
    max_bytes: The memory that one query may use. One that needs more raises TooLargeError.
    """
    folder = _encoded(path)
    cache_bytes = whole_number("cache_bytes", cache_bytes, 0, 2**63)
    options = cache_bytes, bool(preload), bool(read_only)
    directed = optional_flag("directed", directed)
    checked_limits(threads, max_bytes)  # before anything is created
    handle = None
    if optional_flag("create", create) and not _native.store_exists(folder):
        try:
            handle = _native.Store(folder, directed is not False, *options)
        except Error:
            if not _native.store_exists(folder):  # else another caller made it first
                raise
    handle = handle or _native.Store(folder, None, *options)
    store = Store(handle, pathlib.Path(os.fsdecode(folder)).absolute(), threads, max_bytes)
    store._read_only = read_only
    if directed is not None and store.directed != directed:
        store.close()
        kind = "undirected" if directed else "directed"
        raise BadRequestError(f"the store {str(store.path)!r} is {kind}; leave 'directed' out")
    return store


@listing_fields
def import_files(
    path: Path, files: Path | Iterable[Path], *, directed: bool | None = None, **options: Any
) -> Record:
    """Adds one or more files to the store at `path` as one write, creating it if need be.

    It reads what `biwalk import` reads, and the options are that command's flags, with `as_type`
    for --as-type and `directed=False` for --undirected. Read the `notes` in the reply's `files`:
    they say what was assumed. After any failure the store is as it was.
    """
    paths = [files] if isinstance(files, (str, bytes, os.PathLike)) else files
    if hasattr(paths, "columns") or hasattr(paths, "read"):
        raise BadRequestError(
            f"import_files takes paths, not a {type(files).__name__}; for edges in memory, use a "
            "store's import_edges"
        )
    if optional_flag("directed", directed) is not None:
        options["undirected"] = not directed
    reply = _native.import_files(_encoded(path), {"files": list(map(_encoded, paths)), **options})
    return Record(reply, files=list(map(Record, reply["files"])))
