"""The exceptions that reach users. Each message is one line that names its cause."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from isccp2snowpex.common.notices import Kind, Notice

_NO_ROOM = "Free some space or choose another disk, and run the command again."
_NO_RIGHT = (
    "Check that you may write there and that no other program has the file open, "
    "or choose another place."
)
_FILE_IN_THE_WAY = "A file stands where a folder is needed. Move it, or choose another place."
_ADVICE = {
    errno.ENOSPC: _NO_ROOM,
    errno.EDQUOT: _NO_ROOM,
    errno.EACCES: _NO_RIGHT,
    errno.EPERM: _NO_RIGHT,
    errno.EROFS: "Choose a place on a disk that can be written to.",
    errno.ENOTDIR: _FILE_IN_THE_WAY,
    errno.EEXIST: _FILE_IN_THE_WAY,
    errno.EISDIR: "A folder has that name. Move it, or choose another name.",
    errno.ENOENT: "Check that the folders in this path exist.",
}


class Error(Exception):
    """Base of every exception that isccp2snowpex raises on purpose."""

    kind = Kind.INTERNAL_ERROR

    def __init__(self, *args: object, kind: Kind | None = None) -> None:
        super().__init__(*args)
        self.kind = kind or self.kind

    @property
    def notice(self) -> Notice:
        return Notice.error(self.kind, str(self))


class OptionError(Error, ValueError):
    """An option has a value that cannot be used."""

    kind = Kind.BAD_OPTION


class InputError(Error):
    """An input cannot be read, or is not what it should be."""

    kind = Kind.UNREADABLE


class OutputError(Error):
    """The output cannot be written."""

    kind = Kind.CANNOT_WRITE


def reason(error: OSError) -> str:
    """Return the operating system's words for a failure, without its number or path."""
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
            raise OutputError(f"cannot {self._action} {self._path}: {self._why(error)}") from None

    def _why(self, error: OSError) -> str:
        path = Path(self._path)
        # The parents are checked after any error, because Windows reports a path that leads
        # through a file as "not found".
        needed_folders = list(path.parents)
        if error.errno in (errno.ENOTDIR, errno.EEXIST):
            needed_folders.append(path)
        for folder in filter(os.path.isfile, needed_folders):
            return f"{folder} is a file, but must be a folder. Move it, or choose another place."
        advice = _ADVICE.get(error.errno or 0, "Put that right, and run the command again.")
        return f"{reason(error)}. {advice}"


@contextmanager
def about(subject: object, kind: Kind = Kind.UNREADABLE) -> Iterator[None]:
    """Put a file's name in front of what is wrong with it. Errors without a kind get `kind`."""
    try:
        yield
    except InputError as error:
        own_kind = kind if error.kind is Kind.UNREADABLE else error.kind
        raise InputError(f"{subject}: {error}", kind=own_kind) from None
