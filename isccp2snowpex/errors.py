"""The exceptions that reach users. Each message is one line that names its cause."""

from collections.abc import Iterator
from contextlib import contextmanager


class Error(Exception):
    """Base of every exception that isccp2snowpex raises on purpose."""


class OptionError(Error, ValueError):
    """An option has a value that cannot be used."""


class InputError(Error):
    """An input cannot be read, or is not what it should be."""


class OutputError(Error):
    """The output cannot be written."""


def reason(error: OSError) -> str:
    """The operating system's words for a failure, without its number or path."""
    return error.strerror or str(error)


class failing_as:
    """Turns an OSError in its block into an OutputError that names the action and the path.

    It is a class because a run enters it for every file, and a generator takes longer to set up.
    """

    def __init__(self, action: str, path: str) -> None:
        self._action, self._path = action, path

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, OSError):
            raise OutputError(f"cannot {self._action} {self._path}: {reason(error)}") from None


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Puts the name of a file in front of what is wrong with it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
