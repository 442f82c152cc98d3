"""What a transaction locks, and in which order its files reach the disk."""

import ctypes
import os
import subprocess
import sys
from datetime import date
from pathlib import Path
from types import SimpleNamespace

import pytest

from isccp2snowpex.store import files, system
from isccp2snowpex.store.files import Changes, Store
from isccp2snowpex.store.locks import STATIC_LAYERS
from tests.support import contents, convert, long_tape, sample, save

# Record locks never stop their own process, so another one has to try them.
PRINT_LOCKED = """
import fcntl, sys
with open(sys.argv[1], "r+b") as file:
    for byte in sys.argv[2:]:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, int(byte))
        except OSError:
            print(byte)
"""
STARTS = [date(1996, 12, 30), date(1997, 1, 4), date(1997, 1, 9), date(1997, 1, 14)]
FAR_AWAY = [date(1983, 7, 1), date(2009, 12, 1)]


def locked_while_naming(ending, days, out, monkeypatch):
    """Returns a list that gets the days that are locked as each such file is put in place."""
    locked, real_replace = [], os.replace

    def replace(source, target):
        if target.endswith(ending):
            (lock,) = out.glob(".*/*.lock")
            offsets = [str(day.toordinal()) for day in days]
            printed = subprocess.check_output([sys.executable, "-Sc", PRINT_LOCKED, lock, *offsets])
            locked.append([date.fromordinal(int(byte)) for byte in printed.split()])
        real_replace(source, target)

    monkeypatch.setattr(os, "replace", replace)
    return locked


def test_all_periods_of_a_tape_are_locked_and_no_others(tmp_path, out, monkeypatch):
    locked = locked_while_naming("SCF_19970114_D05_COM.tif", STARTS + FAR_AWAY, out, monkeypatch)
    convert(save(tmp_path, sample()), out, grids="none")
    assert locked == [STARTS]


def test_every_period_is_locked_while_a_static_layer_is_replaced(tmp_path, out, monkeypatch):
    tape = save(tmp_path, sample())
    locked = locked_while_naming("V01_VAA.tif", FAR_AWAY, out, monkeypatch)
    convert(tape, out, grids="N100km")
    assert locked and not any(locked)
    locked.clear()
    convert(tape, out, grids="N100km", resampling="area", overwrite=True)
    assert locked == [FAR_AWAY]


@pytest.mark.parametrize("fails", [False, True])
def test_many_files_are_synced_at_once_or_else_one_by_one(tmp_path, out, monkeypatch, fails):
    synced, calls = set(), []
    real_replace = os.replace

    def syncfs(descriptor):
        calls.append(descriptor)
        if not fails:
            synced.update(path.stat().st_ino for path in out.rglob("*"))
        return -fails

    def replace(source, target):
        assert os.stat(source).st_ino in synced, target
        real_replace(source, target)

    monkeypatch.setattr(system, "_can_sync_at_once", lambda _: True)
    monkeypatch.setattr(ctypes, "CDLL", lambda _: SimpleNamespace(syncfs=syncfs))
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.add(os.fstat(descriptor).st_ino))
    monkeypatch.setattr(os, "replace", replace)
    assert convert(save(tmp_path, long_tape(12)), out, grids="none").exit_code == 0
    assert len(calls) == 1


@pytest.mark.parametrize(
    "names", [("a.xml", "a.tif", "b.xml", "b.tif"), ("a.tif", "a.xml", "b.tif", "b.xml")]
)
def test_the_names_of_rasters_are_on_the_disk_before_any_xml_is_named(out, monkeypatch, names):
    steps, real_replace = [], os.replace

    def replace(source, target):
        steps.append(Path(target).suffix)
        real_replace(source, target)

    def fsync(descriptor):
        if os.path.samestat(os.fstat(descriptor), (out / "year").stat()):
            steps.append("sync")

    (out / "year").mkdir(parents=True)
    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr(os, "fsync", fsync)
    with Store(out).transaction("product") as transaction:
        transaction.lock(STATIC_LAYERS)
        transaction.commit_now(transaction.stager.stage((f"year/{name}", b"1") for name in names))
    assert steps == [".tif", ".tif", "sync", ".xml", ".xml", "sync"]


@pytest.mark.parametrize("seconds_between_commits", [-1, 1000], ids=["one by one", "together"])
def test_every_change_of_a_stream_is_committed(out, monkeypatch, seconds_between_commits):
    monkeypatch.setattr(files, "_SECONDS_BETWEEN_COMMITS", seconds_between_commits)
    for name in ("old1", "old2", "old3", "old4", "kept"):
        save(out, b"old", f"year/{name}")
    # What each change writes, and what it makes obsolete. The last one only removes.
    plan = [("a", "old1 old2"), ("b c", ""), ("d", "old3"), ("", "old4")]
    with Store(out).transaction("product") as transaction:
        transaction.lock(STATIC_LAYERS)
        stream = []
        for new, old in plan:
            changes = transaction.stager.stage((f"year/{n}", n.encode()) for n in new.split())
            changes.obsolete += [f"year/{name}" for name in old.split()]
            stream.append(changes)
        written = [path for paths in transaction.commit(stream) for path in paths]
    expected = {f"year/{name}": name.encode() for name in "abcd"}
    assert written == list(expected)
    assert contents(out) == expected | {"year/kept": b"old"}


def test_a_stream_that_only_removes_is_committed(out):
    save(out, b"old", "year/old")
    with Store(out).transaction("product") as transaction:
        transaction.lock(STATIC_LAYERS)
        assert list(transaction.commit([Changes(obsolete=["year/old"])])) == [[]]
    assert contents(out) == {}
