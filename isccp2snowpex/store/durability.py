"""Gets files onto the disk, so that a power cut cannot leave a name without its content."""

import errno
import os
import re
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path

# On these, syncfs(2) is known to do all that an fsync of each file would.
_LOCAL_FILE_SYSTEMS = ("ext4", "xfs", "btrfs")
_FIRST_KERNEL_TO_REPORT_ERRORS = (5, 8)
_FEW_FILES = 32
# syncfs also waits for other programs' data, so it pays only while there is little of that.
_LITTLE_UNWRITTEN_KIB = 128 * 1024


def sync_path(path: str) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        # Some network file systems cannot sync a folder, and need not.
        if error.errno != errno.EINVAL or not os.path.isdir(path):
            raise
    finally:
        os.close(descriptor)


def sync_files(folder: int, paths: Sequence[str]) -> None:
    """`folder` is a descriptor on their file system, opened before they were written."""
    if len(paths) > _FEW_FILES and _can_sync_at_once(os.fstat(folder).st_dev):
        import ctypes

        if ctypes.CDLL(None, use_errno=True).syncfs(folder) == 0:
            return
        # The failure may be another program's. Each file's own fsync will tell.
    for path in paths:
        sync_path(path)


def _can_sync_at_once(device: int) -> bool:
    try:
        if not _is_local(device):
            return False
        unwritten = re.search(r"Dirty:\s+(\d+)", Path("/proc/meminfo").read_text())
    except OSError:
        return False
    return unwritten is not None and int(unwritten[1]) < _LITTLE_UNWRITTEN_KIB


@cache
def _is_local(device: int) -> bool:
    kernel = tuple(map(int, re.findall(r"\d+", os.uname().release)[:2]))
    if sys.platform != "linux" or kernel < _FIRST_KERNEL_TO_REPORT_ERRORS:
        return False
    number = f"{os.major(device)}:{os.minor(device)}"
    mounts = Path("/proc/self/mountinfo").read_text(errors="replace").splitlines()
    return any(
        line.split()[2] == number and line.partition(" - ")[2].split()[0] in _LOCAL_FILE_SYSTEMS
        for line in mounts
    )
