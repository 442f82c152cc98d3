import errno
import itertools
import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from datetime import date
from unittest import mock

import pytest

from isccp2snowpex.archive.inventory import take_inventory
from isccp2snowpex.archive.withdraw import withdraw_periods
from isccp2snowpex.archive.withdrawal_plan import PeriodChoice
from isccp2snowpex.common.periods import DateRange
from isccp2snowpex.store.files import Store, Transaction
from isccp2snowpex.store.locks import ALL_PERIODS
from tests.other_providers import cryoland, daily_charts
from tests.support import (
    PROGRAM,
    ROOT,
    contents,
    convert,
    ease,
    kinds,
    long_tape,
    original,
    run,
    sample,
    save,
    shifted_tape,
    stamps,
)

OPTIONS = {"grids": ["N100km"], "layers": ["SCF", "SIC"]}
SECOND = ("--start", "1997-01-04", "--end", "1997-01-04")
KILLED_AT_THIRD_REMOVAL = """
import itertools, os, signal
from isccp2snowpex.cli.main import main
real, calls = os.unlink, itertools.count(1)
def unlink(path, **options):
    if str(path).endswith(".tif") and next(calls) == 3:
        os.kill(os.getpid(), signal.SIGKILL)
    real(path, **options)
os.unlink = unlink
main()
"""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Periods from 1996-12-30 and 1997-01-04, a NO file, and a period from 1997-01-14."""
    folder = tmp_path_factory.mktemp("made")
    with mock.patch.dict(os.environ, SOURCE_DATE_EPOCH="1700000000"):
        convert(save(folder, sample()), folder / "out", **OPTIONS)
    return folder


@pytest.fixture
def aside(tmp_path):
    return tmp_path / "aside"


def states(delivery):
    return [row.state for row in take_inventory(delivery).rows]


def is_valid(delivery):
    return run("validate", "-j", 1, delivery).returncode == 0


def tape_of(delivery):
    return take_inventory(delivery).rows[0].tape


def test_a_period_leaves_every_grid_and_convert_fills_it_again(made, delivery, aside):
    before = contents(delivery)
    done = run("withdraw", delivery, "--to", aside, *SECOND)
    moved = sorted(name for name in before if "19970104" in name)
    static = [name for name in before if "_199" not in name]
    assert (done.returncode, kinds(done), len(moved), len(static)) == (0, [], 6, 8)
    assert sorted(done.stdout.splitlines()) == [str(aside / name) for name in moved]
    assert contents(aside) == {name: before[name] for name in moved + static}
    assert states(delivery) == ["complete", "no-map", "no-map", "complete"]
    assert is_valid(delivery) and is_valid(aside)
    again = run("withdraw", delivery, "--to", aside, *SECOND)
    assert (again.returncode, again.stdout) == (0, "")
    assert kinds(convert(made / "tape", delivery, **OPTIONS), "error") == []
    assert contents(delivery) == before


def test_an_end_of_the_record_leaves_no_file_or_folder(delivery, aside):
    side_file = save(original(delivery, "SCF").parent, b"x", original(aside, "SCF").name + ".ovr")
    run("withdraw", delivery, "--to", aside, "--end", "1996")
    assert [path.suffix for path in delivery.rglob("*1996*")] == [".json"] and len(
        [*aside.rglob(side_file.name)]
    ) == 1
    assert is_valid(delivery)


def test_all_of_a_tape_goes_even_after_a_part_of_it(delivery, aside):
    before, tape = contents(delivery), tape_of(delivery)
    for choice in (SECOND, ("--tape", tape)):
        assert run("withdraw", delivery, "--to", aside, *choice).returncode == 0
    assert contents(aside) == before and contents(delivery) == {}
    assert len([*delivery.glob("extra/receipts/*")]) == 1


def test_a_grid_without_periods_goes_whole(tmp_path, delivery, aside):
    convert(save(tmp_path, long_tape(1, date(1997, 1, 21))), delivery, grids=["S100km"])
    run("withdraw", delivery, "--to", aside, "--start", "1997-01-19")
    assert [*delivery.glob("ISCCP/*S100km")] == [] and is_valid(delivery)


def test_failed_checks(tmp_path, out, aside):
    tapes = [save(tmp_path, shifted_tape()), save(tmp_path, long_tape(1, date(1997, 1, 6)), "good")]
    convert(tapes, out, grids=[])
    (out / "SHA256SUMS").touch()
    assert kinds(run("withdraw", out, "--to", aside, "--failed-checks")) == ["not-ready"]
    starts = [[str(row.start) for row in take_inventory(each).rows] for each in (aside, out)]
    assert starts == [["1996-12-30"], ["1997-01-04"]]


def test_a_period_with_damaged_or_lost_xml_still_leaves_no_files(made, delivery, aside):
    original(delivery, "SCF", "19970104", "xml").write_bytes(b"<?xml")
    ease(delivery, "SCF", "19970104", "xml", "N100km").unlink()
    assert kinds(run("withdraw", delivery, "--to", aside, *SECOND)) == [] and is_valid(delivery)
    convert(made / "tape", delivery, **OPTIONS)
    assert contents(delivery) == contents(made / "out")


@pytest.mark.parametrize("number", [1, 2])
def test_older_formats(out, aside, number):
    before = contents(shutil.copytree(ROOT / f"tests/stored/format-{number}/delivery", out))
    assert kinds(run("withdraw", out, "--to", aside, "--failed-checks")) == ["no-periods"]
    run("withdraw", out, "--to", aside, "--tape", tape_of(out))
    assert contents(aside) == {name: data for name, data in before.items() if "ISCC2" in name}
    assert contents(out) | contents(aside) == before and is_valid(out)


def test_another_provider(out, aside):
    run("withdraw", cryoland(out), "--to", aside, "--end", "2014-09-25")
    assert (states(out), states(aside)) == (["no-map", "complete"], ["complete"])
    assert is_valid(out)


def test_a_gap_that_cannot_be_marked_gets_a_warning(out, aside):
    day = ("--start", "2014-09-26", "--end", "2014-09-26")
    assert kinds(run("withdraw", daily_charts(out), "--to", aside, *day)) == ["gap"]
    assert states(out) == ["complete", "missing", "complete"]


def test_a_dry_run_prints_the_same_and_touches_nothing(tmp_path, delivery, aside):
    before = stamps(tmp_path)
    dry = run("withdraw", delivery, "--to", aside, *SECOND, "--dry-run")
    assert stamps(tmp_path) == before
    assert dry.stdout == run("withdraw", delivery, "--to", aside, *SECOND).stdout != ""


@pytest.mark.parametrize(
    ("arguments", "code", "kind"),
    [
        ("out --to aside --product ISCCP", 2, "bad-option"),
        ("out --to aside --start 1998", 1, "no-periods"),
        ("out --to aside --start 1997 --failed-checks", 1, "no-periods"),
        ("out --to aside --start 1997 --version 2", 1, "no-periods"),
        ("out --to aside --tape other", 1, "no-periods"),
        ("out --to out/aside --start 1997", 2, "bad-option"),
        ("out --to link/aside --start 1997", 2, "bad-option"),
        ("out --to linking --start 1997", 2, "bad-option"),
        ("out/ISCCP --to aside --start 1997", 2, "bad-option"),
        ("out --to file/aside --start 1997", 1, "cannot-write"),
        ("out --to taken --start 1997", 1, "file-in-the-way"),
        ("absent --to aside --start 1997", 1, "not-a-delivery"),
    ],
)
def test_bad_input_changes_nothing(tmp_path, delivery, monkeypatch, arguments, code, kind):
    monkeypatch.chdir(tmp_path)
    os.symlink(delivery, "link")
    os.mkdir("linking")
    os.symlink(delivery / "ISCCP", "linking/ISCCP")
    save(tmp_path, b"", "file")
    save(tmp_path, b"other", original(tmp_path / "taken", "SCF", "19970114"))
    before = stamps(tmp_path)
    done = run("withdraw", *arguments.split())
    assert (done.returncode, kinds(done)) == (code, [kind]) and stamps(tmp_path) == before


def test_a_read_only_folder_is_refused(delivery, aside, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: not str(path).endswith("1997"))
    assert kinds(run("withdraw", delivery, "--to", aside, *SECOND)) == ["cannot-write"]
    assert not aside.exists()


def test_another_file_system_that_fills_up(delivery, aside, monkeypatch):
    before, arguments = contents(delivery), ("withdraw", delivery, "--to", aside, "--start", 1990)
    monkeypatch.setattr(os, "link", mock.Mock(side_effect=OSError(errno.EXDEV, "other disk")))
    with mock.patch.object(os, "fsync", side_effect=[None, None, OSError(errno.ENOSPC, "full")]):
        assert kinds(run(*arguments)) == ["cannot-write"]
    assert contents(delivery) == before and len(contents(aside)) == 2
    assert run(*arguments).returncode == 0 and contents(aside) == before


class Killed(BaseException):
    pass


@pytest.mark.parametrize("first", [None, date(1997, 1, 4)], ids=["all", "the midst"])
def test_the_same_command_finishes_what_a_kill_left(made, tmp_path, monkeypatch, first):
    before = contents(made / "out")
    choice = PeriodChoice(DateRange(first, first), tapes=(tape_of(made / "out"),))
    remaining = [0]

    def counted(real):
        def call(*arguments, **options):
            remaining[0] -= 1
            if remaining[0] == 0:
                raise Killed
            return real(*arguments, **options)

        return call

    for name in ("link", "rename", "replace", "unlink", "rmdir"):
        monkeypatch.setattr(os, name, counted(getattr(os, name)))
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    outcomes = []
    for count in itertools.count(1, 1 if first else 4):
        out, aside = shutil.copytree(made / "out", tmp_path / f"{count}"), tmp_path / f"to{count}"
        remaining[0] = count
        with suppress(Killed):
            withdraw_periods(out, aside, choice, False, print)
        was_killed, remaining[0] = remaining[0] <= 0, 0
        kept = contents(out) | contents(aside)
        assert before.items() <= kept.items()
        withdraw_periods(out, aside, choice, False, print)
        visible = sorted(str(path.relative_to(out)) for path in out.glob("[!.]*/**/*"))
        left = {name: data for name, data in contents(out).items() if name[0] != "."}
        outcomes.append((visible, left, contents(aside)))
        if not was_killed:
            break
    assert len(outcomes) > 15 and all(outcome == outcomes[-1] for outcome in outcomes)


def test_a_real_kill(delivery, aside):
    before = contents(delivery)
    arguments = ["withdraw", delivery, "--to", aside, "--tape", tape_of(delivery)]
    killed = subprocess.run([sys.executable, "-c", KILLED_AT_THIRD_REMOVAL, *arguments], cwd=ROOT)
    assert killed.returncode == -signal.SIGKILL
    assert run(*arguments).returncode == 0
    assert (contents(delivery), contents(aside)) == ({}, before)


def test_it_chooses_again_once_it_has_the_locks(tmp_path, delivery, aside, monkeypatch):
    later, real_lock = save(tmp_path, long_tape(1, date(1997, 1, 21))), Transaction.lock

    def convert_first(*arguments):
        monkeypatch.setattr(Transaction, "lock", real_lock)
        convert(later, delivery, **OPTIONS)
        real_lock(*arguments)

    monkeypatch.setattr(Transaction, "lock", convert_first)
    run("withdraw", delivery, "--to", aside, "--start", "1997-01-14")
    assert states(aside) == ["complete", "complete"]


def test_a_race_with_convert(tmp_path, delivery, aside):
    later = save(tmp_path, long_tape(3, date(1997, 1, 21)))
    commands = [
        ["withdraw", delivery, "--to", aside, *SECOND],
        ["convert", "-q", later, "-o", delivery, "--grid", "N100km", "--layers", "SCF,SIC"],
    ]
    with Store(delivery).transaction("ISCCP_V01") as transaction:
        transaction.lock(ALL_PERIODS)
        racers = [subprocess.Popen([*PROGRAM, *command], cwd=ROOT) for command in commands]
        with pytest.raises(subprocess.TimeoutExpired):
            racers[0].wait(1.5)
        assert not aside.exists()
    assert [racer.wait(60) for racer in racers] == [0, 0]
    assert states(delivery) == ["complete", "no-map", "no-map", *["complete"] * 4]
    assert is_valid(delivery)


def test_convert_makes_the_static_layers_that_left_while_it_waited(tmp_path, delivery, aside):
    tape = save(tmp_path, long_tape(1, date(1997, 1, 21)), "later")
    real_transaction, calls = Store.transaction, itertools.count()

    def after_a_withdrawal(store, product):
        if next(calls) == 0:
            everything = PeriodChoice(DateRange.of(date(1990, 1, 1), None))
            withdraw_periods(delivery, aside, everything, False, lambda paths: None)
        return real_transaction(store, product)

    with mock.patch.dict(os.environ, SOURCE_DATE_EPOCH="1700000000"):
        with mock.patch.object(Store, "transaction", after_a_withdrawal):
            assert convert(tape, delivery, **OPTIONS).exit_code == 0
        convert(tape, tmp_path / "alone", **OPTIONS)
    assert contents(delivery) == contents(tmp_path / "alone")
