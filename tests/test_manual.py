"""Runs the commands that the README, the manual and the examples give."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from calendar import monthrange
from dataclasses import fields
from datetime import date
from pathlib import Path

import pytest

from isccp2snowpex import Options
from isccp2snowpex.cli.main import commands
from isccp2snowpex.synthetic.writer import simh
from isccp2snowpex.translate.variables import VARIABLES
from isccp2snowpex.validation.rules import Rule
from tests.other_providers import place_of, product
from tests.support import ROOT, long_tape, sample, save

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


def test_the_readme_and_the_api_example(tmp_path):
    (session,) = (
        block
        for block in re.findall(r"```sh\n(.*?)```", page("README.md"), re.S)
        if "convert sample" in block
    )
    assert "delivery: passed" in shell(session, tmp_path).stdout
    assert len((tmp_path / "areas.csv").read_text().splitlines()) == 1 + 3 * 36
    assert all(
        (tmp_path / name).read_bytes().startswith(b"\x89PNG") for name in ("series.png", "snow.png")
    )
    save(
        tmp_path,
        re.search(r"```python\n(.*?)```", page("docs/api.md"), re.S)[1].encode(),
        "example.py",
    )
    shutil.rmtree(tmp_path / "delivery")
    # 13 periods of 5 files in 2 trees, and 8 static layers.
    assert shell("python example.py", tmp_path).stdout.endswith(".ISCCP 138 ()\n")


@pytest.fixture
def tapes(tmp_path):
    save(tmp_path, simh(sample()), "tapes/first.tap")
    save(tmp_path, simh(long_tape(2, date(1997, 1, 21))), "tapes/second.tap")
    return tmp_path / "tapes"


def delivered(tmp_path):
    return len(list(tmp_path.glob("delivery/ISCCP/EASE2_GRID/V01/*/*SCF.tif")))


@pytest.mark.skipif(not shutil.which("make", path=os.defpath), reason="make is not installed")
def test_the_example_makefile(tmp_path, tapes):
    command = f"make -j2 -f '{ROOT}/examples/Makefile'"
    assert shell(command, tmp_path).stdout.count(" convert ") == 2 and delivered(tmp_path) == 5
    assert " convert " not in shell(command, tmp_path).stdout


def test_the_example_crontab(tmp_path, tapes):
    command = page("examples/crontab").splitlines()[-1].split(maxsplit=5)[5]
    done = shell(
        command,
        tmp_path,
        PATH=os.defpath,
        PROGRAM=str(BIN / "isccp2snowpex"),
        TAPES="tapes",
        OUT="delivery",
    )
    assert (done.stdout, done.stderr, delivered(tmp_path)) == ("", "", 5)


@pytest.mark.skipif(not shutil.which("sha256sum", path=os.defpath), reason="no sha256sum")
def test_the_example_pipeline(tmp_path, tapes):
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


def test_the_guide(tmp_path):
    save(tmp_path, b"1984 1 47000000\n1984 2 46000000\n", "moncov.nhland.txt")
    shown = ""
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page("docs/guide.md"), re.S):
        command = block if language == "sh" else f"python - <<'END'\n{block}END"
        shown += shell(command, tmp_path).stdout
    assert "delivery: passed" in shown and "FAILED" not in shown
    assert ",47000000\n" in (tmp_path / "monthly.csv").read_text()
    for name in ("monthly.pdf", "scores.pdf", "europe.pdf"):
        assert (tmp_path / name).read_bytes().startswith(b"%PDF")


def slug(heading):
    return re.sub(r"[^\w ]", "", heading.lower()).replace(" ", "-")


def test_every_link_in_the_manual_leads_somewhere():
    for path in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page(path)):
            linked = path.parent / target if target else path
            headings = re.findall(r"^#+ (.*)", page(linked), re.M)
            assert not anchor or anchor in [slug(each) for each in headings], path
