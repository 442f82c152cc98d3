"""Writes a picture or an export whole, or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from isccp2snowpex.common.errors import OptionError, OutputError, failing_as
from isccp2snowpex.common.stopping import raise_if_stopped


def check_extension(path: Path, formats: tuple[str, ...]) -> str:
    """Return the format that the name asks for. Refusing others keeps a slip from harming data."""
    extension = path.suffix.lower().lstrip(".")
    if extension not in formats:
        raise OptionError(
            f"the file's name must end in .{' or .'.join(formats)}, not {path.name!r}"
        )
    return extension


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a temporary file, which takes the name `path` once it is complete."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with failing_as("write", str(path)):
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary.touch()
            yield temporary
            # A library that dropped a signal's exception may have left out a write.
            raise_if_stopped()
            if temporary.stat().st_size == 0:
                raise OutputError(
                    f"cannot write {path}: the file came out empty. Check that the disk has room, "
                    "or try a path that has only the letters A to Z."
                )
            with temporary.open("r+b") as file:
                os.fsync(file.fileno())
            temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()
