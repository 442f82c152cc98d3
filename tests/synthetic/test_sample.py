import csv
import subprocess
import sys

import pytest

from tests.support import ROOT, kinds, run


@pytest.fixture(scope="module")
def tape(tmp_path_factory):
    path = tmp_path_factory.mktemp("sample") / "new" / "folder" / "sample.tap"
    done = run("sample", path)
    assert (done.returncode, done.stderr) == (0, "")
    (line,) = done.stdout.splitlines()
    assert str(path) in line and "synthetic" in line
    assert list(path.parent.iterdir()) == [path]
    return path


def test_the_sample_passes_every_check_and_has_a_whole_season(tape, out):
    convert = ("convert", tape, "-o", out, "--grid", "none", "--layers", "SCF,SIC")
    convert += ("--contact-name", "A. Reader", "--contact-email", "reader@example.org")
    for command in (("inspect", tape), convert):
        done = run(*command, "--strict")
        assert (done.returncode, kinds(done)) == (0, [])
    starts = sorted(path.name.split("_")[3] for path in out.rglob("*SCF*.tif"))
    assert (len(starts), starts[0], starts[-1]) == (73, "19960801", "19970727")
    rows = csv.DictReader(run("stats", out).stdout.splitlines())
    snow = {row["start"]: float(row["snow_km2"]) for row in rows if row["hemisphere"] == "north"}
    # Rutgers gives about 3 million km² in August and 47 million in January.
    assert 2e6 < snow["1996-08-01"] < 6e6 and 40e6 < snow["1997-01-28"] < 54e6


def test_an_existing_file_is_kept(tmp_path):
    path = tmp_path / "real.tap"
    path.write_bytes(b"the only copy")
    done = run("sample", path)
    assert done.returncode == 1 and path.name in done.stderr
    assert path.read_bytes() == b"the only copy"


def test_the_writer_loads_nothing_of_the_reader():
    # A bare package in place of ours, whose __init__ may import what it likes.
    script = """
import sys, types
sys.modules["isccp2snowpex"] = package = types.ModuleType("isccp2snowpex")
package.__path__ = ["isccp2snowpex"]
import isccp2snowpex.synthetic.sample, tools.synthetic.containers, tools.synthetic.tapes
print(*{name.split(".")[1] for name in sys.modules if name.startswith("isccp2snowpex.")})
"""
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert loaded.split() == ["synthetic"]
