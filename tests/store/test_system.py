"""The plain ways, as on a system that lacks what Linux has."""

import os
from types import SimpleNamespace

import pytest

from isccp2snowpex.store import system
from tests.support import contents, convert, long_tape, run_process, save, stamps

WITHOUT_UNIX = """
import os, signal, sys
import numpy  # on Linux, it asks uname for the kernel's version
sys.modules["fcntl"] = None
del os.fork, os.pread, os.uname, os.sched_getaffinity, os.O_DIRECTORY, signal.pthread_sigmask
del signal.pthread_kill
"""


def test_converting_twice_without_unix(tmp_path, out, eager_site):
    tape = save(tmp_path, long_tape(4))
    convert(tape, tmp_path / "usual", grids="N100km", jobs=1)
    eager_site.add(WITHOUT_UNIX)
    done = run_process("convert", tape, "-o", out, "--grid", "N100km", "-j2")
    assert eager_site.worker_ids()
    assert done.returncode == 0
    assert all(line.startswith("isccp2snowpex: ") for line in done.stderr.splitlines())
    written = stamps(out)
    assert run_process("convert", tape, "-o", out, "--grid", "N100km").returncode == 0
    assert stamps(out) == written and contents(out) == contents(tmp_path / "usual")


def test_without_fcntl_a_lock_is_on_the_whole_product(tmp_path, monkeypatch):
    monkeypatch.setattr(system, "fcntl", None)
    first, second = (system.Lock(str(tmp_path / "lock")) for _ in range(2))
    first.take(range(1), wait=True)
    first.take(range(1, 9), wait=True)
    with pytest.raises(OSError, match="locked"):
        second.take(range(20, 30), wait=False)
    first.close()
    second.close()
    third = system.Lock(str(tmp_path / "lock"))
    third.take(range(1), wait=False)
    third.close()
    assert os.listdir(tmp_path) == ["lock"]


def test_the_drives_cache_is_flushed_where_fsync_does_not(tmp_path, monkeypatch):
    calls = []
    mac = SimpleNamespace(F_FULLFSYNC=51, fcntl=lambda _, command: calls.append(command))
    monkeypatch.setattr(system, "fcntl", mac)
    monkeypatch.setattr(os, "fsync", lambda _: calls.append("fsync"))
    system.Disk(0).sync_files([str(save(tmp_path, b"", name)) for name in "ab"])
    assert calls == ["fsync", "fsync", 51]
