"""What a conversion does with stored rasters whose bytes have changed."""

import shutil

import pytest
import rasterio.shutil

from isccp2snowpex.synthetic.writer import simh
from tests.other_providers import place_of, write_raster
from tests.support import contents, convert, ease, flip_bit, kinds, original, run, sample, save

GRID = "N100km"


@pytest.fixture
def tape(tmp_path):
    return save(tmp_path, sample())


def test_damage_is_repaired_on_every_grid_and_reported_even_when_quiet(tape, out):
    convert(tape, out, grids=GRID, layers="all")
    sound = contents(out)
    damaged = [ease(out, "CIH", grid=GRID), next(out.glob("*/EASE*/*/*UID.tif"))]
    for path in damaged:
        flip_bit(path, 0.7)
    done = run("convert", "-q", tape, "-o", out, "--grid", "none")
    assert (done.returncode, kinds(done), contents(out)) == (0, ["repaired"], sound)
    assert all(path.name in done.stderr for path in damaged)


@pytest.mark.parametrize(
    "lose", [slice(0, 4096), slice(-4096, None), slice(None)], ids=["first", "last", "all"]
)
def test_a_zeroed_sector_is_damage_and_not_a_foreign_file(tape, out, lose):
    convert(tape, out, grids="none")
    sound, path = contents(out), original(out, "SCF")
    content = bytearray(path.read_bytes())
    content[lose] = bytes(len(content[lose]))
    path.write_bytes(content)
    assert kinds(convert(tape, out, grids="none")) == ["repaired"] and contents(out) == sound


@pytest.mark.parametrize("other", ["date", "layer", "grid", "hour"])
def test_a_copy_of_another_raster_is_written_again(tmp_path, tape, out, other):
    inputs = [tape, save(tmp_path, sample("c2"), "c2")]
    convert(inputs, out, grids=GRID)
    sound, clouds = contents(out), sorted(out.rglob("*CLD*"))
    source, target = {
        "date": (original(out, "SCF", "19970104"), original(out, "SCF")),
        "layer": (original(out, "SEB"), original(out, "SCF")),
        "grid": (ease(out, "SCF", grid=GRID), original(out, "SCF")),
        "hour": clouds,
    }[other]
    shutil.copyfile(source, target)
    assert convert(inputs, out, grids=GRID).written == (str(target),) and contents(out) == sound


def rewrite(path):
    rasterio.shutil.copy(path, path.with_name("lzw"), driver="GTiff", compress="lzw")
    path.with_name("lzw").replace(path)


@pytest.mark.parametrize("pattern", ["*SCF_1996*.tif", "*VAA.tif", "*UID.tif"])
def test_a_rewritten_raster_stays_until_overwrite(tape, out, pattern):
    convert(tape, out, grids="none")
    sound = contents(out)
    rewrite(next(out.rglob(pattern)))
    result = convert(tape, out, grids="none")
    assert (kinds(result), result.written) == ([], ()) and contents(out) != sound
    assert len(convert(tape, out, grids="none", overwrite=True).written) == 1
    assert contents(out) == sound


def test_a_better_copy_does_not_undo_a_users_change(tmp_path, tape, out):
    convert(save(tmp_path, simh(sample(), bad=[(4, 1)]), "damaged"), out, grids="none")
    rewrite(original(out, "SCF"))
    before = contents(out)
    assert kinds(convert(tape, out, grids="none")) == ["conflict"] and contents(out) == before


def test_the_teams_damaged_mask_is_not_replaced_by_the_tapes(tmp_path, tape, out):
    mask = write_raster(tmp_path / "mask.tif", 245, place_of("EPSG:4326", 0, 80, 1))
    convert(tape, out, grids="none", static_mask=mask)
    sound = contents(out)
    flip_bit(next(out.rglob("*STM.tif")), 0.9)
    result = convert(tape, out, grids="none")
    assert (kinds(result), result.written) == (["static-layers"], ())
    convert(tape, out, grids="none", static_mask=mask)
    assert contents(out) == sound
