"""Damaged, misplaced and rewritten rasters, verdicts, and a published folder's checksums."""

import hashlib
import io
import json
import random
import shutil
import subprocess
from datetime import date
from pathlib import Path

import numpy as np
import pytest
import rasterio

from isccp2snowpex.delivery import rasters
from isccp2snowpex.snowpex.seals import Seal, check_seal, ends_as_sealed
from isccp2snowpex.synthetic.sample import ice_snow_tape
from isccp2snowpex.synthetic.writer import simh
from isccp2snowpex.validation.check import check_path
from tests.other_providers import EUROPE, write_raster
from tests.support import (
    ALL_LAYERS,
    CENTRES,
    ORIGINAL,
    ROOT,
    contents,
    convert,
    ease,
    fails_with,
    kinds,
    original,
    run,
    run_process,
    sample,
    sample_maps,
    save,
    shifted_tape,
)
from tools.synthetic.tapes import tape_1991

CONTACT = {"contact_name": "Snow desk", "contact_email": "desk@example.org"}
OPTIONS = {"grids": "N100km", "layers": ALL_LAYERS, "variables": "8,63", **CONTACT}
FOREIGN = "OTHER_V01_QUM_20140925_D01_MAX.tif"


@pytest.fixture(scope="module")
def pattern(tmp_path_factory):
    """Tapes and their delivery. The second tape's own coasts give it a dated VAA."""
    folder = tmp_path_factory.mktemp("trust")
    later = tape_1991({date(1997, 1, 21): sample_maps()[CENTRES[0]]})
    tapes = [save(folder, tape, str(n)) for n, tape in enumerate([sample(), later, sample("c2")])]
    convert(tapes, folder / "out", **OPTIONS)
    return tapes, folder / "out"


@pytest.fixture
def good(pattern, out):
    return shutil.copytree(pattern[1], out)


@pytest.fixture
def older(out):
    return shutil.copytree(ROOT / "tests/stored/format-2/delivery", out)


def found(path, **options):
    findings = check_path(path, **options).findings
    return {(finding.severity.value, finding.rule, finding.file) for finding in findings}


def flipped(content, position, bit=0):
    return content[:position] + bytes([content[position] ^ 1 << bit]) + content[position + 1 :]


def flip(path, position, bit=0):
    path.write_bytes(flipped(path.read_bytes(), position, bit))


def spoil_tile(raster, path, band=1, overview=None):
    start = int(raster.get_tag_item("BLOCK_OFFSET_0_0", "TIFF", band, overview))
    with open(path, "r+b") as file:
        file.seek(start)
        file.write(b"\xff" * 8)


def places(content):
    """The signature, the directory, the seal, the other tags, the tiles and the ending."""
    seal, tags_end = content.index(b'<Item name="SEAL">'), content.index(b"</GDALMetadata>")
    end = len(content)
    edges = [(0, 8), (8, 200), (seal, seal + 52), (seal + 52, tags_end), (tags_end, end - 16)]
    return [*edges, (end - 16, end)]


@pytest.mark.parametrize("place", range(6))
def test_a_flipped_bit_in_any_raster_is_named_and_repaired(pattern, good, place):
    sound, paths, chance = contents(good), sorted(good.rglob("*.tif")), random.Random(place)
    for layer in (*ALL_LAYERS.split(","), "CLD", "UID", "STM", "VAA_1997", "19970119_VAA"):
        assert any(layer in path.name for path in paths), layer
    for path in paths:
        flip(path, chance.randrange(*places(path.read_bytes())[place]), chance.randrange(8))
    done = run("validate", good)
    assert (done.returncode, done.stderr) == (1, "")
    assert [path for path in paths if f"{path}: fault" not in done.stdout] == []
    convert(pattern[0], good, **OPTIONS)
    assert [path for path, content in contents(good).items() if content != sound[path]] == []


def test_every_bit_breaks_the_seal(pattern):
    content = min((path.read_bytes() for path in pattern[1].rglob("*.tif")), key=len)
    assert check_seal(content) is Seal.HOLDS
    damaged = (flipped(content, at, bit) for at in range(len(content)) for bit in range(8))
    assert set(map(check_seal, damaged)) == {Seal.BROKEN}


