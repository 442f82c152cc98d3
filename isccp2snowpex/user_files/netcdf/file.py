"""Opens a netCDF file, and finds the variables that others refer to."""

import mmap
import posixpath
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4

from isccp2snowpex.common.errors import InputError, OptionError, about, reason
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.user_files.netcdf.classic import check_is_whole


@contextmanager
def open_file(path: Path) -> Iterator[Any]:
    """Open a netCDF file. Whatever is wrong with it is raised as InputError, with its name."""
    with about(path, Kind.BAD_REFERENCE):
        try:
            with (
                path.open("rb") as raw,
                mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ) as content,
                # What netCDF4 warns of is either checked by us, or of no use to the user.
                warnings.catch_warnings(action="ignore"),
            ):
                check_is_whole(content)
                # On Windows, the library cannot open a name with letters outside ASCII.
                by_content = {} if str(path.absolute()).isascii() else {"memory": content}
                name = "reference.nc" if by_content else path.absolute()
                with netCDF4.Dataset(name, **by_content) as file:  # type: ignore[arg-type]
                    yield file
        except (OSError, RuntimeError, ValueError) as error:
            if isinstance(error, OptionError):
                raise
            cause = reason(error) if isinstance(error, OSError) else error
            raise InputError(
                f"it cannot be read as netCDF ({cause}). If it is a download, fetch it again."
            ) from None


def text_of(variable: Any, attribute: str) -> str:
    """Return an attribute as text, which is empty if the variable lacks it."""
    return str(variable.getncattr(attribute)).strip() if attribute in variable.ncattrs() else ""


def file_text_of(variable: Any, attribute: str) -> str:
    """Return an attribute of the nearest group around a variable that has it, or of the file."""
    return next(filter(None, (text_of(group, attribute) for group in _groups_around(variable))), "")


def correction(variable: Any, attribute: str) -> str:
    """Return the advice for an attribute that may be a mistake."""
    command = f"ncatted -a {attribute},{variable.name},d,,"
    return f"If that is a mistake, correct the attribute, or remove it with '{command}'."


def _groups_around(variable: Any) -> list[Any]:
    groups = [variable.group()]
    while groups[-1].parent is not None:
        groups.append(groups[-1].parent)
    return groups


def variables_in(group: Any) -> Iterator[Any]:
    """Yield the variables of a group and of all groups within it, level by level."""
    groups = [group]
    for each in groups:
        yield from each.variables.values()
        groups += each.groups.values()


def variables_near(variable: Any) -> list[Any]:
    """Return the variables that may describe another, the nearest first (CF 2.7).

    These are those of its own group and the groups above it, and then those of other groups
    that run along its own dimensions.
    """
    groups = _groups_around(variable)
    above = [other for group in groups for other in group.variables.values()]
    paths, dimensions = {group.path for group in groups}, variable.get_dims()
    return above + [
        other
        for other in variables_in(groups[-1])
        if other.group().path not in paths
        and other.ndim
        and all(own in dimensions for own in other.get_dims())
    ]


def find_variable(variable: Any, name: str) -> Any:
    """Return the variable that another refers to by a name or a path (CF 2.7), or None."""
    if "/" not in name:
        return next((other for other in variables_near(variable) if other.name == name), None)
    path = posixpath.normpath(posixpath.join(variable.group().path, name)).lstrip("/")
    return variable_at(_groups_around(variable)[-1], path)


def variable_at(file: Any, path: str) -> Any:
    """Return the variable that has a path, as `path_of` gives it, or None."""
    return next((other for other in variables_in(file) if path_of(other) == path), None)


def path_of(variable: Any) -> str:
    """Return a variable's name, after those of the groups that it is in."""
    return posixpath.join(variable.group().path, variable.name).lstrip("/")
