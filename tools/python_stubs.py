#!/usr/bin/env python3
"""python_stubs.py FOLDER: writes the types of each op's keywords into the package that is there.

Type checkers and editors read them from biwalk/_fields.pyi. setup.py runs this.
"""

import inspect
import sys
from pathlib import Path

HEAD = '''"""The keywords of each op, written from the protocol's tables."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal, TypedDict

from ._queries import Nodes
'''


def main(folder: str) -> None:
    sys.path.insert(0, folder)
    from biwalk import Store, _native

    lines = [HEAD]
    for op, fields in _native.FIELDS.items():
        named = inspect.signature(getattr(Store, op)).parameters
        lines += [f"class {op.title()}Fields(TypedDict, total=False):", "    ..."]
        lines += [
            f"    {key}: {kind} | None" for key, (_, kind) in fields.items() if key not in named
        ]
    Path(folder, "biwalk", "_fields.pyi").write_text("\n".join(lines) + "\n", "utf-8")


if __name__ == "__main__":
    main(sys.argv[1])
