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
from tools.benchmark.places import basins, stations
from tools.benchmark.references import million_cells
from tools.benchmark.release import LAST_RELEASE, Release
from tools.benchmark.timing import Command, Job, Setup, ours

# The Ice/Snow record, from July 1983 to 2009.
RECORD = 1936


def convert_arguments(archive: Path, out: Path, *flags: str) -> Command:
    """Return the arguments that write the same layers as the baselines do."""
    return "convert", "-q", "--layers", "SCF,SEB", archive, "-o", out, *flags


def converting(name: str, archive: Path, out: Path, *flags: str, against: str | None = None) -> Job:
    """Return a job that converts `archive` into an empty folder."""
    return Job(name, ours(*convert_arguments(archive, out, *flags)), out, against)


def baseline(*arguments: str | Path) -> Command:
    """Return the command line that converts without this program."""
    return sys.executable, "-m", "tools.benchmark.baselines", *arguments


def check_same_pixels(delivery: Path, other: Path) -> None:
    """Exit unless every raster in `other` has the pixels of its namesake in `delivery`."""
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


def convert(setup: Setup) -> None:
    """Time the whole record against the release, a tuned script and a plain copy."""
    work = setup.work
    archive = yearly_folders(work / "in1936", RECORD)
    delivery, other = work / "ours", work / "other"
    first = converting("convert", archive, delivery)
    copy = ("sh", "-c", 'cp -r "$0" "$1" && sync', delivery, other)
    jobs = [
        first,
        Job("nothing to do", first.command, delivery, keeps_output=True),
        converting("--resampling area", archive, other, "--resampling", "area"),
        converting("-j 1", archive, other, "-j", "1"),
        Job(
            "tuned script",
            baseline("tuned", archive, work / "tuned"),
            work / "tuned",
            only_once=True,
        ),
        Job("cp -r and sync", copy, other),
    ]
    setup.compare(f"{RECORD:,} maps", jobs)
    if setup.with_baselines:
        check_same_pixels(delivery, work / "tuned")


def fine(setup: Setup) -> None:
    """Time a year on a 5 km grid against the tuned script."""
    work = setup.work
    archive, tuned = yearly_folders(work / "in73", 73), work / "tuned"
    jobs = [
        converting("convert", archive, work / "ours", "--grid", "N05km"),
        Job("tuned script", baseline("tuned", archive, tuned, "5000"), tuned),
    ]
    setup.compare("73 maps on N05km", jobs)
    if setup.with_baselines:
        check_same_pixels(work / "ours", tuned)


def delivered(work: Path, maps: int) -> Path:
    """Convert that many maps with the default layers, and return the delivery's folder."""
    out = work / f"out{maps}"
    shutil.rmtree(out, ignore_errors=True)  # an earlier part may have published it
    archive = yearly_folders(work / f"in{maps}", maps)
    contact = "--contact-name", "Snow desk", "--contact-email", "desk@example.org"
    subprocess.run(ours("convert", "-q", archive, "-o", out, *contact), check=True)
    return out


def read(setup: Setup) -> None:
    """Time the commands that read a delivery against the release, and against counting pixels."""
    out, counting = (
        delivered(setup.work, RECORD),
        (sys.executable, "-m", "tools.benchmark.counting"),
    )
    jobs = [
        Job("count all", (*counting, out, "*.tif"), only_once=True),
        Job("count SCF", (*counting, out, "*SCF*.tif"), against="count SCF", only_once=True),
    ]
    commands: list[tuple[str, Command, str]] = [
        ("validate", (out,), "count all"),
        ("stats", (out,), "count SCF"),
        ("compare", (out, out), "count SCF"),
        ("export", (out, "-o", setup.work / "all.nc"), "count all"),
    ]
    for name, arguments, against in commands:
        output = setup.work / "all.nc" if name == "export" else None
        jobs.append(Job(name, ours(name, *arguments), output, against))
    jobs.append(Job("inventory", ours("inventory", out), against="validate", is_new=True))
    setup.compare(f"{RECORD:,} maps", jobs)
    subprocess.run([sys.executable, "-m", "tools.benchmark.opening", out], check=True)
    # Last, because validate then has the checksums to compare too.
    publishing = Job("publish", ours("publish", out), only_once=True, is_new=True)
    setup.compare("The same maps", [publishing])


