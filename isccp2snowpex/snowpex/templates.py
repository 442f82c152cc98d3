"""Finds the files of `templates/`."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent


def template_path(name: str) -> Path:
    """The wheel carries them inside the package; a checkout keeps them beside it."""
    shipped = _PACKAGE / "templates" / name
    return shipped if shipped.exists() else _PACKAGE.parent / "templates" / name
