import codecs
import json
import os
import pty
import random
import re
import shutil
import sqlite3
import subprocess
import sys

import pytest
from lxml import etree

from isccp2snowpex import __version__
from isccp2snowpex.synthetic.writer import File, simh
from tests.support import (
    PROGRAM,
    ROOT,
    contents,
    ease,
    kinds,
    original,
    poke,
    run,
    run_process,
    sample,
    save,
    with_blocks,
)
from tools.synthetic.containers import CONTAINERS, WRAPPERS, zipped


@pytest.fixture
def tape(tmp_path):
    return save(tmp_path, sample())


def test_paths_on_standard_output_and_one_warning(tape, out):
    done = run("convert", tape, tape / "file005", "-o", out)
    assert done.returncode == 0
    assert sorted(done.stdout.splitlines()) == sorted(str(out / name) for name in contents(out))
    assert done.stderr.count("\n") == 1 and kinds(done, "warning") == ["no-contact"]
    again = run("convert", tape, "-o", out, "-v")
    assert again.stdout == "" and "1997-01-09 snow: missing, unchanged" in again.stderr


def test_quiet_leaves_only_errors(tmp_path, out):
    done = run("convert", "-q", save(tmp_path, sample()[4].data), "-o", out)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_json_and_one_bad_input_among_good_ones(tmp_path, tape, out):
    done = run(
        "convert",
        "--json",
        save(tmp_path, b"", "empty"),
        tape,
        "-o",
        out,
        "--start",
        "1997-01-09",
        "--grid",
        "none",
    )
    bad, good = map(json.loads, done.stdout.splitlines())
    assert done.returncode == 3 and len(bad["errors"]) == 1
    assert bad["notices"] == [{"kind": "not-a-tape", "level": "error", "text": bad["errors"][0]}]
    assert list(good) == [
        "input",
        "designator",
        "layout",
        "periods",
        "written",
        "warnings",
        "errors",
        "failed_checks",
        "notices",
    ]
    assert good["periods"][1] == {
        "start": "1997-01-14",
        "days": 5,
        "content": "snow",
        "quality": "whole",
        "action": "written",
    }
    assert (good["layout"], len(good["periods"]), len(good["written"])) == ("IS 1996", 2, 11)


BAD_INPUTS = {
    "empty": ("not-a-tape", b""),
    "zeros": ("not-a-tape", bytes(41600)),
    "noise": ("not-a-tape", random.Random(0).randbytes(50000)),
    "noise of a data file's size": ("not-a-tape", random.Random(0).randbytes(65200)),
    "web page": ("not-a-tape", b"<!DOCTYPE html>\n<html><body>Please log in</body></html>"),
    "text": ("not-a-tape", b"hello there\n"),
    "a piece of a record": ("cut-short", sample()[4].data[:1000]),
    "impossible date": ("damaged", with_blocks(sample(), 4, poke(6, 2, 30))[4].data),
    "cut ZIP": ("corrupt-archive", zipped({"a": b"a" * 100})[:60]),
    "cut gzip": ("cut-short", b"\x1f\x8b\x08\0"),
    "ZIP of other files": ("not-a-tape", zipped({"a": b"a b", "b": b"c d"})),
    "another tape": ("not-a-tape", simh([File((b"other data " * 30,) * 3)])),
    "empty folder": ("not-a-tape", []),
    "headers alone": ("not-a-tape", sample()[:4]),
    "absent": ("unreadable", None),
}


@pytest.mark.parametrize("name", BAD_INPUTS)
def test_bad_input_gets_one_line_and_writes_nothing(tmp_path, out, name):
    kind, content = BAD_INPUTS[name]
    path = tmp_path / "absent" if content is None else save(tmp_path, content, "the input")
    done = run("convert", path, "-o", out)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert str(path) in done.stderr and kinds(done) == [kind] and not out.exists()


def test_an_unwritable_output_and_an_empty_range(tape, out):
    done = run("convert", "-q", tape, "-o", tape / "file001" / "out")
    assert (
        done.returncode == 1
        and kinds(done) == ["cannot-write"]
        and done.stderr.count("file001") == 2
    )
    done = run("convert", tape, "-o", out, "--start", "2001-01-01")
    assert done.returncode == 1 and kinds(done) == ["no-periods"] and not out.exists()


@pytest.mark.parametrize(
    "arguments",
    [
        ("--product-id", "../x"),
        ("--product-id", "extra"),
        ("--product-id", ""),
        ("--product-version", "100"),
        ("--grid", "N26km"),
        ("--grid", "none,N25km"),
        ("--layers", "SCF,SNOW"),
        ("--variables", "73"),
        ("--start", "1997-02-30"),
        ("--start", "01/02/1997"),
        ("--start", "1998-01-01", "--end", "1997-01-01"),
        ("--contact-name", "bell\a"),
        ("--snow-full-scale", "0"),
        ("-j", "0"),
        ("--config", "absent.toml"),
        ("--no-such-flag",),
    ],
)
def test_wrong_usage_exits_with_2(tmp_path, out, arguments):
    done = run("convert", tmp_path, "-o", out, *arguments)
    assert (done.returncode, done.stderr.count("\n"), out.exists()) == (2, 1, False)


@pytest.mark.parametrize("form", ["simh", "het-zlib", "cos", "stream", "zip", "tar", "compress"])
def test_standard_input(tmp_path, out, form):
    data = (
        CONTAINERS[form](sample("1991"))
        if form in CONTAINERS
        else WRAPPERS[form](simh(sample("1991")))
    )
    done = run_process("convert", "-", "-o", out, "--grid", "none", input=data)
    assert (done.returncode, len(done.stdout.splitlines())) == (0, 21)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\0"])
