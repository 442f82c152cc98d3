"""Map projections, compared by their definition and not by their code or spelling."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pyproj
from pyproj.exceptions import CRSError, ProjError

from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.grid.definitions import EASE_CODES, current_epsg

# Places all over the Earth. Two projections are the same if they put these at the same points.
_LONGITUDES, _LATITUDES = (
    axis.ravel() for axis in np.meshgrid(np.arange(-173.0, 180, 23), np.arange(-83.0, 90, 17))
)
# PROJ puts a stereographic map's opposite pole at 4e23, and not at infinity.
_FAR = 1e9


@dataclass(frozen=True, eq=False)
class Projection:
    crs: pyproj.CRS

    @cached_property
    def stated_epsg(self) -> int | None:
        identifier = self.crs.to_json_dict().get("id", {})
        return identifier["code"] if identifier.get("authority") == "EPSG" else None

    @cached_property
    def epsg(self) -> int | None:
        """The code whose definition this is, if one is found."""
        for code in (self.stated_epsg, *EASE_CODES):
            if code and (coded := projection_of_code(code)) and self.is_same_as(coded):
                return current_epsg(code)
        return self.crs.to_epsg()

    @property
    def is_geographic(self) -> bool:
        return self.crs.is_geographic

    @property
    def name(self) -> str:
        """Its name, for messages."""
        operation = self.crs.coordinate_operation
        if self.epsg or operation is None:
            return f"EPSG {self.epsg}" if self.epsg else self.crs.name
        parameters = ", ".join(
            f"{parameter.name.lower()} {parameter.value:g}"
            for parameter in operation.params
            if parameter.value
        )
        details = f"{parameters or 'at the origin'}, radius {self.axes[0]:.0f} m"
        return f"{operation.method_name} ({details})"

    @cached_property
    def axes(self) -> tuple[float, float]:
        """The semi-axes of its ellipsoid, in metres."""
        ellipsoid = self.crs.ellipsoid
        return (ellipsoid.semi_major_metre, ellipsoid.semi_minor_metre) if ellipsoid else (0, 0)

    @cached_property
    def unit_size(self) -> float:
        """The size of its unit in metres, or in radians if it is geographic."""
        return self.crs.axis_info[0].unit_conversion_factor

    @cached_property
    def proj(self) -> pyproj.Proj:
        return pyproj.Proj(self.crs)

    def to_map(self, longitudes: Floats, latitudes: Floats) -> tuple[Floats, Floats]:
        """Return x and y, which are infinite for a place that is not on the map."""
        return (longitudes, latitudes) if self.is_geographic else self.proj(longitudes, latitudes)

    def to_degrees(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return longitudes and latitudes, which are NaN beyond the map's edge."""
        if self.is_geographic:
            return x, np.where(abs(y) <= 90, y, np.nan)
        longitudes, latitudes = self.proj(x, y, inverse=True)
        back_x, back_y = self.proj(longitudes, latitudes)
        on_earth = np.hypot(back_x - x, back_y - y) * self.unit_size < 1000
        return np.where(on_earth, longitudes, np.nan), np.where(on_earth, latitudes, np.nan)

    @cached_property
    def pole(self) -> int:
        """1 or -1 if it is centred on the north or the south pole, else 0."""
        for sign in () if self.is_geographic else (1, -1):
            x, y = self.to_map(
                np.array([0.0, 0, 70, 160, -100]), sign * np.array([90.0, 70, 70, 70, 70])
            )
            if (np.abs([x, y]) < _FAR).all():
                radii = np.hypot(x[1:] - x[0], y[1:] - y[0])
                if np.ptp(radii) < 1e-6 * radii[0]:
                    return sign
        return 0

    @cached_property
    def _definition(self) -> tuple[Floats, Floats]:
        meridian = self.crs.prime_meridian.longitude if self.crs.prime_meridian else 0
        points = np.array(self.to_map(_LONGITUDES, _LATITUDES))
        return np.array([*self.axes, meridian, self.unit_size * 1e3]), points

    def is_same_as(self, other: "Projection") -> bool:
        """Return whether both put every place at the same point."""
        return self is other or _are_same(self, other)


@cache
def _are_same(one: Projection, other: Projection) -> bool:
    (earth, points), (other_earth, other_points) = one._definition, other._definition
    # WGS 84 and GRS 80 differ by a tenth of a millimetre in their minor axes.
    return np.allclose(earth, other_earth, rtol=0, atol=2e-5) and np.allclose(
        points, other_points, rtol=1e-7, atol=1e-2
    )


@cache
def projection_of_wkt(wkt: str) -> Projection:
    """Return the projection that a WKT text defines. Raises InputError if it is unusable."""
    try:
        crs = pyproj.CRS.from_wkt(wkt)
        while crs.is_bound or crs.is_compound:
            crs = (crs.source_crs if crs.is_bound else None) or crs.sub_crs_list[0]
        projection = Projection(crs)
        if not (crs.is_geographic or crs.is_projected):
            raise InputError(
                "its coordinate system is tied to no place on Earth. Give it a map projection",
                kind=Kind.BAD_RASTER,
            )
        projection.to_map(_LONGITUDES, _LATITUDES)
    except (CRSError, ProjError):
        raise InputError(
            "its projection is invalid or unknown. Give it an EPSG code or a full definition",
            kind=Kind.BAD_RASTER,
        ) from None
    return projection


@cache
def wkt_of_code(epsg: int) -> str:
    """Return the definition of an EPSG code, in the words that GDAL uses for it."""
    return pyproj.CRS.from_epsg(epsg).to_wkt("WKT1_GDAL")


@cache
def projection_of_code(epsg: int) -> Projection | None:
    """Return a code's projection, or None. The withdrawn EASE codes mean EASE-Grid 2.0."""
    try:
        return projection_of_wkt(pyproj.CRS.from_epsg(current_epsg(epsg) or 0).to_wkt())
    except (CRSError, InputError):
        return None
