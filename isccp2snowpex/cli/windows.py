"""What the command line must do differently on Windows."""

import errno
import glob
import os
import shlex
import subprocess
import sys

import click

IS_WINDOWS = sys.platform == "win32"


def allow_wildcards(group: click.Group) -> None:
    """Let * and ? work in every argument that takes several input paths, and nowhere else.

    Windows shells leave wildcards to the program. click would expand them in all arguments, and
    would also change `tape[1]` and `Lab $OS`.
    """
    for command in group.commands.values():
        for parameter in command.params:
            if parameter.nargs == -1 and isinstance(parameter.type, click.Path):
                parameter.callback = _expand_wildcards


def _expand_wildcards(
    _context: click.Context, _parameter: click.Parameter, names: tuple[str, ...]
) -> tuple[str, ...]:
    if not IS_WINDOWS:
        return names
    paths = []
    for name in names:
        if os.path.lexists(name):
            paths.append(name)
            continue
        # Square brackets are ordinary characters in Windows' own patterns.
        pattern = os.path.expanduser(name).replace("[", "[[]")
        paths += sorted(glob.glob(pattern, recursive=True)) or [name]
    return tuple(paths)


def is_closed_pipe(error: OSError) -> bool:
    """Return whether a write failed because its reader has gone. Windows reports EINVAL."""
    return isinstance(error, BrokenPipeError) or (IS_WINDOWS and error.errno == errno.EINVAL)


def native_slashes(path: str) -> str:
    """Return a path with only the system's own kind of slash, even within an archive."""
    return path.replace("/", "\\") if IS_WINDOWS else path


def shell_word(text: str) -> str:
    """Return text quoted for the user's shell. cmd.exe does not know single quotes."""
    return subprocess.list2cmdline([text]) if IS_WINDOWS else shlex.quote(text)
