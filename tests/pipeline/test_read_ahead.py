"""The next input is read while a tape's files go to the disk, at no risk to that tape."""

import errno
import os
import threading
from datetime import date

import pytest

from isccp2snowpex import OutputError
from isccp2snowpex.isccp.assembly import survey
from isccp2snowpex.pipeline import writing
from isccp2snowpex.pipeline.read_ahead import ReadAhead
from isccp2snowpex.store.system import Disk
from tests.support import contents, convert, ease, long_tape, save
from tools.synthetic.containers import simh


@pytest.fixture(autouse=True)
def one_commit_a_tape(monkeypatch):
    monkeypatch.setattr(writing, "_SECONDS_BETWEEN_COMMITS", 3600)


@pytest.fixture
def tapes(tmp_path):
    second = simh(long_tape(2, date(1997, 1, 11)))
    return [save(tmp_path, long_tape(2), "first"), save(tmp_path, second, "later/second")]


def before_reading(monkeypatch, path, action):
    real = survey._survey

    def watched(volume, reader):
        if volume.name == str(path):
            action()
        return real(volume, reader)

    monkeypatch.setattr(survey, "_survey", watched)


def is_first_delivered_when_second_is_read(monkeypatch, inputs, out, jobs=2):
    seen = []
    before_reading(monkeypatch, inputs[1], lambda: seen.append(ease(out, "SCF").exists()))
    convert(inputs, out, jobs=jobs)
    (answer,) = seen
    return answer


def test_it_takes_one_item_ahead_and_skips_none():
    numbers = iter(range(4))
    ahead = ReadAhead(numbers)
    ahead.fetch()
    ahead.fetch()
    assert next(numbers) == 1
    assert list(ahead) == [0, 2, 3]
    ahead.fetch()
    assert list(ahead) == []


def test_it_takes_a_second_thread_and_changes_no_byte(monkeypatch, tapes, tmp_path, out):
    assert is_first_delivered_when_second_is_read(monkeypatch, tapes, tmp_path / "alone", jobs=1)
    assert not is_first_delivered_when_second_is_read(monkeypatch, tapes, out)
    assert contents(out) == contents(tmp_path / "alone")


def test_a_finished_tape_does_not_wait_for_a_pipe(monkeypatch, tapes, tmp_path, out):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[tapes[1].read_bytes()], daemon=True).start()
    assert is_first_delivered_when_second_is_read(monkeypatch, [tapes[0], pipe], out)


def test_our_lock_file_as_an_input_is_not_opened_under_the_lock(monkeypatch, tapes, out):
    lock = save(out, b"", ".isccp2snowpex/ISCCP.lock")
    assert is_first_delivered_when_second_is_read(monkeypatch, [tapes[0], lock], out)


def test_a_crash_on_the_next_input_leaves_the_tape_delivered(monkeypatch, tapes, tmp_path, out):
    convert(tapes[0], tmp_path / "alone")
    before_reading(monkeypatch, tapes[1], lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        convert(tapes, out, jobs=2)
    assert contents(out) == contents(tmp_path / "alone")


def test_a_sync_that_fails_meanwhile_is_reported_and_names_no_file(monkeypatch, tapes, out):
    def sync_files(disk, paths):
        if threading.current_thread().name.startswith("worker"):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Disk, "sync_files", sync_files)
    with pytest.raises(OutputError, match="No space left"):
        convert(tapes, out, jobs=2)
    assert not list(out.rglob("*_SCF*"))
