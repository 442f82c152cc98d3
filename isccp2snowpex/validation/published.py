"""A published delivery against its list of checksums."""

import os
from functools import partial
from pathlib import Path

from isccp2snowpex.common.errors import InputError, reason
from isccp2snowpex.common.workers import Workers
from isccp2snowpex.snowpex.checksums import CHECKSUM_FILE, listed_files, parse_checksums, sha256_of
from isccp2snowpex.validation.rules import Report, Rule, Severity

_SECONDS_FOR_A_FILE = 5e-5
_LARGEST_LIST = 1 << 28
_ADVICE = "If you meant that, run publish again"


def check_checksums(root: Path, report: Report, workers: Workers) -> None:
    """Warn of each file that differs from a folder's list of checksums, if it has one."""
    list_path = root / CHECKSUM_FILE
    if not os.path.lexists(list_path):
        return
    warn = partial(report.add_for_file, Rule.CHECKSUMS, severity=Severity.WARNING)
    try:
        expected, present = _read_list(list_path), listed_files(root)
    except InputError as error:
        warn(list_path, f"it cannot be used: {error}. Copy it again, or run publish again")
        return
    # Only files that were found in the folder are opened, whatever paths the list gives.
    listed = [path for path in present if path in expected]
    checksums = workers.map_in_runs(
        CHECKSUM_FILE, partial(_checksum, root), listed, _SECONDS_FOR_A_FILE
    )
    for path, checksum in zip(listed, checksums, strict=True):
        if isinstance(checksum, InputError):
            warn(root / path, f"it cannot be compared with {CHECKSUM_FILE} ({checksum})")
        elif checksum != expected[path]:
            warn(root / path, f"it has changed since {CHECKSUM_FILE} was written. {_ADVICE}")
    for path in sorted(expected.keys() - present):
        warn(root / path, f"it is listed in {CHECKSUM_FILE}, but is missing. {_ADVICE}")
    for path in sorted(present - expected.keys()):
        warn(root / path, f"it is not listed in {CHECKSUM_FILE}. {_ADVICE}")


def _read_list(path: Path) -> dict[str, str]:
    try:
        if not path.is_file() or path.stat().st_size > _LARGEST_LIST:
            raise InputError("it is not a list of checksums")
        return parse_checksums(path.read_bytes())
    except OSError as error:
        raise InputError(reason(error)) from None


def _checksum(root: Path, path: str) -> str | InputError:
    try:
        return sha256_of(os.path.join(root, path))
    except InputError as error:
        return error
