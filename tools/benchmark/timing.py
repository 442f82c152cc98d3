"""Times whole processes in turn, and prints them side by side."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tools.benchmark.release import Release

Command = Sequence[str | Path]
# A child's peak memory starts from its parent's, so a small process starts it and reports.
_LAUNCHER = (
    "import resource, subprocess, sys, time; start = time.perf_counter();"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)
_SECONDS_BETWEEN_SAMPLES = 0.05


@dataclass(frozen=True)
class Job:
    """A command to time, and its row in the table."""

    name: str
    command: Command
    output: Path | None = None
    # The job that its time is divided by, if not the first.
    against: str | None = None
    only_once: bool = False
    # True for a command or an option that the release does not have.
    is_new: bool = False
    # Otherwise the output is removed before each run.
    keeps_output: bool = False

    @property
    def is_ours(self) -> bool:
        return tuple(self.command[: len(ours())]) == ours()

    def run_by(self, release: Release) -> "Job":
        """Return the same job for an earlier release, with an output of its own."""
        output = self.output and self.output.with_name(f"release-{self.output.name}")
        arguments = [output or word if word == self.output else word for word in self.command]
        return replace(self, command=release.command(*arguments[len(ours()) :]), output=output)

    def run(self) -> tuple[float, float]:
        """Return the seconds and the peak MB of one run."""
        if self.output and not self.keeps_output:
            if self.output.is_dir():
                shutil.rmtree(self.output)
            self.output.unlink(missing_ok=True)
        return measure(self.command)


def ours(*arguments: str | Path) -> Command:
    """Return the command line that runs the checkout's program with `arguments`."""
    return sys.executable, "-m", "isccp2snowpex", *arguments


def memory_below(ancestor: int) -> int:
    """Return the resident bytes of all descendants of a process, or 0 where there is no /proc.

    A page that processes share counts once for each, so the sum errs on the high side.
    """
    children: dict[int, list[int]] = defaultdict(list)
    pages = {}
    for path in Path("/proc").glob("[0-9]*"):
        try:
            # The fields after the program's name, which may itself hold spaces and brackets.
            fields = (path / "stat").read_bytes().rpartition(b")")[2].split()
        except OSError:  # the process has just ended
            continue
        children[int(fields[1])].append(int(path.name))
        pages[int(path.name)] = int(fields[21])
    total, waiting = 0, children[ancestor]
    while waiting:
        process = waiting.pop()
        total += pages[process]
        waiting += children[process]
    return total * os.sysconf("SC_PAGE_SIZE")


def measure(command: Command) -> tuple[float, float]:
    """Run a command, and return its seconds and the peak MB of all its processes together."""
    os.sync()  # so that nobody pays for another's unwritten data
    time.sleep(0.2)
    together = 0
    with subprocess.Popen(
        [sys.executable, "-c", _LAUNCHER, *command], stdout=subprocess.PIPE
    ) as launcher:
        while launcher.poll() is None:
            together = max(together, memory_below(launcher.pid))
            time.sleep(_SECONDS_BETWEEN_SAMPLES)
        report = launcher.communicate()[0]
    if launcher.returncode:
        raise subprocess.CalledProcessError(launcher.returncode, command)
    seconds, largest = map(float, report.split())
    # Samples can miss a short peak. The system's own figure for the largest process cannot.
    largest *= 1 if sys.platform == "darwin" else 1024
    return seconds, max(together, largest) / 1e6


@dataclass(frozen=True)
class Setup:
    """What all parts of the benchmark share."""

    work: Path
    rounds: int
    release: Release
    with_baselines: bool

    def compare(self, title: str, jobs: Sequence[Job]) -> None:
        """Run the jobs in turn, each beside the release, and print their times and memory."""
        jobs = [job for job in jobs if job.is_ours or self.with_baselines]
        runs: dict[str, list[tuple[float, float]]] = defaultdict(list)
        released: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for turn in range(self.rounds):
            for job in jobs:
                if turn and job.only_once:
                    continue
                pair = [(job, runs)]
                if job.is_ours and not job.is_new:
                    pair.append((job.run_by(self.release), released))
                # They take turns to go first, in case that is a disadvantage.
                for each, results in reversed(pair) if turn % 2 else pair:
                    results[job.name].append(each.run())
        medians = {name: statistics.median(seconds for seconds, _ in runs[name]) for name in runs}
        if not Path("/proc").is_dir():
            print("\nThis system has no /proc, so peak MB is that of the largest process alone.")
        print(f"\n{title:36}{'median s':>9}{'range s':>14}{'peak MB':>9}{'x release':>11}  ratio")
        for job in jobs:
            times, peaks = zip(*runs[job.name], strict=True)
            median, spread = medians[job.name], f"{min(times):.2f}-{max(times):.2f}"
            share = ""
            if job.name in released:
                release_median = statistics.median(seconds for seconds, _ in released[job.name])
                share = f"{median / release_median:.2f}"
            against = job.against if job.against in medians else jobs[0].name
            print(
                f"{job.name:36}{median:9.2f}{spread:>14}{max(peaks):9.0f}{share:>11}  "
                f"{median / medians[against]:.2f} x {against}",
                flush=True,
            )
