"""Times whole processes in turn, and prints them side by side."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from collections import defaultdict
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
_SECONDS_BETWEEN_SAMPLES = 0.05


@dataclass(frozen=True)
class Job:
    """A command to time, and its row in the table."""

    name: str
    command: Command
    # Removed before each run.
    output: Path | None = None
    # The job that its time is divided by, if not the first.
    against: str | None = None
    only_once: bool = False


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


def compare(title: str, jobs: Sequence[Job], rounds: int) -> None:
    """Run the jobs in turn, `rounds` times over, and print a table of their times and memory."""
    runs: dict[str, list[tuple[float, float]]] = {job.name: [] for job in jobs}
    for turn in range(rounds):
        for job in jobs:
            if turn == 0 or not job.only_once:
                if job.output and job.output.is_dir():
                    shutil.rmtree(job.output)
                elif job.output:
                    job.output.unlink(missing_ok=True)
                runs[job.name].append(measure(job.command))
    medians = {name: statistics.median(seconds for seconds, _ in runs[name]) for name in runs}
    if not Path("/proc").is_dir():
        print("\nThis system has no /proc, so peak MB is that of the largest process alone.")
    print(f"\n{title:44}{'median s':>9}{'range s':>14}{'peak MB':>9}  ratio")
    for job in jobs:
        times, peaks = zip(*runs[job.name], strict=True)
        against, spread = job.against or jobs[0].name, f"{min(times):.2f}-{max(times):.2f}"
        ratio = f"{medians[job.name] / medians[against]:.2f} x {against}"
        print(
            f"{job.name:44}{medians[job.name]:9.2f}{spread:>14}{max(peaks):9.0f}  {ratio}",
            flush=True,
        )
