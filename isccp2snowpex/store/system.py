"""Locking and syncing, which depend on the system. Each has a plain way that works anywhere."""

import errno
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

fcntl: Any = None
with suppress(ImportError):
    import fcntl

# Without it, Windows would change the line ends within a raster.
_BINARY = getattr(os, "O_BINARY", 0)
# On these, syncfs(2) is known to do all that an fsync of each file would.
_LOCAL_FILE_SYSTEMS = ("ext4", "xfs", "btrfs")
_FIRST_KERNEL_TO_REPORT_ERRORS = (5, 8)
_FEW_FILES = 32
# syncfs also waits for other programs' data, so it pays only while there is little of that.
_LITTLE_UNWRITTEN_KIB = 128 * 1024


def open_descriptor(path: str, flags: int) -> int:
    """Open a file for its exact bytes, and return the descriptor."""
    return os.open(path, flags | _BINARY, 0o666)


class Lock:
    """Locks bytes of a file, or without `fcntl` all of it. A lock ends with its process."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._database: Any = None
        self.descriptor = open_descriptor(path, os.O_RDWR | os.O_CREAT)

    def take(self, span: range, wait: bool) -> None:
        if fcntl:
            mode = fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB
            fcntl.lockf(self.descriptor, mode, len(span), span.start)
        elif self._database is None:
            self._take_whole(wait)

    def _take_whole(self, wait: bool) -> None:
        """Lock the whole file through SQLite, which knows each system's locks."""
        import sqlite3

        # Short waits, so that a signal is heard between them.
        self._database = sqlite3.connect(self._path, timeout=0.2 if wait else 0)
        while True:
            try:
                self._database.executescript("PRAGMA journal_mode=OFF; BEGIN EXCLUSIVE")
                return
            except sqlite3.Error as error:
                if not wait or error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    raise OSError(str(error)) from None

    def close(self) -> None:
        if self._database:
            self._database.close()
        os.close(self.descriptor)


class Disk:
    """Gets files onto the disk, so that a power cut cannot leave a name without its content."""

    def __init__(self, descriptor: int) -> None:
        """Take the descriptor of any file on the disk, opened before the others were written."""
        self._descriptor = descriptor
        self._has_failed = False

    def sync_files(self, paths: Sequence[str]) -> None:
        """Wait until the content of these files is on the disk."""
        if len(paths) > _FEW_FILES and self._synced_at_once():
            return
        for path in paths:
            _sync(path, os.O_RDWR)  # Windows syncs only what is open for writing
        if paths and hasattr(fcntl, "F_FULLFSYNC"):
            # macOS's fsync stops at the drive's cache. One flush empties that for all the files.
            with suppress(OSError):  # network volumes do not know it
                fcntl.fcntl(self._descriptor, fcntl.F_FULLFSYNC)

    @staticmethod
    def sync_folder(path: str) -> None:
        """Wait until the names in a folder are on the disk."""
        if not hasattr(os, "O_DIRECTORY"):  # Windows cannot open a folder
            return
        try:
            _sync(path, os.O_RDONLY)
        except OSError as error:
            if error.errno != errno.EINVAL:  # some network file systems cannot, and need not
                raise

    def _synced_at_once(self) -> bool:
        """Sync the whole file system if that is safe and quicker, and return whether it was."""
        if self._has_failed or not _can_sync_at_once(os.fstat(self._descriptor).st_dev):
            return False
        import ctypes

        # A failure is told once, and may be anyone's. From then on, each file's fsync must tell.
        self._has_failed = ctypes.CDLL(None).syncfs(self._descriptor) != 0
        return not self._has_failed


def _sync(path: str, flags: int) -> None:
    descriptor = open_descriptor(path, flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _can_sync_at_once(device: int) -> bool:
    try:
        if sys.platform != "linux" or not _is_local(device):
            return False
        unwritten = re.search(r"Dirty:\s+(\d+)", Path("/proc/meminfo").read_text())
    except OSError:
        return False
    return unwritten is not None and int(unwritten[1]) < _LITTLE_UNWRITTEN_KIB


@cache
def _is_local(device: int) -> bool:
    release = Path("/proc/sys/kernel/osrelease").read_text()
    if tuple(map(int, re.findall(r"\d+", release)[:2])) < _FIRST_KERNEL_TO_REPORT_ERRORS:
        return False
    number = f"{os.major(device)}:{os.minor(device)}"
    mounts = Path("/proc/self/mountinfo").read_text(errors="replace").splitlines()
    return any(
        line.split()[2] == number and line.partition(" - ")[2].split()[0] in _LOCAL_FILE_SYSTEMS
        for line in mounts
    )
