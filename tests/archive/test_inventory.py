import csv
import hashlib
import io
import json
from datetime import date

import pytest

from isccp2snowpex.archive.inventory import inventory_csv, take_inventory
from isccp2snowpex.synthetic.writer import simh
from tests.other_providers import place_of, product
from tests.support import (
    ROOT,
    convert,
    ease,
    kinds,
    long_tape,
    original,
    run,
    sample,
    save,
    shifted_tape,
    with_blocks,
)


def table(text, *columns):
    rows = csv.DictReader(io.StringIO(text, newline=""))
    return [tuple(row[column] for column in columns) for row in rows]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    convert(save(folder, simh(sample()), "first.tap"), folder / "out", grids=["N100km"])
    return folder


@pytest.fixture
def receipt(delivery):
    (path,) = delivery.glob("extra/receipts/*")
    return path


def test_each_state_with_its_input(made, delivery, tmp_path):
    later = with_blocks(long_tape(1, date(1997, 2, 5)), 4, lambda blocks: blocks.pop(1))
    convert(save(tmp_path, simh(later), "later.tap"), delivery, grids=["N100km"])
    done = run("inventory", delivery)
    assert table(done.stdout, "start", "days", "state", "lost_records", "synthetic", "input") == [
        ("1996-12-30", "5", "complete", "none", "no", "first.tap"),
        ("1997-01-04", "5", "complete", "none", "no", "first.tap"),
        ("1997-01-09", "5", "no-map", "", "", ""),
        ("1997-01-14", "5", "complete", "none", "no", "first.tap"),
        ("1997-01-19", "15", "missing", "", "", ""),
        ("1997-02-03", "5", "partial", "2", "no", "later.tap"),
    ]
    digest = hashlib.sha256((made / "first.tap").read_bytes()).hexdigest()
    assert table(done.stdout, "input_sha256", "failed_checks")[0] == (digest, "none")
    assert (done.returncode, kinds(done), done.stderr.count("\n")) == (0, [], 1)


def test_a_failed_check(tmp_path, out):
    convert(save(tmp_path, shifted_tape()), out, grids=[])
    assert "registration" in take_inventory(out).rows[0].failed_checks


@pytest.mark.parametrize("number", [1, 2])
def test_older_formats_do_not_record_their_checks(number):
    done = run("inventory", ROOT / f"tests/stored/format-{number}/delivery")
    assert table(done.stdout, "product", "days", "state", "lost_records", "failed_checks") == [
        ("ISCC2", "29", "complete", "none", ""),
        ("ISCCP", "5", "complete", "none", ""),
        ("ISCCP", "5", "no-map", "", ""),
        ("ISCCP", "5", "complete", "none", ""),
    ]


def test_another_provider(out):
    maps = {name: [[0, 100]] for name in ("20040101_D01", "20040101_D07", "20040110_D01")}
    product(out, maps, place_of("EPSG:6931", 0, 0, 100_000))
    assert table(run("inventory", out).stdout, "start", "days", "state", "lost_records") == [
        ("2004-01-01", "1", "complete", ""),
        ("2004-01-01", "7", "complete", ""),
        ("2004-01-08", "2", "missing", ""),
        ("2004-01-10", "1", "complete", ""),
    ]


@pytest.mark.parametrize("harm", ["bit", "cut", "other date", "other layer", "gone"])
def test_a_harmed_raster_is_named_and_not_complete(delivery, harm):
    path = ease(delivery, "SEB", grid="N100km")
    content = path.read_bytes()
    path.unlink()
    if harm != "gone":
        harmed = {
            "bit": content[:-40] + bytes([content[-40] ^ 1]) + content[-39:],
            "cut": content[:-40],
            "other date": ease(delivery, "SEB", "19970104", grid="N100km").read_bytes(),
            "other layer": original(delivery, "SCF").read_bytes(),
        }
        path.write_bytes(harmed[harm])
    rows, notices = take_inventory(delivery)
    assert [row.state for row in rows] == ["partial", "complete", "no-map", "complete"]
    assert kinds(notices) == ["missing-layer" if harm == "gone" else "bad-raster"]
    assert path.stem in notices[0].text


def test_the_earliest_receipt_for_the_stored_map_counts(delivery, receipt):
    for name, year, is_right in (("never", 2001, False), ("early", 2002, True), ("a", 2003, True)):
        content = json.loads(receipt.read_text()) | {"time": f"{year}-01-01T00:00:00Z"}
        content["files"][0]["name"] = name
        for supplied in [] if is_right else content["files"][0]["maps"]:
            supplied["sha256"] = "0" * 64
        receipt.with_name(f"{name}.json").write_text(json.dumps(content))
    assert take_inventory(delivery).rows[0].input == "early"


def test_each_damaged_receipt_is_named_once(delivery, receipt):
    good = json.loads(receipt.read_text())
    contents = [
        b"",
        b"\xff\0\xfe",
        b"[" * 100_000,
        b"null",
        receipt.read_bytes() + b" " * (8 << 20),
    ]
    for change in ({"time": 5}, {"time": "2001-01-01"}, {"files": "x"}, {"product": []}):
        contents.append(json.dumps(good | change).encode())
    for number, content in enumerate(contents):
        receipt.with_name(f"bad{number}.json").write_bytes(content)
    receipt.with_name("bad9.json").mkdir()
    rows, notices = take_inventory(delivery)
    assert kinds(notices) == ["bad-receipt"] * 10 and rows[0].input == "first.tap"
    assert all(f"bad{number}.json" in notice.text for number, notice in enumerate(notices))


@pytest.mark.parametrize(
    ("name", "cell"),
    [("=1+1", "'=1+1"), ('a,"b"\r\nc', 'a,"b"\r\nc'), ("\udcff\ud800é", "\\udcff\\ud800é")],
    ids=["formula", "quotes", "surrogates"],
)
def test_names_stay_text(delivery, receipt, name, cell):
    receipt.write_text(receipt.read_text().replace('"first.tap"', json.dumps(name)))
    assert table(inventory_csv(take_inventory(delivery).rows), "input")[0] == (cell,)


def test_a_folder_without_maps(tmp_path):
    for path, kind in ((tmp_path, "not-a-delivery"), (tmp_path / "absent", "unreadable")):
        done = run("inventory", path)
        assert (done.returncode, kinds(done), done.stdout) == (1, [kind], "")
