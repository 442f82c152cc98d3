"""Saves a picture whole, with no side files."""

import os
from contextlib import suppress
from pathlib import Path

from isccp2snowpex.errors import OptionError, failing_as


def check_picture_name(path: Path, formats: tuple[str, ...] = ("png",)) -> str:
    """The format that the name asks for. Refusing others keeps a slip from overwriting a raster."""
    extension = path.suffix.lower().lstrip(".")
    if extension not in formats:
        raise OptionError(
            f"the picture's name must end in .{' or .'.join(formats)}, not {path.name!r}"
        )
    return extension


def save_picture(path: Path, content: bytes) -> None:
    temporary = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with failing_as("write", str(path)):
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary.write_bytes(content)
            temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()