def test_files_from(tmp_path, out, end):
    paths = [save(tmp_path, file.data, f"é {number}") for number, file in enumerate(sample()[4:])]
    listing = os.fsencode("".join(f"{path}{end}" for path in paths))
    assert (
        run_process(
            "convert", "--files-from", "-", "-o", out, "--grid", "none", input=listing
        ).returncode
        == 0
    )
    assert len(list(out.rglob("*SCF*.tif"))) == 3


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_flags_beat_variables_beat_a_config_saved_on_windows(tmp_path, tape, out, encoding):
    lines = [
        'contact-name = "from the file"',
        'contact_email = "from the file"',
        'affiliation = "Université"',
        'grid = "N100km"',
        'layers = ["SCF"]',
        "end = 1997-01-01",
        'output = "../out"',
        "observed_only = true",
        "[uncertainty]",
        "value = 12.5",
    ]
    config = save(tmp_path, "\r\n".join(lines).encode(encoding), "settings/config.toml")
    variables = {
        "ISCCP2SNOWPEX_CONTACT_NAME": "from a variable",
        "ISCCP2SNOWPEX_CONTACT_EMAIL": "from a variable",
    }
    done = run_process(
        "convert",
        tape,
        "--contact-name",
        "from a flag",
        env={**variables, "ISCCP2SNOWPEX_CONFIG": str(config)},
    )
    document = etree.parse(ease(out, "SCF", extension="xml", grid="N100km"))
    found = [document.findtext(f".//{name}") for name in ("Name", "email", "Affiliation", "value")]
    assert found == ["from a flag", "from a variable", "Université", "12.5"]
    assert len(done.stdout.splitlines()) == 12


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'contact_nam = "x"', "contact_name"),
        (b"\n\ngrid = ", "line 3"),
        (b'\naffiliation = "Universit\xe9"', "line 2"),
        (b'observed_only = "no"', "observed_only = false"),
        (b'start = "yesterday"', "start: .*yesterday"),
        (b'tables = "C:\\tables\\new"', "tables = 'C:"),
        (b"[uncertainty]\nunit = 3", "value"),
        (codecs.BOM_UTF8 + b"jobs = 1.5", "jobs"),
    ],
)
def test_a_wrong_config_names_the_file_and_the_cause(tmp_path, out, content, cause):
    done = run("convert", tmp_path, "-o", out, "--config", save(tmp_path, content, "wrong.toml"))
    assert kinds(done) == ["bad-config"]
    assert done.returncode == 2 and "wrong.toml" in done.stderr and re.search(cause, done.stderr)


def test_every_line_of_the_config_template_works(tmp_path, tape):
    text = re.sub(
        r"^# (?=\w+ = |\[)", "", (ROOT / "templates" / "config.toml").read_text(), flags=re.M
    )
    assert "\nland_mask" in text
    run("convert", tape, "-o", tmp_path / "first", "--grid", "none")
    shutil.copy(next((tmp_path / "first").rglob("*STM.tif")), tmp_path / "stm.tif")
    shutil.copy(tape / "file004", tmp_path)
    save(tmp_path, sample("c2")[3].data, "TABLES.TXT")
    done = run("convert", tape, "--config", save(tmp_path, text.encode(), "config.toml"))
    assert (done.returncode, done.stderr) == (0, "")
    assert b"Your institute" in original(tmp_path / "delivery", "SCF", extension="xml").read_bytes()


def test_a_hostile_environment(tmp_path, tape):
    foreign = tmp_path / "foreign"
    foreign.mkdir()
    with sqlite3.connect(foreign / "proj.db") as database:
        database.execute("create table metadata (key, value)")
    variables = dict.fromkeys(("PROJ_LIB", "PROJ_DATA", "GDAL_DATA"), str(foreign)) | {
        "LC_ALL": "C"
    }
    out = tmp_path / "Schnee für später"
    for arguments in (
        ["convert", tape, "-o", out, "--contact-name", "Ö'Neil & <Co>"],
        ["validate", out],
        ["stats", out],
    ):
        done = subprocess.run(
            [*PROGRAM, *arguments], env=variables, capture_output=True, stdin=subprocess.DEVNULL
        )
        assert (done.returncode, done.stderr) == (0, b"")
    assert etree.parse(ease(out, "SCF", extension="xml")).findtext(".//Name") == "Ö'Neil & <Co>"


def test_a_closed_pipe_does_not_stop_the_work(tape, out):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*PROGRAM, "convert", tape, "-o", out], stdout=writing, stderr=writing)
    os.close(writing)
    assert (done.returncode, len(contents(out))) == (0, 42)


def test_a_terminal_gets_a_progress_bar(tape, out):
    ours, theirs = pty.openpty()
    subprocess.run(
        [*PROGRAM, "convert", tape, "-o", out], stdout=subprocess.DEVNULL, stderr=theirs, check=True
    )
    assert b"4/4" in os.read(ours, 65536)
    os.close(ours)
    os.close(theirs)


def test_help_and_version_import_nothing_heavy():
    for arguments, expected in (
        (["--help"], "convert"),
        (["convert", "--help"], "--land-mask"),
        (["--version"], __version__),
    ):
        done = subprocess.run(
            [sys.executable, "-X", "importtime", *PROGRAM[1:], *arguments],
            capture_output=True,
            text=True,
        )
        assert expected in done.stdout and "click" in done.stderr
        assert not re.search("rasterio|pyproj|numpy", done.stderr)
