"""Personalized PageRank, heat kernel and hitting probabilities, with error bounds that hold.

    >>> import biwalk
    >>> g = biwalk.Graph([("ann", "tea"), ("bob", "tea"), ("bob", "honey")], directed=False)
    >>> g.top("ann", k=2, exclude="neighbors").nodes
    ['bob', 'honey']

`Graph` holds a graph in memory, and `open` gives one that lives in a folder. `biwalk.networkx` and
`biwalk.igraph` have drop-ins for those libraries' PageRank, and `biwalk.sqlite` serves SQL.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import igraph as igraph, networkx as networkx, sqlite as sqlite  # noqa: F401
    from ._errors import *  # noqa: F401, F403
    from ._jobs import *  # noqa: F401, F403
    from ._memory import *  # noqa: F401, F403
    from ._queries import *  # noqa: F401, F403
    from ._results import *  # noqa: F401, F403
    from ._store import *  # noqa: F401, F403

    __version__: str
else:
    # The command and NetworkX's search for backends import this package too, and should not have
    # to wait for NumPy and RocksDB. So the public names are loaded on first use.
    def _load():
        names = {}
        for part in ("_errors", "_jobs", "_memory", "_queries", "_results", "_store"):
            module = importlib.import_module(f".{part}", __name__)
            names.update((name, getattr(module, name)) for name in module.__all__)
        version = importlib.import_module("._native", __name__).VERSION
        globals().update(names, __all__=sorted(names), __version__=version)

    def __getattr__(name):
        if name in ("igraph", "networkx", "sqlite"):
            return importlib.import_module(f".{name}", __name__)
        if not name.startswith("_") or name in ("__all__", "__version__"):
            _load()
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__():
        _load()
        return sorted(globals())
