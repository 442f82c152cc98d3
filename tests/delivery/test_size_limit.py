"""A GeoTIFF that declares far more pixels than any product has."""

import pytest
import rasterio

from tests.other_providers import place_of
from tests.support import kinds, run, sample, save


@pytest.mark.parametrize("command", ["validate", "stats", "compare", "preview", "convert"])
def test_every_command_refuses_it(tmp_path, command):
    folder, place = tmp_path / "huge", place_of("EPSG:4326", -180, 90, 1.8e-4)
    folder.mkdir()
    path = folder / "OTHER_V01_SCF_20140925_D01_MAX.tif"
    layout = {"tiled": True, "blockxsize": 16384, "blockysize": 16384, "sparse_ok": True}
    with rasterio.open(
        path, "w", "GTiff", 2_000_000, 1_000_000, 1, dtype="uint8", **place, **layout
    ):
        pass
    arguments = {
        "compare": (folder, folder),
        "preview": (path, "-o", tmp_path / "map.png"),
        "convert": (save(tmp_path, sample()), "-o", tmp_path / "out", "--static-mask", path),
    }
    done = run(command, *arguments.get(command, (folder,)))
    assert done.returncode and "2,000,000 x 1,000,000" in done.stdout + done.stderr
    assert command == "validate" or kinds(done, "error") == ["too-large"]
