"""`make bench`. Each part times some jobs side by side, on synthetic maps that all differ."""

import argparse
import compileall
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import rasterio

import isccp2snowpex
from tools.benchmark.archives import flat_folder, yearly_folders
from tools.benchmark.timing import Command, Job, compare, ours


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
    small, large = (yearly_folders(work / f"in{maps}", maps) for maps in (365, 3650))
    first = converting("convert", small, work / "ours")
    jobs = [
        first,
        Job("convert again, with nothing to do", first.command),
        converting("convert -j 1", small, work / "other", "-j", "1"),
        Job("tuned script", baseline("tuned", small, work / "tuned"), work / "tuned"),
        converting("convert, 3,650 maps", large, work / "other"),
    ]
    compare("365 maps", jobs, rounds)
    check_same_pixels(work / "ours", work / "tuned")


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


PARTS = {part.__name__: part for part in (convert, gdalwarp, flat)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; default all"
    )
    parser.add_argument("--rounds", type=int, default=5)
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
