import runpy

import numpy as np
import pytest
import xarray

from tests.other_providers import place_of, product
from tests.support import ROOT

PLACE = place_of("EPSG:6931", 0, 0, 100_000)


@pytest.mark.filterwarnings("ignore:OTHER V01")
@pytest.mark.parametrize("static_layers", [{"VAA": [[100, 100, 0]] * 2}, {}])
def test_the_outline_lies_between_land_and_sea(tmp_path, out, monkeypatch, static_layers):
    # Bare land, snowy land and sea, with their centres at 50, 150 and 250 km. The first map is
    # all sea, which must not hide the land where there is no VAA.
    cover = [[0, 100, 255]] * 2
    maps = {"19900731_D01": [[255] * 3] * 2, "19900801_D365": cover}
    product(out, maps, PLACE, **static_layers)
    monkeypatch.setenv("MPLBACKEND", "agg")
    example = runpy.run_path(str(ROOT / "examples/snow_season.py"))
    figures = []
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig", lambda own, *_, **__: figures.append(own)
    )
    with xarray.open_dataset(out, engine="snowpex") as record:
        winter = example["season"](record, 1990)
        example["draw"](winter, example["land_percent"](record), 1990, tmp_path / "winter.png")
    for panel in figures[0].axes[:3]:
        (outline,) = (contours for contours in panel.collections if not contours.filled)
        assert np.unique(outline.get_paths()[0].vertices[:, 0]).tolist() == [200_000]
