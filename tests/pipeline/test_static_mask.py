import pytest

from tests.other_providers import place_of, write_raster
from tests.support import kinds, run, sample, save


@pytest.mark.parametrize(
    "place",
    [{"crs": "EPSG:4326"}, place_of("EPSG:4326", -9e6, 9e6, 25e3), place_of("EPSG:6931", 0, 80, 1)],
    ids=["no position", "metres as degrees", "degrees as metres"],
)
@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
def test_a_mask_without_a_place_on_earth_is_refused(tmp_path, out, place):
    mask = write_raster(tmp_path / "mask.tif", 245, place)
    done = run("convert", save(tmp_path, sample()), "-o", out, "--static-mask", mask)
    assert kinds(done) in (["bad-static-mask"], ["bad-raster"]) and str(mask) in done.stderr
    assert done.returncode == 1 and not list(out.rglob("*.tif"))


def test_a_mask_that_misses_the_grid_is_named(tmp_path, out):
    mask = write_raster(tmp_path / "mask.tif", 245, place_of("EPSG:4326", 0, -40, 0.1))
    done = run("convert", save(tmp_path, sample()), "-o", out, "--static-mask", mask)
    assert kinds(done) == ["bad-static-mask"] and "N25km" in done.stderr
