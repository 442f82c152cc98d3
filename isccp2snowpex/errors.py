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


@contextmanager
def failing_as(action: str, path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(f"cannot {action} {path}: {reason(error)}") from None


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Puts the name of a file in front of what is wrong with it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
