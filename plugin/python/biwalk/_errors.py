"""An exception for each error code of the protocol."""

__all__ = [
    "BadRequestError",
    "BusyError",
    "ConflictError",
    "Error",
    "QueryTimeoutError",
    "StorageError",
    "TooLargeError",
    "UnknownNodeError",
]


class Error(Exception):
    """Any failure that biwalk reports. `code` is its name in the other front ends."""

    code = ""

    def __str__(self) -> str:
        # A KeyError would show the message as if it were the key.
        return Exception.__str__(self)


class BadRequestError(Error, ValueError):
    """A value is wrong, or a field is unknown or does not apply."""

    code = "bad_request"


class UnknownNodeError(Error, KeyError):
    """The graph has no such node."""

    code = "unknown_node"


class ConflictError(Error):
    """The graph is not at `if_version`."""

    code = "conflict"


class TooLargeError(Error, ValueError):
    """The request passes a limit on size, or needs more memory than `max_bytes`."""

    code = "too_large"


class BusyError(Error, TimeoutError):
    """Another process is writing to the store. Try again."""

    code = "busy"


class QueryTimeoutError(Error, TimeoutError):
    """`timeout_ms` passed before every ranking had results."""

    code = "timeout"


class StorageError(Error, OSError):
    """The disk failed or is full, or the store is damaged."""

    code = "storage"


_BY_CODE = {kind.code: kind for kind in Error.__subclasses__()}


def error_for(code: str, message: str) -> Error:
    return _BY_CODE.get(code, Error)(message)