@pytest.mark.parametrize("is_large", [False, True])
def test_no_damaged_raster_is_opened(good, monkeypatch, is_large):
    if is_large:
        monkeypatch.setattr(rasters, "_SMALL", 100)
        monkeypatch.setattr(rasters, "_HEAD", 100)
    content = original(good, "SCF").read_bytes()
    damaged = [flipped(content, start + 1) for start, _ in places(content)]
    for number, version in enumerate([*damaged, content[:-1]]):
        with fails_with("bad-raster"), rasters.open_raster(save(good, version, f"{number}.tif")):
            pass
    with rasters.open_raster(original(good, "SCF")) as raster:
        assert raster.seal is Seal.HOLDS


def test_a_large_foreign_raster_is_not_searched_for_a_seal(out, monkeypatch):
    path, searched = write_raster(out / FOREIGN, np.zeros((1500, 1500)), EUROPE), []
    monkeypatch.setattr(rasters, "check_seal", lambda part: searched.append(part) or Seal.ABSENT)
    for _ in range(2):
        with rasters.open_raster(path) as raster:
            assert raster.seal is Seal.ABSENT
    assert 0 < sum(map(len, searched)) < path.stat().st_size / 2


def test_stats_refuses_a_map_whose_tags_are_damaged(good):
    path = ease(good, "SCF", grid="N100km")
    flip(path, path.read_bytes().index(b"PERIOD_END"))
    done = run("stats", path.parent.parent)
    assert kinds(done, "error") == ["bad-raster"] and path.name in done.stderr


@pytest.mark.parametrize(
    "source, target",
    [
        ("QUM_19961230*.tif", "QUM_19970104*.tif"),
        ("CIH_19961230*.tif", "CIL_19961230*.tif"),
        ("SIC_19961230*.tif", "SIC_19970104*.tif"),
        ("CLD_*H03.tif", "CLD_*ALL.tif"),
    ],
)
def test_a_raster_under_another_name_is_a_fault(good, source, target):
    source, target = (next(good.rglob(f"ORIG*/**/*{name}")) for name in (source, target))
    shutil.copy(source, target)
    assert found(good) == {("fault", "raster-name", str(target))}
    assert ("fault", "raster-name", str(target)) in found(target)


def test_an_older_raster_of_another_date_is_a_fault(older):
    source, target = sorted(older.glob("ISCCP/ORIG*/*/*SCF*.tif"))
    shutil.copy(source, target)
    assert found(older) == {("fault", "raster-name", str(target))}


@pytest.mark.parametrize(
    "command",
    [
        "gdal_translate -q -co COMPRESS=LZW {copy} {path}",
        "gdal_translate -q -of COG {copy} {path}",
        "gdaladdo -q -r nearest {path} 2 4",
    ],
)
def test_a_raster_that_gdal_has_rewritten_is_used_with_a_warning(good, tmp_path, command):
    if not shutil.which(command.split()[0]):
        pytest.skip("GDAL's programs are not installed")
    path = ease(good, "SCF", grid="N100km")
    before, copy = run("stats", path.parent.parent).stdout, shutil.copy(path, tmp_path)
    subprocess.run([word.format(copy=copy, path=path) for word in command.split()], check=True)
    assert found(path.parent) == {("warning", "rewritten", str(path))}
    assert run("stats", path.parent.parent).stdout == before != ""
    path.write_bytes(path.read_bytes()[:-40])
    assert ("fault", "raster-format", str(path)) in found(path)


@pytest.mark.parametrize("options", [{}, {"predictor": 2}])
def test_a_foreign_overview_must_be_readable(out, options):
    pixels = np.arange(64 * 64).reshape(64, 64) % 7
    path = write_raster(out / FOREIGN, pixels, EUROPE | {"compress": "deflate"} | options)
    first_length = path.stat().st_size
    with rasterio.open(path, "r+") as raster:
        raster.build_overviews([2])
    fault, content = ("fault", "raster-format", str(path)), path.read_bytes()
    assert fault not in found(path)
    with rasterio.open(path) as raster:
        spoil_tile(raster, path, overview=0)
    assert fault in found(path)
    path.write_bytes(content[: first_length + 4])
    assert fault in found(path)


def test_every_band_of_an_older_cloud_file_is_read(older):
    path = next(older.glob("extra/*/ORIG*/**/*CLD*"))
    with rasterio.open(path) as raster:
        spoil_tile(raster, path, band=raster.count)
    assert found(older) == {("fault", "raster-format", str(path))}


def test_an_older_raster_whose_width_is_damaged_is_a_fault(older):
    path = next(older.glob("ISCCP/ORIG*/*/*STM.tif"))
    flip(path, 20)  # the third byte of the first tag's value
    assert found(older) == {("fault", "raster-format", str(path))}


