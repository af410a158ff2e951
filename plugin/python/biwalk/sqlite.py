"""biwalk's tables and functions in a SQLite connection."""

from typing import Any

from . import _sqlite_entry
from ._errors import BadRequestError

__all__ = ["load"]


def load(connection: Any) -> None:
    """Loads the extension into a connection of `sqlite3`, or of a module like it, such as APSW.

    The loading of extensions is switched on for this, and off again afterwards.
    """
    if not hasattr(connection, "enable_load_extension"):
        if not hasattr(connection, "execute"):
            raise TypeError(f"expected a SQLite connection, not {connection!r}")
        raise BadRequestError(
            "this Python's sqlite3 was built without extensions; use a Python configured with "
            "--enable-loadable-sqlite-extensions, as Debian's and conda's are, or query the store "
            "with biwalk.open"
        )
    connection.enable_load_extension(True)
    try:
        connection.load_extension(_sqlite_entry.__file__)
    finally:
        connection.enable_load_extension(False)
