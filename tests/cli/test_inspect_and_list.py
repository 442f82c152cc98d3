import json
import re

import pytest

from isccp2snowpex.synthetic.writer import File, labelled, simh
from tests.support import kinds, long_tape, run, sample, save, with_blocks
from tools.synthetic.containers import WRAPPERS, aws, stream

ROLES_1991 = [
    "volume_id",
    "table_of_contents",
    "longitudes",
    "surface_type",
    "topography",
    *["data"] * 3,
]


def test_inspect_lists_every_physical_file(tmp_path):
    done = run("inspect", "--json", save(tmp_path, WRAPPERS["gzip"](aws(labelled(sample("1991"))))))
    report = json.loads(done.stdout)
    files = [(file["blocks"], file["bytes"], file["role"]) for file in report["tape_files"]]
    assert files[:2] + files[-3:] == [
        (3, 240, "label"),
        (1, 13040, "volume_id"),
        (5, 65200, "data"),
        (2, 160, "label"),
        (0, 0, "empty"),
    ]
    assert [role for _, _, role in files[1::3]] == ROLES_1991
    assert (done.returncode, report["container"], report["layout"]) == (
        0,
        ["gzip", "AWS"],
        "IS 1991",
    )
    assert (report["labels"]["volume_serial"], report["gaps"], report["damage"]) == (
        "SYNTH1",
        ["1997-01-09"],
        [],
    )
    assert report["periods"][0]["sources"]["north_snow"] == "1996-12-29"


def test_a_stream_is_listed_as_the_files_that_it_was(tmp_path):
    report = json.loads(run("inspect", "--json", save(tmp_path, stream(sample("1991")))).stdout)
    assert [file["role"] for file in report["tape_files"]] == ROLES_1991


def test_inspect_exit_codes(tmp_path):
    damaged = run("inspect", save(tmp_path, simh(sample("c2"), bad=[(5, 9)])))
    assert damaged.returncode == 3 and re.search(
        r"record 10: .* \[damaged\]$", damaged.stdout, re.M
    )
    other = run("inspect", save(tmp_path, simh([File((bytes(range(200)),) * 3)])))
    assert other.returncode == 0 and "not ISCCP" in other.stdout
    nothing = run("inspect", save(tmp_path, b""))
    assert (nothing.returncode, kinds(nothing)) == (1, ["not-a-tape"])


def test_the_report_gives_each_message_with_its_kind_and_level(tmp_path):
    tape = with_blocks(sample("1991"), 6, lambda blocks: blocks.append(blocks[-1]))
    report = json.loads(run("inspect", "--json", save(tmp_path, simh(tape, bad=[(5, 1)]))).stdout)
    assert report["notices"] == [
        {"kind": "damaged", "level": "error", "text": report["damage"][0]},
        {"kind": "odd-record", "level": "warning", "text": report["warnings"][0]},
    ]


@pytest.mark.parametrize(
    ("what", "rows", "example"),
    [
        ("grids", 42, "N25km 6931 720 720 25000"),
        ("variables", 72, "71 ozone DU ozone"),
        ("layers", 11, "UID uint16"),
    ],
)
def test_list(what, rows, example):
    lines = [" ".join(line.split()) for line in run("list", what).stdout.splitlines()]
    assert len(lines) == rows + 1 and any(line.startswith(example) for line in lines)


def test_a_years_report_fits_a_screen_and_v_lists_all(tmp_path):
    tape = save(tmp_path, simh(labelled(long_tape(73))))
    short, long = (run("inspect", *flags, tape).stdout.splitlines() for flags in ([], ["-v"]))
    assert len(short) <= 24 and len(long) > 73 * 4
    assert any("1996-12-30 to 1997-12-29; 73 maps" in line for line in short)
    assert any(line.split()[:2] == ["passed", "land-mask"] for line in short)
