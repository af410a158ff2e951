"""Requests with many rankings, which the compiled module answers in pages."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ._edge_list import Numbering
from ._native import Job
from ._results import Ranking

__all__ = ["Rankings"]


def _has_any(request: Mapping[str, Any], *names: str) -> bool:
    return any(request.get(name) is not None for name in names)


def is_batch(request: Mapping[str, Any]) -> bool:
    return _has_any(request, "sources", "targets", "each_source", "each_target")


def ranked_side(request: Mapping[str, Any]) -> str:
    return "source" if _has_any(request, "target", "targets", "each_target") else "target"


def joined_rows(tables: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """A table without rows lacks the columns that only some rows have."""
    full = [table for table in tables if len(next(iter(table.values()))) > 0] or tables[:1]
    return {
        name: np.concatenate([table[name] for table in full])
        if isinstance(column, np.ndarray)
        else list(itertools.chain.from_iterable(table[name] for table in full))
        for name, column in full[0].items()
    }


def joined_pages(job: Job, numbering: Numbering | None, side: str) -> Ranking:
    pages = list(iter(job.next_page, None))
    reply = pages[0]
    if len(pages) > 1:
        reply["results"] = joined_rows([page["results"] for page in pages])
        reply["converged"] = all(page["converged"] for page in pages)
        reply["stats"] = {key: sum(page["stats"][key] for page in pages) for key in reply["stats"]}
        if short := [page["short"] for page in pages if "short" in page]:
            reply["short"] = joined_rows(short)
        if "anchors" in reply:
            reply["anchors"] = [node for page in pages for node in page["anchors"]]
    del reply["next"]
    return Ranking(reply, numbering, side, job.done())


class Rankings:
    """What `iter_top` returns: an iterator of pairs of a source, or a target, and its ranking."""

    def __init__(self, job: Job, numbering: Numbering | None, request: Mapping[str, Any]):
        self._job = job
        self._skipped = job.done()
        names = ("sources", "targets") if is_batch(request) else ("source", "target")
        given = next((request[name] for name in names if request.get(name) is not None), None)
        named = given if is_batch(request) else [given]
        anchors = itertools.islice(() if named is None else named, self._skipped, None)
        self._pairs = _pairs(job, numbering, ranked_side(request), anchors)

    def __len__(self) -> int:
        return self._job.size() - self._skipped

    def __iter__(self) -> Rankings:
        return self

    def __next__(self) -> tuple[Any, Ranking]:
        return next(self._pairs)


def _pairs(
    job: Job, numbering: Numbering | None, side: str, named: Iterator[Any]
) -> Iterator[tuple[Any, Ranking]]:
    first = job.done()
    while (page := job.next_page()) is not None:
        count, anchors = job.done() - first, page.pop("anchors", named)
        page.pop("next", None)
        for ranking, anchor in zip(Ranking(page, numbering, side, count, first).split(), anchors):
            yield anchor, ranking
        first += count
