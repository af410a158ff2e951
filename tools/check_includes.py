#!/usr/bin/env python3
"""check_includes.py FILE...: fails on an include that points the wrong way.

Run it from the project's root.
"""

import re
import sys
from pathlib import Path

# The lowest layer is first. A file may include its own part and the layers above it in this table.
# Parts on one line, with "|" between them, may not include each other.
LAYERS = """
storage/include/
storage/process. storage/text.
storage/cache/ storage/graph.
storage/origin. storage/rules. storage/summary. storage/write.
storage/format/
storage/folder/
storage/engine/
storage/edit/
storage/bulk/
storage/snapshot_state.
storage/snapshot.
storage/backend.
storage/live/
storage/store.
storage/spilled_edits. | storage/overlay_snapshot. | storage/check.
storage/replacement.
storage/bulk_load.
storage/follower_write.
plugin/include/
plugin/query/query. plugin/query/cluster.
plugin/query/model/
plugin/query/plan/costs.
plugin/query/runtime/
plugin/query/kernels/ | plugin/query/plan/
plugin/query/iteration/
plugin/query/pair/
plugin/query/ranking/
plugin/query/ops/
plugin/import/io/ plugin/import/edge_sink.
plugin/import/table/
plugin/import/reading. plugin/import/options.h
plugin/import/formats/
plugin/protocol/ | plugin/import/
plugin/memory/
plugin/library/ | plugin/sqlite/ | plugin/postgres/
plugin/python/
tools/
tests/
"""

# These see only so much of storage.
STORAGE_SEEN_BY = {
    "plugin/include/": ("storage/include/",),
    "plugin/query/": ("storage/include/", "storage/cache/", "storage/graph."),
}

INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)')


def place_of(path: str) -> tuple[int, str]:
    """The file's layer and part."""
    for layer, line in enumerate(LAYERS.splitlines()):
        for part in line.split("|"):
            if path.startswith(tuple(part.split())):
                return layer, part
    sys.exit(f"{path} is in no layer; add it to the table in tools/check_includes.py")


def may_include(source: str, header: str) -> bool:
    for folder, seen in STORAGE_SEEN_BY.items():
        if source.startswith(folder) and header.startswith("storage/"):
            return header.startswith(seen)
    own, other = place_of(source), place_of(header)
    return other == own or other[0] < own[0]


def resolve(name: str, source: Path) -> str | None:
    """The project's file that an include names, if any."""
    for folder in (str(source.parent), ".", "storage/include", "plugin/include"):
        path = Path(folder, name).resolve()
        if path.is_file() and path.is_relative_to(Path.cwd()):
            return str(path.relative_to(Path.cwd()))
    return None


def main(sources: list[str]) -> int:
    status = 0
    for source in sources:
        for number, line in enumerate(Path(source).read_text("utf-8").splitlines(), 1):
            match = INCLUDE.match(line)
            header = resolve(match[1], Path(source)) if match else None
            if header and not may_include(source, header):
                print(f"{source}:{number}: may not include {header}", file=sys.stderr)
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
