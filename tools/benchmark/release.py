"""Unpacks an earlier commit, so that it can be timed beside the checkout."""

import compileall
import subprocess
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

LAST_RELEASE = "923179c"


@dataclass(frozen=True)
class Release:
    """A commit, and the folder into which it is unpacked when it is first needed."""

    commit: str
    folder: Path

    def command(self, *arguments: str | Path) -> tuple[str | Path, ...]:
        """Return the command line that runs this commit's program with `arguments`."""
        # Without -P, `python -m` would find the checkout in the current folder first.
        python = sys.executable, "-P", "-m", "isccp2snowpex"
        return "env", f"PYTHONPATH={self._unpacked}", *python, *arguments

    @cached_property
    def _unpacked(self) -> Path:
        archive = subprocess.run(
            ["git", "archive", self.commit], stdout=subprocess.PIPE, check=False
        )
        if archive.returncode:
            sys.exit(f"git cannot unpack {self.commit}. Name another commit with --release.")
        self.folder.mkdir(parents=True)
        subprocess.run(["tar", "-x", "-C", self.folder], input=archive.stdout, check=True)
        compileall.compile_dir(self.folder / "isccp2snowpex", quiet=1)
        return self.folder.resolve()