def test_bytes_that_gdal_cannot_log_give_no_traceback(older, eager_site):
    paths = sorted(older.glob("ISCCP/ORIG*/*/*SCF*.tif"))
    for path in paths:
        path.write_bytes(path.read_bytes().replace(b"<Item name=", b"<It\xe5m name=", 1)[:-9])
    for words in (["validate", older, "-j", 2], ["stats", paths[0].parent]):
        done = run_process(*words)
        assert done.returncode and "Unicode" not in done.stderr
        assert paths[0].name in done.stdout + done.stderr


def test_a_failed_check_is_one_warning_with_its_dates(tmp_path, out):
    convert(save(tmp_path, shifted_tape()), out, grids="N100km", **CONTACT)
    (finding,) = [item for item in check_path(out).findings if "registration" in item.found]
    assert (finding.severity, finding.rule) == ("warning", "failed-check")
    assert all(word in finding.found for word in ("1 map", "1996-12-30", "1997-01-03"))


def test_synthetic_data_is_a_note(good):
    path = original(good, "SCF")
    with rasterio.open(path, "r+") as raster:
        raster.update_tags(SYNTHETIC="yes")
    assert found(path) == {("note", "synthetic", str(path)), ("warning", "rewritten", str(path))}


def test_each_synthetic_version_has_one_note_on_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tape = save(tmp_path, simh(ice_snow_tape([date(1996, 8, 3)], b"SYNTHETIC")), "sample.tap")
    for version in (1, 2):
        convert(tape, "out", **OPTIONS, product_version=version)
    notes = [(each.rule, each.file, each.count) for each in check_path(Path("out")).findings]
    assert notes == [("synthetic", f"out/ISCCP/EASE2_GRID_N100km/V0{n}", 1) for n in (1, 2)]


def test_a_files_ending_tells_whether_it_was_sealed(good):
    content = original(good, "SCF").read_bytes()
    assert ends_as_sealed(io.BytesIO(content))
    assert ends_as_sealed(io.BytesIO(flipped(content, 20)))
    for other in (content[:-1], content[1:], content + b"\0", b"sealed", b""):
        assert not ends_as_sealed(io.BytesIO(other))


def test_only_our_rasters_are_judged_in_extra(good):
    for name in ("extra/notes.txt", "extra/receipts/damaged.json"):
        save(good, b"\xff", name)
    for path in (good, good / "extra", good / "extra/receipts", good / "extra/ISCC2"):
        assert found(path) == set()
    save(good, b"\xff", "extra/mine.tif")
    assert found(good) == set()
    for folder in (*good.glob("ISCC*"), *good.glob("extra/ISCC*")):
        shutil.rmtree(folder)
    assert found(good) == {("warning", "delivery", str(good))}


def test_xml_files_of_one_form_are_each_checked(good):
    path = original(good, "SCF", "19970104", "xml")
    text = path.read_text()
    for old, new, rule in [
        ("SCF_19970104", "SCF_19961230", "metadata-name"),
        ("19970108T", "19970107T", "metadata-time"),
        ("19970108T", "1997T", "metadata-schema"),
        (">-180.0<", ">-179.0<", "metadata-corners"),
    ]:
        path.write_text(text.replace(old, new))
        assert found(good / ORIGINAL) == {("fault", rule, str(path))}


def test_each_difference_from_the_checksums_is_a_warning(good):
    for name in ("README.md", "inventory.csv", "catalog.json", "stac/EASE2_GRID/item.json"):
        save(good, b"{}", name)
    files = [path for path in good.rglob("*") if path.is_file() and path.suffix != ".lock"]
    lines = [
        f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.relative_to(good).as_posix()}\n"
        for path in files
    ]
    (good / "SHA256SUMS").write_text("".join(lines))
    assert found(good) == set()
    (good / "catalog.json").unlink()
    new = [save(good, b"new", name) for name in ["README.md", *map(str, range(25))]]
    expected = {str(path) for path in (good / "catalog.json", *new)}
    findings = json.loads(run("validate", "--json", good).stdout)["findings"]
    assert {(item["severity"], item["rule"], item["file"]) for item in findings} == {
        ("warning", "checksums", path) for path in expected
    }
    assert run("validate", good).stdout.count(": warning: ") == 20
    assert found(good, with_checksums=False) == set()
    for damaged in ("no checksum\n", f"{'0' * 64}  ../outside\n"):
        (good / "SHA256SUMS").write_text(damaged)
        assert found(good) == {("warning", "checksums", str(good / "SHA256SUMS"))}
