"""Every way to read a delivery gives the caveats of the periods that it uses, once each."""

import warnings
from datetime import date

import numpy as np
import pytest
import xarray

from isccp2snowpex.delivery.caveats import dated_caveats
from isccp2snowpex.delivery.choice import all_series
from isccp2snowpex.pictures.preview import draw_preview
from isccp2snowpex.synthetic.writer import tape_1996
from tests.other_providers import product
from tests.support import (
    CENTRES,
    ROOT,
    convert,
    kinds,
    long_tape,
    original,
    run,
    sample,
    sample_maps,
    save,
)
from tools.synthetic.tapes import tape_1991

SMALL = {"grids": "none", "layers": "SCF"}
SIBERIA = "--at=62,129"


def dataset_caveats(out):
    """The warnings that opening a delivery raises, which must also be its attribute."""
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", UserWarning)
        dataset = xarray.open_dataset(out, engine="snowpex")
    texts = [str(each.message) for each in raised if each.category is UserWarning]
    assert dataset.attrs.get("caveats", "").splitlines() == texts
    return [text.rpartition("[")[2][:-1] for text in texts]


@pytest.fixture(scope="module")
def failed(tmp_path_factory):
    """A sound period from 1996-12-30 and a shifted one from 1997-01-04, on two grids."""
    folder = tmp_path_factory.mktemp("failed")
    sound, shifted = (sample_maps()[day] for day in CENTRES[:2])
    tape = tape_1996({CENTRES[0]: sound, CENTRES[1]: np.roll(shifted, 1)})
    convert(save(folder, tape), folder / "out", grids="N100km", layers="SCF")
    return folder / "out"


@pytest.mark.parametrize("command", ["stats", "extract", "compare", "export"])
def test_a_failed_check_is_told_once_and_only_for_its_period(failed, tmp_path, command):
    more = {"extract": [SIBERIA], "compare": [failed], "export": ["-o", tmp_path / "x.nc"]}
    words = (command, failed, *more.get(command, []))
    done = run(*words)
    assert (done.returncode, kinds(done)) == (0, ["failed-check"])
    assert "registration" in done.stderr and "1997-01-04" in done.stderr
    assert kinds(run(*words, "--end=1996")) == []


def test_only_the_paired_periods_of_a_reference_count(failed, tmp_path, out):
    convert(save(tmp_path, sample()), out, **SMALL)
    done = run("compare", out, failed, "--hemisphere=north", "--end=1997-01-04")
    assert kinds(done) == ["failed-check"] and "reference" in done.stderr
    assert kinds(run("compare", out, failed, "--hemisphere=north", "--end=1996")) == []


def test_the_dataset_and_the_export_keep_the_caveats(failed, tmp_path):
    assert dataset_caveats(failed) == ["failed-check"]
    done = run("export", failed, "-o", tmp_path / "x.nc")
    with xarray.open_dataset(tmp_path / "x.nc") as exported:
        assert done.stderr == f"isccp2snowpex: warning: {exported.attrs['caveats']}\n"


def test_a_picture_names_the_check_that_its_map_failed(failed, tmp_path):
    picture = tmp_path / "map.svg"
    assert kinds(draw_preview(original(failed, "SCF", "19970104"), picture, None)) == [
        "failed-check"
    ]
    assert "registration" in picture.read_text()


def test_every_picture_of_synthetic_data_says_so(tmp_path, out):
    run("sample", tmp_path / "sample.tap")
    convert(tmp_path / "sample.tap", out, end=date(1996, 8, 1), **SMALL)
    for words in (("stats", out), ("compare", out, out, "--hemisphere=north")):
        picture = tmp_path / f"{words[0]}.svg"
        assert kinds(run(*words, "--plot", picture)) == ["synthetic"]
        assert "Synthetic" in picture.read_text()
    static_layer = next(out.rglob("*_VAA.tif"))
    assert kinds(draw_preview(static_layer, tmp_path / "vaa.svg", None)) == ["synthetic"]
    assert "Synthetic" in (tmp_path / "vaa.svg").read_text()


def test_rough_coasts_concern_areas_and_coastal_places_until_the_remedy(tmp_path, out):
    tape = save(tmp_path, sample("1991"))
    convert(tape, out, **SMALL)
    done = run("stats", out)
    assert kinds(done) == ["rough-coasts"] and "--land-mask built-in" in done.stderr
    with pytest.warns(UserWarning, match="rough-coasts"):
        land = xarray.open_dataset(out, engine="snowpex").valid_percent
    coast = land.isel(dict(zip("yx", np.argwhere(land.values == 50)[0], strict=True)))
    on_coast = run("extract", out, f"--at={float(coast.y)},{float(coast.x)}")
    assert (kinds(on_coast), kinds(run("extract", out, SIBERIA))) == (["rough-coasts"], [])
    convert(tape, out, land_mask="built-in", overwrite=True, **SMALL)
    assert kinds(run("stats", out)) == []


def test_a_change_of_source_concerns_only_sea_ice_from_both_sources(tmp_path, out):
    older = save(tmp_path, tape_1991({date(1988, 1, 3): sample_maps()[CENTRES[0]]}), "older")
    newer = save(tmp_path, long_tape(5))
    convert([older, newer], out, grids="none", layers="SCF,SIC", land_mask="built-in")
    assert kinds(run("stats", out, "--sea-ice")) == ["change-of-source"]
    assert kinds(run("stats", out, "--sea-ice", "--start=1996")) == []
    assert kinds(run("stats", out)) == []
    assert dataset_caveats(out) == ["change-of-source"]
    (caveat,) = dated_caveats(all_series(out))
    from_ssmi = [date(1996, 12, 30), *(date(1997, 1, day) for day in (4, 9, 14, 19))]
    assert sorted(caveat.dates.values()) == [[date(1988, 1, 1)], from_ssmi]


@pytest.mark.parametrize(
    "cover, maa, is_clipped",
    [([50, 1], [80, 0], True), ([50, 255], [81, 0], True), ([50, 0], [80, 0], False)],
)
def test_values_beyond_the_valid_area_are_told(tmp_path, out, cover, maa, is_clipped):
    product(out, {"20140925_D01": [cover]}, VAA=[[80, 0]], MAA=[maa])
    for words in (("stats", out), ("compare", out, out), ("export", out, "-o", tmp_path / "x.nc")):
        assert kinds(run(*words)) == ["partial-grid", *["clipped-values"] * is_clipped]


@pytest.mark.parametrize("format_version", [1, 2])
def test_sound_deliveries_of_older_formats_have_no_caveats(format_version):
    stored = ROOT / f"tests/stored/format-{format_version}/delivery"
    assert dated_caveats(all_series(stored)) == []
