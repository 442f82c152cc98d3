"""What a series' dataset holds. Both the xarray backend and `export` build on this."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np

from isccp2snowpex.common.errors import InputError, OptionError
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.common.periods import DateRange
from isccp2snowpex.dataset import conventions
from isccp2snowpex.dataset.conventions import Attributes
from isccp2snowpex.dataset.fields import (
    HOURS,
    MapVariable,
    cloud_fields,
    corner_fields,
    place_fields,
    snow_fields,
)
from isccp2snowpex.delivery.rasters import Pixels
from isccp2snowpex.delivery.series import Series, Step
from isccp2snowpex.translate.variables import Variable


@dataclass(frozen=True, eq=False)
class Coordinate:
    """A small variable whose values are at hand, such as an axis."""

    name: str
    dimensions: tuple[str, ...]
    values: Pixels
    attributes: Attributes


@dataclass(frozen=True)
class DatasetDescription:
    """A series' dataset, with its maps not yet read."""

    steps: list[Step]
    attributes: Attributes
    coordinates: list[Coordinate]
    fields: list[MapVariable]
    # The latitude and the longitude of every pixel.
    places: list[MapVariable]
    # The same for the pixels' corners, on a projected grid. Only an export has them.
    corners: list[MapVariable]


def record_of(
    series: Series,
    variables: Sequence[Variable] = (),
    start: date | None = None,
    end: date | None = None,
) -> DatasetDescription:
    """Return the record of the periods that begin from `start` to `end`, with C2's `variables`."""
    steps = _steps_between(series, start, end)
    document = conventions.first_document(steps)
    fields = list(snow_fields(series, steps, conventions.cell_methods(steps, document)))
    if variables:
        fields += cloud_fields(series, steps, variables)
    return DatasetDescription(
        steps,
        conventions.global_attributes(series, steps, document),
        _coordinates(series, steps, has_hours=bool(variables)),
        fields,
        list(place_fields(series)),
        list(corner_fields(series.grid)),
    )


def _steps_between(series: Series, start: date | None, end: date | None) -> list[Step]:
    try:
        dates = DateRange(start, end)
    except OptionError as error:  # scripts know this failure of `export` by the exit code 1
        raise InputError(str(error), kind=error.kind) from None
    steps = [step for step in series.steps if step.period.start in dates]
    if not steps:  # a gap alone may be exported
        series.check_has_any(dates)
    for step, following in pairwise(steps):
        if step.period.start == following.period.start:
            raise InputError(
                f"{series.title} has the period from {step.period.start} twice. Move one of the "
                "two files out of the delivery",
                kind=Kind.DUPLICATE_FILES,
            )
    return steps


def _coordinates(series: Series, steps: list[Step], has_hours: bool) -> list[Coordinate]:
    grid = series.grid
    starts = np.array([step.period.start for step in steps], "datetime64[D]").astype(np.int32)
    lengths = np.array([step.period.days for step in steps], np.int32)
    mapping = conventions.grid_mapping(grid.projection)
    coordinates = [
        Coordinate("time", ("time",), starts, conventions.ATTRIBUTES["time"]),
        Coordinate("time_bnds", ("time", "bnds"), np.stack([starts, starts + lengths], 1), {}),
        Coordinate("y", ("y",), grid.y, conventions.axis_attributes(grid.projection, "y")),
        Coordinate("x", ("x",), grid.x, conventions.axis_attributes(grid.projection, "x")),
        Coordinate("crs", (), np.zeros((), np.int32), mapping),
        Coordinate(conventions.GRID_MAPPING, (), np.zeros((), np.int32), mapping),
    ]
    if has_hours:
        hours = np.array(HOURS, np.int32)
        coordinates.append(Coordinate("hour", ("hour",), hours, conventions.ATTRIBUTES["hour"]))
    return coordinates
