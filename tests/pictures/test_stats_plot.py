from datetime import date

from isccp2snowpex.analysis.stats import AreaRow
from isccp2snowpex.pictures.stats_plot import lines_of


def test_the_grid_that_is_drawn_does_not_depend_on_the_classes():
    # Both cover 100 km², although the original has the largest class.
    rows = [
        AreaRow("OTHER", "V01", grid, "north", date(2014, 9, 25), 1, 0, km2, 0, surface_class=code)
        for grid, areas in (("original", (90, 10)), ("N100km", (80, 20)))
        for code, km2 in zip((220, 240), areas, strict=True)
    ]
    assert [line[0].grid for line in lines_of(rows).values()] == ["N100km", "N100km"]
