"""Each tape that supplies a map leaves a record of the files that it came from."""

import hashlib
import json
from pathlib import Path

import pytest

from isccp2snowpex import Uncertainty, __version__
from isccp2snowpex.synthetic.writer import simh
from tests.support import convert, original, run_process, sample, save, tags
from tools.synthetic.containers import as_members, zipped

STARTS = ["1996-12-30", "1997-01-04", "1997-01-14"]


def receipts(out):
    return [json.loads(path.read_bytes()) for path in sorted(out.glob("extra/receipts/*"))]


def described(file):
    return file["name"], file["size"], file["sha256"], [each["start"] for each in file["maps"]]


@pytest.mark.parametrize("form", [simh, lambda tape: zipped(as_members(tape))])
def test_a_receipt_names_the_file_and_its_maps(tmp_path, out, form):
    content = form(sample())
    path = save(tmp_path, content, 'private/Schnee "97"\udcff.bin')
    options = {"land_mask": path, "uncertainty": Uncertainty(3), "grids": ["none"]}
    result = convert(path, out, **options)
    (receipt,) = receipts(out)
    (file,) = receipt["files"]
    assert described(file) == (path.name, len(content), hashlib.sha256(content).hexdigest(), STARTS)
    assert file["maps"][0]["sha256"] == tags(original(out, "SCF"))["MAP_SHA256"]
    # The tests set SOURCE_DATE_EPOCH to 1,700,000,000 seconds.
    assert (receipt["time"], receipt["software_version"]) == ("2023-11-14T22:13:20Z", __version__)
    assert receipt["options"]["grids"] == ["none"] and "private" not in json.dumps(receipt)
    assert {Path(written).suffix for written in result.written} == {".tif", ".xml"}


def test_a_folder_has_a_file_for_each_map(tmp_path, out):
    convert(save(tmp_path, sample()), out, grids="none")
    (receipt,) = receipts(out)
    assert list(map(described, receipt["files"])) == [
        (f"file00{number}", 41600, hashlib.sha256(file.data).hexdigest(), [start])
        for number, file, start in zip((5, 6, 7), sample()[4:], STARTS, strict=True)
    ]


def test_a_pipe_is_measured_as_it_is_read(out):
    content = simh(sample())
    run_process("convert", "-", "-o", out, "--grid", "none", input=content)
    expected = "standard input", len(content), hashlib.sha256(content).hexdigest(), STARTS
    assert described(receipts(out)[0]["files"][0]) == expected


def test_only_what_is_written_gets_a_receipt(tmp_path, out):
    damaged = save(tmp_path, simh(sample(), bad=[(5, 1)]), "damaged")
    whole = save(tmp_path, simh(sample()), "whole")
    convert(whole, out, grids="none", dry_run=True)
    for tape in (damaged, whole, whole, damaged):
        convert(tape, out, grids="none", overwrite=True)
    supplied = [described(file) for receipt in receipts(out) for file in receipt["files"]]
    assert [(name, starts) for name, *_, starts in supplied] == [
        ("damaged", STARTS),
        ("whole", STARTS[1:2]),
    ]


def test_a_damaged_receipt_does_not_disturb_a_conversion(tmp_path, out):
    tape = save(tmp_path, sample())
    convert(tape, out, grids="none", end="1996")
    next(out.glob("extra/receipts/*")).write_bytes(b"\xff{")
    assert convert(tape, out, grids="none").exit_code == 0
