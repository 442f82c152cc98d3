from datetime import date

from isccp2snowpex.analysis.stats import AreaRow
from isccp2snowpex.pictures.stats_plot import lines_of
from tests.other_providers import product
from tests.support import run


def test_the_grid_that_is_drawn_does_not_depend_on_the_classes():
    # Both cover 100 km², although the original has the largest class.
    rows = [
        AreaRow("OTHER", "V01", grid, "north", date(2014, 9, 25), 1, 0, km2, 0, surface_class=code)
        for grid, areas in (("original", (90, 10)), ("N100km", (80, 20)))
        for code, km2 in zip((220, 240), areas, strict=True)
    ]
    assert [line[0].grid for line in lines_of(rows).values()] == ["N100km", "N100km"]


def test_a_regions_series_is_not_titled_as_the_whole_hemisphere(tmp_path, out):
    product(out, {"20140925_D01": 50})
    run("stats", out, "--region", "eurasia", "--plot", tmp_path / "region.svg")
    run("stats", out, "--plot", tmp_path / "all.svg")
    titles = ("Regions in" in (tmp_path / name).read_text() for name in ("region.svg", "all.svg"))
    assert list(titles) == [True, False]
