"""`make bench`. Each part times some jobs side by side, on synthetic maps that all differ."""

import argparse
import compileall
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import rasterio

import isccp2snowpex
from tools.benchmark.archives import flat_folder, yearly_folders
from tools.benchmark.timing import Command, Job, compare, ours

# The Ice/Snow record, from July 1983 to 2009.
RECORD = 1936


def converting(name: str, archive: Path, out: Path, *flags: str, against: str | None = None) -> Job:
    command = ours("convert", "-q", "--layers", "SCF,SEB", archive, "-o", out, *flags)
    return Job(name, command, out, against)


def baseline(*arguments: str | Path) -> Command:
    return sys.executable, "-m", "tools.benchmark.baselines", *arguments


def check_same_pixels(delivery: Path, other: Path) -> None:
    delivered = {path.name: path for path in delivery.rglob("*.tif")}
    for path in sorted(other.iterdir()):
        with rasterio.open(path) as theirs, rasterio.open(delivered[path.name]) as mine:
            if not np.array_equal(theirs.read(), mine.read()):
                sys.exit(
                    f"{path.name} differs from the tuned script's, so the timings mean nothing"
                )
    own = sum(delivered[path.name].stat().st_size for path in other.iterdir()) / 1e6
    its = sum(path.stat().st_size for path in other.iterdir()) / 1e6
    print(f"All rasters equal the tuned script's. Size: {own:.1f} MB against its {its:.1f} MB.")


def convert(work: Path, rounds: int) -> None:
    archive, delivery = yearly_folders(work / "in1936", RECORD), work / "ours"
    first = converting("convert", archive, delivery)
    copy = ("sh", "-c", 'cp -r "$0" "$1" && sync', delivery, work / "other")
    jobs = [
        first,
        Job("convert again, with nothing to do", first.command),
        converting("convert -j 1", archive, work / "other", "-j", "1"),
        converting("convert --resampling area", archive, work / "other", "--resampling", "area"),
        Job("tuned script", baseline("tuned", archive, work / "tuned"), work / "tuned"),
        Job("cp -r and sync", copy, work / "other"),
    ]
    compare(f"{RECORD:,} maps", jobs, rounds)
    check_same_pixels(delivery, work / "tuned")


def fine(work: Path, rounds: int) -> None:
    archive, tuned = yearly_folders(work / "in73", 73), work / "tuned"
    jobs = [
        converting("convert", archive, work / "ours", "--grid", "N05km"),
        Job("tuned script", baseline("tuned", archive, tuned, "5000"), tuned),
    ]
    compare("73 maps on N05km", jobs, rounds)
    check_same_pixels(work / "ours", tuned)


def delivered(work: Path, maps: int) -> Path:
    """With the default layers."""
    out = work / f"out{maps}"
    subprocess.run(
        ours("convert", "-q", yearly_folders(work / f"in{maps}", maps), "-o", out), check=True
    )
    return out


def read(work: Path, rounds: int) -> None:
    out, counting = delivered(work, RECORD), (sys.executable, "-m", "tools.benchmark.counting")
    jobs = [
        Job("count all", (*counting, out, "*.tif")),
        Job("validate", ours("validate", out)),
        Job("count SCF", (*counting, out, "*SCF*.tif"), against="count SCF"),
        Job("stats", ours("stats", out), against="count SCF"),
    ]
    compare(f"{RECORD:,} maps", jobs, rounds)
    subprocess.run([sys.executable, "-m", "tools.benchmark.opening", out], check=True)


def growth(work: Path, rounds: int) -> None:
    """One run of each: what matters here is a factor of ten."""
    jobs: dict[str, Job] = {}
    for maps in (RECORD // 10 + 1, RECORD):
        out = delivered(work, maps)
        for name, *arguments in (
            ("convert", "-q", work / f"in{maps}", "-o", work / "other"),
            ("validate", out),
            ("stats", out),
            ("extract", out, "--at", "60,100"),
            ("compare", out, out, "--plot", work / "compare.png"),
            ("export", out, "-o", work / "all.nc"),
        ):
            label = f"{name}, {maps:,} maps"
            first = next((each for each in jobs if each.startswith(str(name))), label)
            jobs[label] = Job(label, ours(str(name), *arguments), work / "other", first, True)
    compare("Ten times the maps", list(jobs.values()), rounds)


def gdalwarp(work: Path, rounds: int) -> None:
    if not shutil.which("gdalwarp"):
        sys.exit("gdalwarp is missing: install Debian's gdal-bin, or name the other parts")
    archive = yearly_folders(work / "in365", 365)
    loop = Job("gdalwarp loop", baseline("gdalwarp", archive, work / "warp"), only_once=True)
    compare("365 maps", [converting("convert", archive, work / "ours"), loop], rounds)


def flat(work: Path, rounds: int) -> None:
    jobs = [
        converting(f"{tapes} tapes", flat_folder(work / f"flat{tapes}", tapes), work / "other")
        for tapes in (20, 200)
    ]
    compare("Tapes of 10 maps in one flat folder", jobs, rounds)


PARTS = {part.__name__: part for part in (convert, fine, read, growth, gdalwarp, flat)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; default all"
    )
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    # pip compiles what it installs, but not a checkout.
    compileall.compile_dir(Path(isccp2snowpex.__file__).parent, quiet=1)
    Path("build").mkdir(exist_ok=True)
    # Not the temporary folder, which may be in memory, where waiting for the disk is free.
    with tempfile.TemporaryDirectory(dir="build") as scratch:
        for name in arguments.parts or PARTS:
            PARTS[name](Path(scratch), arguments.rounds)


if __name__ == "__main__":
    main()
