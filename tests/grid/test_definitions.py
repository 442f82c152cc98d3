import pytest
from pyproj import Transformer

from isccp2snowpex import OptionError
from isccp2snowpex.grid.definitions import find_grid


@pytest.mark.parametrize("spelling", ["N05km", "n5km", "EASE2_N05km", "ease2_n5KM", "N5"])
def test_spellings(spelling):
    assert find_grid(spelling).name == "N05km"


@pytest.mark.parametrize(
    ("wrong", "nearest"),
    [
        ("N26km", "N25km"),
        ("T36km", "T25km"),
        ("S25kn", "S25km"),
        ("north25km", "N25km"),
        ("south 36", "S36km"),
        ("global-9km", "M09km"),
        ("polar", "N25km"),
    ],
)
def test_a_wrong_name_suggests_the_nearest(wrong, nearest):
    with pytest.raises(OptionError, match=f"did you mean {nearest}"):
        find_grid(wrong)


# Corners from NSIDC's grid definitions; their longitudes and latitudes from GDAL's gdaltransform.
@pytest.mark.parametrize(
    ("name", "epsg", "corner", "corner_degrees", "first_centre"),
    [
        ("N25km", 6931, (-9e6, 9e6), (-135, -84.63405), (-8987500, 8987500)),
        ("S25km", 6932, (-9e6, 9e6), (-45, 84.63405), (-8987500, 8987500)),
        (
            "M36km",
            6933,
            (-17367530.4451615, 7314540.8306386),
            (-180, 85.04457),
            (-17349514.3347, 7296524.7202),
        ),
        ("T25km", 6933, (-17367530.44, 6756820.2), (-180, 67.05754), (-17355017.81, 6744307.57)),
    ],
)
def test_corners_and_centres(name, epsg, corner, corner_degrees, first_centre):
    grid = find_grid(name)
    assert (grid.epsg, grid.left, grid.top) == (epsg, *corner)
    assert (grid.right, grid.bottom) == pytest.approx((-corner[0], -corner[1]), abs=1e-3)
    half = grid.pixel_size / 2
    assert (grid.left + half, grid.top - half) == pytest.approx(first_centre, abs=1e-3)
    degrees = Transformer.from_crs(epsg, 4326, always_xy=True).transform(grid.left + 1e-3, grid.top)
    assert degrees == pytest.approx(corner_degrees, abs=1e-4)
