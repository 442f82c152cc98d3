import numpy as np
import pytest

from isccp2snowpex.delivery.rasters import open_raster
from isccp2snowpex.pictures.charts import new_figure
from isccp2snowpex.pictures.compare_plot import draw_difference_map
from tests.other_providers import EUROPE, write_raster

MINUS = "\N{MINUS SIGN}"


@pytest.mark.parametrize(
    "differences, limit, arrows, extremes",
    [
        # The 19th of 20 pixels that differ is at 95 %. Those that agree, or nearly, do not count.
        ([*range(1, 20), 80, *[0] * 500, *[1e-6] * 500, *[np.nan] * 50], 19, "max", "+80"),
        ([*range(-19, 0), -64.38], 19, "min", f"{MINUS}64.4"),
        ([*[3] * 38, -100, 50], 3, "both", f"{MINUS}100 and +50"),
        # Two of 20 are more than 5 %, and so no outliers.
        ([*[3] * 18, -100, 100], 100, "neither", None),
        ([0.2, -0.3], 1, "neither", None),
        ([0, 0], 1, "neither", None),
        ([np.nan, np.nan], 1, "neither", None),
    ],
)
def test_the_colour_scale_fits_most_differences(tmp_path, differences, limit, arrows, extremes):
    with open_raster(write_raster(tmp_path / "map.tif", [[0, 0]], EUROPE)) as raster:
        grid = raster.grid
    axes = new_figure(4, 4).subplots()
    draw_difference_map(axes, grid, np.array([differences], float))
    (image,) = axes.images
    assert (image.get_clim(), image.colorbar.extend) == ((-limit, limit), arrows)
    beyond = [f"Beyond the scale, values reach {extremes}"] if extremes else []
    assert image.colorbar.ax.get_ylabel().splitlines()[1:] == beyond
