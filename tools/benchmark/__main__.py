"""`make bench`. Times whole processes, in turn, on the same tapes."""

import argparse
import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import rasterio

import isccp2snowpex
from isccp2snowpex.isccp.assembly.survey import survey
from isccp2snowpex.pipeline.workers import usable_cores
from tools.synthetic.tapes import tape_1996, write_folder
from tools.synthetic.weather import Array, ice_snow_codes

MAPS_A_TAPE = 73
# A child's peak memory starts from its parent's, so a small process starts it and reports.
_LAUNCHER = (
    "import resource, subprocess, sys, time; start = time.perf_counter();"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def write_archive(folder: Path, tapes: int, maps: Sequence[Array], land: Array | None) -> Path:
    for tape in range(tapes):
        steps = range(MAPS_A_TAPE * tape, MAPS_A_TAPE * (tape + 1))
        dated = {date(1984, 1, 3) + timedelta(5 * step): maps[step % len(maps)] for step in steps}
        write_folder(tape_1996(dated, land), folder / f"tape{tape:02}")
    return folder


def source_maps(tape: str | None) -> tuple[list[Array], Array | None]:
    if tape is None:
        return [ice_snow_codes(date(1997, 1, 1) + timedelta(step)) for step in range(60)], None
    found = next(each for volume in survey([tape], 1 << 30) for each in volume.tapes)
    return [each.values for each in found.maps], found.geography.land if found.geography else None


def measure(*command: str | Path) -> tuple[float, float]:
    """Seconds, and the peak MB of the largest process."""
    os.sync()  # so that nobody pays for another's unwritten data
    time.sleep(0.2)
    report = subprocess.run(
        [sys.executable, "-c", _LAUNCHER, *command], check=True, stdout=subprocess.PIPE
    )
    seconds, peak = map(float, report.stdout.split())
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def ours(archive: Path, out: Path, *flags: str) -> tuple[float, float]:
    command = (sys.executable, "-m", "isccp2snowpex", "convert", "-q", "--layers", "SCF,SEB")
    return measure(*command, archive, "-o", out, *flags)


def baseline(method: str, archive: Path, out: Path) -> tuple[float, float]:
    return measure(sys.executable, "-m", "tools.benchmark.baselines", method, archive, out)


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--maps-from", metavar="TAPE", help="repeat this tape's maps, not synthetic ones"
    )
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--skip-gdalwarp", action="store_true")
    arguments = parser.parse_args()
    if not arguments.skip_gdalwarp and not shutil.which("gdalwarp"):
        sys.exit("gdalwarp is missing: install Debian's gdal-bin, or pass --skip-gdalwarp")
    # pip compiles what it installs, but not a checkout.
    compileall.compile_dir(Path(isccp2snowpex.__file__).parent, quiet=1)
    maps, land = source_maps(arguments.maps_from)
    runs: dict[str, list[tuple[float, float]]] = {}
    Path("build").mkdir(exist_ok=True)
    # Not the temporary folder, which may be in memory, where waiting for the disk is free.
    with tempfile.TemporaryDirectory(dir="build") as scratch:
        work = Path(scratch)
        small, large = (write_archive(work / f"in{tapes}", tapes, maps, land) for tapes in (5, 50))
        for turn in range(arguments.rounds):
            out = work / str(turn)
            for name, result in (
                ("convert", ours(small, out / "ours")),
                ("convert, again", ours(small, out / "ours")),
                ("convert -j 1", ours(small, out / "serial", "-j", "1")),
                ("tuned script", baseline("tuned", small, out / "tuned")),
                ("convert, 3,650 maps", ours(large, out / "large")),
                ("convert, 3,650 maps, again", ours(large, out / "large")),
            ):
                runs.setdefault(name, []).append(result)
        if not arguments.skip_gdalwarp:
            runs["gdalwarp loop"] = [baseline("gdalwarp", small, work / "warp")]
        check_same_pixels(work / "0" / "ours", work / "0" / "tuned")
    kind = "real" if arguments.maps_from else "synthetic"
    print(f"365 {kind} maps unless stated; {usable_cores()} cores")
    print_table(runs)


def print_table(runs: dict[str, list[tuple[float, float]]]) -> None:
    print(f"{'':28}{'median s':>9}{'range s':>14}{'/ convert':>11}{'peak MB':>9}")
    reference = statistics.median(seconds for seconds, _ in runs["convert"])
    for name, results in runs.items():
        times = [seconds for seconds, _ in results]
        median, spread = statistics.median(times), f"{min(times):.2f}-{max(times):.2f}"
        peak = max(megabytes for _, megabytes in results)
        print(f"{name:28}{median:9.2f}{spread:>14}{median / reference:11.2f}{peak:9.0f}")


if __name__ == "__main__":
    main()