def growth(setup: Setup) -> None:
    """Run each command once on a tenth of the record, and once on all of it."""
    work = setup.work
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
            first = next((earlier for earlier in jobs if earlier.startswith(str(name))), label)
            jobs[label] = Job(label, ours(str(name), *arguments), work / "other", first, True)
    setup.compare("Ten times the maps", list(jobs.values()))


def questions(setup: Setup) -> None:
    """Time each large or pooled question against a small or plain one."""
    work = setup.work
    out, jobs = delivered(work, RECORD), []
    for count in (1, 20):
        command = ours("stats", out, "--region", basins(work / f"{count}.geojson", count))
        jobs.append(Job(f"regions: {count}", command))
    for count in (1, 1000):
        command = ours("extract", out, "--stations", stations(work / f"{count}.csv", count))
        jobs.append(Job(f"stations: {count}", command, against="stations: 1"))
    for name, end in (("a tenth", "1986-02"), ("all", "2009")):
        path = work / f"{end}.nc"
        export = ours("export", out, "--grid", "original", "--end", end, "-o", path)
        subprocess.run(export, check=True, stdout=subprocess.DEVNULL)
        command = ours("compare", out, path, "--grid", "N25km", "--end", end)
        jobs.append(Job(f"netCDF: {name}", command, against="netCDF: a tenth", only_once=True))
    jobs.append(Job("compare", ours("compare", out, out), against="compare"))
    for flags in (("--pool", "all"), ("--monthly",)):
        command = ours("compare", out, out, *flags)
        jobs.append(Job(f"compare {' '.join(flags)}", command, against="compare", is_new=True))
    regular = "a million cells: regular"
    for name in (regular, "a million cells: with positions"):
        path = million_cells(work / f"{len(jobs)}.nc", maps=73, with_positions=name != regular)
        command = ours("compare", out, path, "--grid", "N25km")
        jobs.append(Job(name, command, against=regular, only_once=True, is_new=True))
    setup.compare(f"{RECORD:,} maps", jobs)


def gdalwarp(setup: Setup) -> None:
    """Time five years against a loop over gdalwarp."""
    work = setup.work
    if setup.with_baselines and not shutil.which("gdalwarp"):
        sys.exit("gdalwarp is missing: install Debian's gdal-bin, or name the other parts")
    archive = yearly_folders(work / "in365", 365)
    loop = Job("gdalwarp loop", baseline("gdalwarp", archive, work / "warp"), only_once=True)
    setup.compare("365 maps", [converting("convert", archive, work / "ours"), loop])


def flat(setup: Setup) -> None:
    """Time a folder of 20 tapes against one of 200."""
    work = setup.work
    jobs = [
        converting(f"{tapes} tapes", flat_folder(work / f"flat{tapes}", tapes), work / "other")
        for tapes in (20, 200)
    ]
    setup.compare("Tapes of 10 maps in one flat folder", jobs)


PARTS = {part.__name__: part for part in (convert, fine, read, growth, questions, gdalwarp, flat)}


def main() -> None:
    """Run the parts that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; default all"
    )
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument(
        "--release",
        metavar="COMMIT",
        default=LAST_RELEASE,
        help="the commit to time beside the checkout; default %(default)s",
    )
    parser.add_argument(
        "--no-baselines", action="store_true", help="time only this program and its release"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    # pip compiles what it installs, but not a checkout.
    compileall.compile_dir(Path(isccp2snowpex.__file__).parent, quiet=1)
    Path("build").mkdir(exist_ok=True)
    # Not the temporary folder, which may be in memory, where waiting for the disk is free.
    with tempfile.TemporaryDirectory(dir="build") as scratch:
        release = Release(arguments.release, Path(scratch, "release"))
        setup = Setup(Path(scratch), arguments.rounds, release, not arguments.no_baselines)
        for name in arguments.parts or PARTS:
            PARTS[name](setup)


if __name__ == "__main__":
    main()
