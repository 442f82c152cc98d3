"""What a released version wrote, or read as its config, must work in every later one.

Each folder of `stored/` was written from `stored_tapes` with the config file in it.
"""

import re
import shutil
from datetime import date
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from isccp2snowpex import __version__
from isccp2snowpex.snowpex.provenance import from_tags
from isccp2snowpex.synthetic.sample import CENTRES, ice_snow_tape
from isccp2snowpex.synthetic.weather import cells
from isccp2snowpex.synthetic.writer import tape_1996
from isccp2snowpex.validation.check import check_path
from tests.support import ROOT, contents, kinds, pixels, run, save, tags
from tools.synthetic.tapes import c2_counts, tape_c2

STORED = ROOT / "tests" / "stored"
CODES = np.where(cells(180).latitude > 45, 70, 60)
LAND = np.where(cells(180).longitude < 90, 100, 0)


def stored_tapes(folder):
    """Without random numbers or the built-in mask, so that they never change."""
    ice_snow = tape_1996({date(1997, 1, 1): CODES, date(1997, 1, 11): CODES}, LAND)
    month, land = date(1988, 2, 1), np.where(cells(72).longitude < 90, 100, 0)
    counts = c2_counts(month)
    counts[:, 4], counts[:, 62] = np.where(land, 2, 1), np.where(cells(72).latitude > 45, 80, 0)
    counts[:, 8] = 59
    return [save(folder, ice_snow, "is"), save(folder, tape_c2({month: counts}, [], land), "c2")]


def convert_with(stored, tapes, out, *flags):
    """Returns what it printed, and how often it advised --overwrite."""
    done = run("convert", *tapes, "--config", STORED / stored / "config.toml", "-o", out, *flags)
    assert done.returncode == 0, done.stderr
    return done.stdout, kinds(done).count("older-rules")


@pytest.mark.parametrize(("stored", "advice"), [("format-1", 1), ("format-2", 0), ("format-3", 0)])
def test_a_stored_delivery_and_config_are_taken_as_they_are(tmp_path, out, stored, advice):
    shutil.copytree(STORED / stored / "delivery", out)
    assert convert_with(stored, stored_tapes(tmp_path), out) == ("", advice)
    assert contents(out) == contents(STORED / stored / "delivery")
    # The maps are far from plausible, which only format 3 records.
    expected = {"failed-check"} if stored == "format-3" else set()
    assert {finding.rule for finding in check_path(out).findings} == expected


def test_the_current_format_is_still_made_with_the_same_pixels_and_tags(tmp_path, out):
    convert_with("format-3", stored_tapes(tmp_path), out)
    second, third = (STORED / name / "delivery" for name in ("format-2", "format-3"))
    assert contents(out).keys() == contents(second).keys() == contents(third).keys()
    incidental = {"SEAL": "", "SOFTWARE_VERSION": ""}
    for name in (name for name in contents(out) if name.endswith(".tif")):
        assert np.array_equal(pixels(out / name), pixels(second / name), equal_nan=True), name
        assert tags(out / name) | incidental == tags(third / name) | incidental


def test_a_new_version_alone_rewrites_nothing_even_with_overwrite(tmp_path, out):
    shutil.copytree(STORED / "format-3" / "delivery", out)
    assert convert_with("format-3", stored_tapes(tmp_path), out, "--overwrite") == ("", 0)
    assert contents(out) == contents(STORED / "format-3" / "delivery")


def test_maps_of_two_versions_make_one_series(tmp_path, out):
    shutil.copytree(STORED / "format-3" / "delivery", out)
    before = contents(out)
    later = save(tmp_path, tape_1996({date(1997, 1, 16): CODES}, LAND), "later")
    written, _ = convert_with("format-3", [*stored_tapes(tmp_path), later], out)
    assert before.items() < contents(out).items()
    rasters = [path for path in written.split() if path.endswith(".tif")]
    assert {tags(path)["SOFTWARE_VERSION"] for path in rasters} == {__version__}
    document = next(Path(path) for path in written.split() if path.endswith("SCF.xml"))
    assert f"<softwareVersion>{__version__}<" in document.read_text()

    for command in (["stats"], ["export", "-o", tmp_path / "all.nc"]):
        done = run(*command, out, "--product", "ISCCP")
        assert (done.returncode, set(kinds(done))) == (0, {"failed-check"})
    with netCDF4.Dataset(tmp_path / "all.nc") as file:
        assert file.source_software_version == f"0.1.0, {__version__}"
        assert f"isccp2snowpex {__version__} " in file.history


@pytest.mark.parametrize(("stored", "is_older"), [("format-1", 1), ("format-2", 0)])
def test_an_older_delivery_is_extended_and_renewed(tmp_path, out, stored, is_older):
    shutil.copytree(STORED / stored / "delivery", out)
    before = contents(out)
    later = save(tmp_path, tape_1996({date(1997, 1, 16): CODES}, LAND), "later")
    written, advice = convert_with(stored, [later], out)
    assert advice == is_older and before.items() < contents(out).items()
    assert {tags(path)["DELIVERY_FORMAT"] for path in written.split() if "tif" in path} == {"3"}

    tapes = [*stored_tapes(tmp_path), later]
    assert convert_with(stored, tapes, out, "--overwrite")[1] == 0
    convert_with(stored, tapes, tmp_path / "fresh")
    rasters = [
        {name: data for name, data in contents(each).items() if "tif" in name}
        for each in (out, tmp_path / "fresh")
    ]
    assert rasters[0] == rasters[1]
    assert convert_with(stored, tapes, out) == ("", 0)


def test_the_sample_of_an_earlier_release_is_known_by_its_name():
    old_tags = tags(next((STORED / "format-2").rglob("ISCCP_V02_SCF*.tif")))
    assert from_tags(old_tags).is_synthetic is None
    (name,) = re.findall(rb"GPC\.IS[\w.]+", ice_snow_tape(CENTRES)[0].data)
    assert from_tags(old_tags | {"TAPE_DESIGNATOR": name.decode()}).is_synthetic


def test_a_failing_map_does_not_replace_one_whose_verdict_is_not_recorded(tmp_path, out):
    shutil.copytree(STORED / "format-2" / "delivery", out)
    other = save(tmp_path, tape_1996({date(1997, 1, 1): np.roll(CODES, 500)}, LAND))
    config = STORED / "format-2" / "config.toml"
    done = run("convert", other, "--config", config, "-o", out, "--overwrite")
    assert (done.returncode, kinds(done, "error")) == (3, ["conflict"])
    assert contents(out) == contents(STORED / "format-2" / "delivery")
