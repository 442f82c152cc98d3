"""Times whole processes in turn, and prints them side by side."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[str | Path]
# A child's peak memory starts from its parent's, so a small process starts it and reports.
_LAUNCHER = (
    "import resource, subprocess, sys, time; start = time.perf_counter();"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


@dataclass(frozen=True)
class Job:
    name: str
    command: Command
    # Removed before each run.
    output: Path | None = None
    # The job that its time is divided by, if not the first.
    against: str | None = None
    only_once: bool = False


def ours(*arguments: str | Path) -> Command:
    return sys.executable, "-m", "isccp2snowpex", *arguments


def measure(command: Command) -> tuple[float, float]:
    """Seconds, and the peak MB of the largest process."""
    os.sync()  # so that nobody pays for another's unwritten data
    time.sleep(0.2)
    report = subprocess.run(
        [sys.executable, "-c", _LAUNCHER, *command], check=True, stdout=subprocess.PIPE
    )
    seconds, peak = map(float, report.stdout.split())
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def compare(title: str, jobs: Sequence[Job], rounds: int) -> None:
    runs: dict[str, list[tuple[float, float]]] = {job.name: [] for job in jobs}
    for turn in range(rounds):
        for job in jobs:
            if turn == 0 or not job.only_once:
                if job.output and job.output.exists():
                    shutil.rmtree(job.output)
                runs[job.name].append(measure(job.command))
    medians = {name: statistics.median(each for each, _ in found) for name, found in runs.items()}
    print(f"\n{title:44}{'median s':>9}{'range s':>14}{'peak MB':>9}  ratio")
    for job in jobs:
        times, peaks = zip(*runs[job.name], strict=True)
        against, spread = job.against or jobs[0].name, f"{min(times):.2f}-{max(times):.2f}"
        ratio = f"{medians[job.name] / medians[against]:.2f} x {against}"
        print(
            f"{job.name:44}{medians[job.name]:9.2f}{spread:>14}{max(peaks):9.0f}  {ratio}",
            flush=True,
        )
