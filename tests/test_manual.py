"""Runs the commands that the README, the manual and the examples give."""

import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from calendar import monthrange
from dataclasses import fields
from datetime import date
from pathlib import Path

import pytest
import xarray

from isccp2snowpex import Options
from isccp2snowpex.archive.inventory import take_inventory
from isccp2snowpex.cli.main import commands
from isccp2snowpex.synthetic.writer import simh
from isccp2snowpex.translate.variables import VARIABLES
from isccp2snowpex.validation.rules import Rule
from tests.other_providers import place_of, product
from tests.support import ROOT, ease, long_tape, sample, save, with_blocks
from tools.manual import PAGES, pictures_of, run_page

BIN = Path(sys.executable).parent


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def shell(command, folder, **variables):
    environment = {"PATH": f"{BIN}:{os.defpath}", "PYTHONPATH": str(ROOT), **variables}
    done = subprocess.run(
        ["bash", "-ec", command], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize("name", PAGES)
def test_a_page_shows_what_its_commands_print(tmp_path, name):
    assert run_page(name, tmp_path) == page(name), "run 'make manual', and check what it changes"
    for picture in pictures_of(ROOT / name):
        (drawn,) = tmp_path.rglob(picture.name)
        assert drawn.read_bytes().startswith(b"\x89PNG") and picture.is_file()


def test_no_command_stands_in_a_block_that_is_not_run():
    for name in PAGES:
        for language, content in re.findall(
            r"^```(\w*)[^\n]*\n(.*?)^```$", page(name), re.S | re.M
        ):
            if language != "console":
                assert not re.search(r"^(\$ )?isccp2snowpex [a-z-]", content, re.M), name


def test_the_readme_links_to_every_page():
    assert [name for name in PAGES[1:] if f"({name})" not in page("README.md")] == []


@pytest.fixture
def tapes(tmp_path):
    save(tmp_path, simh(sample()), "tapes/first.tap")
    save(tmp_path, simh(long_tape(2, date(1997, 1, 21))), "tapes/second.tap")
    return tmp_path / "tapes"


def delivered(tmp_path):
    return len(list(tmp_path.glob("delivery/ISCCP/EASE2_GRID/V01/*/*SCF.tif")))


@pytest.mark.skipif(not shutil.which("make", path=os.defpath), reason="make is not installed")
def test_the_example_makefile_merges_copies_and_renews_a_deleted_delivery(tmp_path):
    for name, lost in (("one", 1), ("other", 2)):
        copy = with_blocks(sample(), 4, lambda blocks, lost=lost: blocks.pop(lost))
        save(tmp_path, simh(copy), f"tapes/{name}.tap")
    make = f"make -j2 -f '{ROOT}/examples/Makefile' FLAGS='--grid none'"
    assert "Error 3" in shell(f"! {make}", tmp_path).stderr  # the damage is told once
    assert "passed" in shell(make, tmp_path).stdout
    rows = take_inventory(tmp_path / "delivery").rows
    assert [row.state for row in rows] == ["complete", "complete", "no-map", "complete"]
    shutil.rmtree(tmp_path / "delivery")
    shell(f"! {make}", tmp_path)
    assert take_inventory(tmp_path / "delivery").rows == rows


def test_the_example_crontab(tmp_path, tapes):
    jobs = re.findall(r"^\d\S* (?:\S+ ){4}(.*)", page("examples/crontab"), re.M)
    variables = {"PROGRAM": str(BIN / "isccp2snowpex"), "TAPES": "tapes", "OUT": "delivery"}

    def mail_from(job):
        assert "%" not in job  # cron would end the command there
        done = shell(f"umask 077; sh -c {shlex.quote(job)}", tmp_path, PATH=os.defpath, **variables)
        return done.stdout + done.stderr

    nightly, weekly = jobs
    assert (mail_from(nightly), mail_from(weekly), delivered(tmp_path)) == ("", "", 5)
    raster = ease(tmp_path / "delivery", "SCF")
    assert raster.stat().st_mode & 0o777 == 0o644
    raster.write_bytes(raster.read_bytes()[:-500])
    assert raster.name in mail_from(weekly)


@pytest.mark.skipif(not shutil.which("sha256sum", path=os.defpath), reason="no sha256sum")
def test_the_example_pipeline(tmp_path, tapes):
    (tapes / "first.tap").rename(tapes / "FIRST.TAP")
    with zipfile.ZipFile(tapes / "second.zip", "w") as archive:
        archive.write((tapes / "second.tap").rename(tmp_path / "second.tap"), "second.tap")
    lines = shell(f"'{ROOT}/examples/pipeline.sh' tapes delivery", tmp_path).stdout.splitlines()
    digest, path = lines[-1].split()
    assert len(lines) == 62 and hashlib.sha256((tmp_path / path).read_bytes()).hexdigest() == digest


def test_the_example_job_array(tmp_path, tapes):
    task = f"'{ROOT}/examples/slurm-array.sh' tapes.txt delivery"
    shell("ls -d tapes/* > tapes.txt", tmp_path)
    shell(f"SLURM_ARRAY_TASK_ID=1 {task} & SLURM_ARRAY_TASK_ID=2 {task}; wait $!", tmp_path)
    assert delivered(tmp_path) == 5


def test_the_manual_lists_every_flag_option_rule_and_variable():
    flags = [
        flag
        for command in commands.commands.values()
        for each in command.params
        for flag in each.opts
        if flag[0] == "-"
    ]
    expected = {
        "commands": flags,
        "api": [f"`{field.name}`" for field in fields(Options)],
        "validation": [f"`{rule.value[0]}`" for rule in Rule],
        "c2": [
            f"| {v.number} | `{v.name}` | {v.long_name} | {v.unit} | {v.conversion} |"
            for v in VARIABLES
        ],
    }
    for name, words in expected.items():
        assert words and [word for word in words if word not in page(f"docs/{name}.md")] == []


def test_the_example_of_duration_and_trend(tmp_path, out):
    # Two pixels of 10,000 km2 lose ten points of cover a year. The first year is not whole.
    months = {
        f"{year}{month:02}01_D{monthrange(year, month)[1]}": [[50 - 10 * (year - 1990), 255]] * 2
        for year in (1989, 1990, 1991, 1992)
        for month in range(1 if year > 1989 else 7, 13)
    }
    product(out, months, place_of("EPSG:6931", 0, 0, 100_000))
    done = shell(f"python '{ROOT}/examples/snow_duration.py' out figure.png", tmp_path)
    assert "-0.020 million km2 a decade" in done.stdout
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")


def test_the_example_of_the_snow_season(tmp_path, out):
    # One pixel has snow from November to March but for January. Another lacks December.
    months = [(1990, month) for month in range(8, 13)] + [(1991, month) for month in range(1, 8)]
    maps = {
        f"{year}{month:02}01_D{monthrange(year, month)[1]}": [
            [100 * (month in (11, 12, 2, 3)), 205 if month == 12 else 100],
            [0, 255],
        ]
        for year, month in months
    }
    product(out, maps, place_of("EPSG:6931", 0, 0, 100_000))
    shell(f"python '{ROOT}/examples/snow_season.py' out seasons", tmp_path)
    with xarray.open_dataset(tmp_path / "seasons/seasons.nc") as seasons:
        winter = seasons.sel(winter=1990)
        maps = [winter[name].fillna(-1).values.ravel().tolist() for name in winter.data_vars]
    # 1 November is 92 days after 1 August, and 31 March 242.
    assert maps == [[92, -1, -1, -1], [242, -1, -1, -1], [30 + 31 + 28 + 31, -1, 0, -1]]


def slug(heading):
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def test_every_link_in_the_manual_leads_somewhere():
    for path in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page(path)):
            linked = path.parent / target if target else path
            headings = re.findall(r"^#+ (.*)", page(linked), re.M)
            assert not anchor or anchor in [slug(each) for each in headings], path
