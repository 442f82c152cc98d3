"""What `publish` writes, refuses and keeps."""

import errno
import json
import os
import shutil
import signal
import subprocess
import time
from datetime import date
from unittest import mock

import pytest

from isccp2snowpex.store.files import Store
from isccp2snowpex.store.locks import days
from tests.other_providers import cryoland
from tests.support import (
    PROGRAM,
    ROOT,
    contents,
    convert,
    kinds,
    long_tape,
    original,
    run,
    sample,
    save,
    shifted_tape,
    stamps,
    with_blocks,
)

CONTACT = ("--contact-name", "Ada Frost", "--contact-email", "ada@example.org")
COLLECTION = "stac/ISCCP_V01_ORIGINAL_PROJECTION/collection.json"
LAST_ITEM = "stac/ISCCP_V01_ORIGINAL_PROJECTION/1997/ISCCP_V01_ORIGINAL_PROJECTION_19970114.json"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("converted")
    convert(save(folder, sample()), folder / "out", grids=["none"], layers=["SCF"])
    return folder


@pytest.fixture
def published(delivery):
    publish(delivery, *CONTACT)
    return delivery


def publish(folder, *options):
    done = run("publish", folder, *options)
    assert done.returncode == 0, done.stderr
    return (folder / "README.md").read_text(encoding="utf-8")


def assert_refused(folder, kind, *options, code=1):
    before = contents(folder)
    done = run("publish", folder, *options)
    assert (done.returncode, kinds(done, "error")) == (code, [kind])
    assert contents(folder) == before
    return done.stderr


def assert_sums_hold(folder):
    if not shutil.which("sha256sum"):
        pytest.skip("sha256sum is not installed")
    checked = subprocess.run(["sha256sum", "-c", "--strict", "SHA256SUMS"], cwd=folder, stdout=-1)
    files = [path for path in folder.rglob("*") if ".isccp2snowpex" not in path.parts]
    assert checked.returncode == 0
    assert checked.stdout.count(b": OK\n") == sum(path.is_file() for path in files) - 1


def remove_last_periods(folder):
    for path in folder.glob("ISCCP/*/V01/*_1997*"):
        path.unlink()


def test_sha256sum_and_validate_accept_it_even_with_odd_names(delivery):
    for name in ("back\\slash", "line\nbreak", "return\r", os.fsdecode(b"\xff.txt"), " space"):
        (delivery / "extra" / name).write_text("a note")
    publish(delivery, *CONTACT)
    assert_sums_hold(delivery)
    assert run("validate", delivery).returncode == 0
    assert (delivery / "inventory.csv").read_text() == run("inventory", delivery).stdout


def test_running_again_touches_nothing_even_in_a_copy(published, tmp_path, monkeypatch):
    before = stamps(published)
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1800000000")
    publish(published)
    assert stamps(published) == before
    copy = shutil.copytree(published, tmp_path / "copy", ignore=shutil.ignore_patterns(".*"))
    publish(copy)
    assert contents(copy) == contents(published)
    assert "Bo Rime" in publish(copy, "--contact-name", "Bo Rime")


def test_workers_give_the_same_files(published, made, tmp_path, started_workers):
    other = shutil.copytree(made / "out", tmp_path / "other")
    publish(other, *CONTACT, "-j", 2)
    assert started_workers and contents(other) == contents(published)


def test_a_delivery_that_is_not_ready_is_refused(delivery):
    assert "--contact-name" in assert_refused(delivery, "not-ready")
    assert_refused(delivery, "not-ready", *CONTACT[:2])
    assert_refused(delivery / "ISCCP", "not-ready", *CONTACT)
    assert_refused(delivery / "extra", "not-a-delivery", *CONTACT)
    original(delivery, "SCF").write_bytes(b"II*\0")
    assert original(delivery, "SCF").name in assert_refused(delivery, "not-ready", *CONTACT)


@pytest.mark.parametrize(
    "option",
    [
        ("--license", "CC-BY-4"),
        ("--license", ""),
        ("--doi", "zenodo.123"),
        ("--contact-email", "ada"),
        ("--facility", "a\x01"),
    ],
)
def test_a_senseless_option_is_refused(delivery, option):
    assert option[0] in assert_refused(delivery, "bad-option", *CONTACT, *option, code=2)


def test_the_contact_changes_only_its_own_elements(delivery, made, monkeypatch):
    before = contents(delivery)
    monkeypatch.setenv("ISCCP2SNOWPEX_CONTACT_EMAIL", "ada@example.org")
    readme = publish(delivery, "--contact-name", r"Å <b> & *\1*")
    for path, content in before.items():
        if path.endswith(".xml"):
            content = content.replace(b"<Name>", r"<Name>Å &lt;b&gt; &amp; *\1*".encode())
            content = content.replace(b"<email>", b"<email>ada@example.org")
        assert (delivery / path).read_bytes() == content
    assert any(b">NO<" in content for content in before.values())
    assert r"Å \<b\> \& \*\\1\*" in readme
    assert (
        json.loads((delivery / COLLECTION).read_text())["providers"][0]["name"] == r"Å <b> & *\1*"
    )
    untouched = stamps(delivery)
    again = run("convert", made / "tape", "-o", delivery, "--grid=none", "--layers=SCF")
    assert again.returncode == 0 and stamps(delivery) == untouched


def test_the_licence_and_the_doi_stay_until_they_are_removed(published):
    def terms():
        collection = json.loads((published / COLLECTION).read_text())
        return collection["license"], collection.get("sci:doi")

    assert terms() == ("other", None)
    publish(published, "--license", "cc-by-4.0", "--doi", "https://doi.org/10.1234/a%3Cb")
    readme = publish(published, "--affiliation", "Snow desk")
    assert terms() == ("CC-BY-4.0", "10.1234/a<b")
    assert "CC-BY-4.0" in readme and "<https://doi.org/10.1234/a%3Cb>" in readme
    readme = publish(published, "--license", "https://example.org/terms", "--doi", "none")
    assert terms() == ("other", None) and "<https://example.org/terms>" in readme


OWN_FILES = ["README.md", "inventory.csv", "catalog.json", LAST_ITEM, "SHA256SUMS"]


@pytest.mark.parametrize("name", [*OWN_FILES, "stac", "README.md/a", "extra/publication.json"])
def test_a_users_file_is_never_replaced(delivery, name):
    save(delivery, b"mine", name)
    assert name.removesuffix("/a") in assert_refused(delivery, "file-in-the-way", *CONTACT)


@pytest.mark.parametrize("name", OWN_FILES)
def test_an_edited_file_is_neither_replaced_nor_removed(published, name):
    with open(published / name, "a") as file:
        file.write("\n")
    remove_last_periods(published)
    assert name in assert_refused(published, "file-in-the-way")


def test_the_items_of_withdrawn_periods_go_and_users_files_stay(published):
    note = save(published, b"mine", "stac/note.txt")
    remove_last_periods(published)
    publish(published)
    assert not (published / LAST_ITEM).parent.exists() and note.exists()
    assert_sums_hold(published)


def failing_at(name, count, error):
    """Makes the nth call of a function of `os` fail."""
    real, calls = getattr(os, name), iter(range(1, 10_000))

    def counted(*arguments):
        if next(calls) == count:
            raise OSError(error, os.strerror(error))
        return real(*arguments)

    return mock.patch.object(os, name, counted)


def test_a_full_or_read_only_disk_changes_nothing(published):
    with failing_at("write", 9, errno.ENOSPC):
        assert_refused(published, "cannot-write", "--contact-name", "Bo Rime")
    read_only = OSError(errno.EROFS, os.strerror(errno.EROFS))
    with mock.patch("isccp2snowpex.store.system.open_descriptor", side_effect=read_only):
        assert_refused(published, "cannot-write", "--contact-name", "Bo Rime")


def test_its_files_are_known_wherever_a_run_stops(published, tmp_path):
    remove_last_periods(published)
    undisturbed = shutil.copytree(published, tmp_path / "undisturbed")
    publish(undisturbed, "--contact-name", "Cy Firn")
    for count in range(1, 30):
        folder = shutil.copytree(published, tmp_path / str(count))
        with failing_at("replace", count, errno.EIO):
            if run("publish", folder, "--contact-name", "Bo Rime").returncode == 0:
                break
        # With another name, so that no file is known just by having the wanted content.
        publish(folder, "--contact-name", "Cy Firn")
        assert contents(folder) == contents(undisturbed)
    assert 6 < count < 29


KILLED_AT_THE_NINTH_RENAMING = """
import os, signal
from isccp2snowpex.cli.main import main
real, calls = os.replace, iter(range(1, 99))
os.replace = lambda *paths: signal.raise_signal(9) if next(calls) == 9 else real(*paths)
main()
"""


def test_the_next_run_finishes_what_a_kill_left(published, made, tmp_path):
    folder = shutil.copytree(made / "out", tmp_path / "killed")
    arguments = "publish", folder, *CONTACT, "--facility", "Desk"
    killed = subprocess.run([PROGRAM[0], "-c", KILLED_AT_THE_NINTH_RENAMING, *arguments], cwd=ROOT)
    assert killed.returncode == -signal.SIGKILL
    publish(folder, *CONTACT, "--facility", "Tower")
    publish(published, "--facility", "Tower")
    assert contents(folder) == contents(published)


def waits_for_a_lock(process):
    """Whether Linux comes to list a process as blocked by a lock, before the process ends."""
    while process.poll() is None:
        with open("/proc/locks") as locks:
            if any("->" in line and f" {process.pid} " in line for line in locks):
                return True
        time.sleep(0.02)
    return False


@pytest.mark.skipif(not os.path.exists("/proc/locks"), reason="needs Linux's list of locks")
def test_it_waits_for_any_product_and_races_with_convert(published, tmp_path):
    tape = save(tmp_path, long_tape(2, date(1997, 1, 21)))
    conversion = "convert", tape, "-o", published, "--grid=none", "--layers=SCF", "-q", *CONTACT
    with Store(published).transaction("OTHER_V01") as transaction:
        transaction.lock(days(date(1997, 1, 1), date(1997, 1, 1)))
        publishing = subprocess.Popen([*PROGRAM, "publish", published, "--doi", "10.1234/a"])
        assert waits_for_a_lock(publishing)
        converting = subprocess.Popen([*PROGRAM, *conversion])
        assert waits_for_a_lock(converting)
    assert (publishing.wait(), converting.wait()) == (0, 0)
    assert "1996-12-30 to 1997-01-18" in (published / "README.md").read_text()
    assert "1996-12-30 to 1997-01-28" in publish(published)
    assert_sums_hold(published)


def test_the_readme_has_every_date_to_avoid(tmp_path, out):
    shifted = save(tmp_path, shifted_tape(), "shifted")
    cut = with_blocks(long_tape(3, date(1997, 1, 26)), 5, lambda blocks: blocks.pop(1))
    convert([shifted, save(tmp_path, cut)], out, grids=["none"], fill_gaps=True)
    lines = publish(out, *CONTACT).splitlines()

    def line_with(words):
        return next(line for line in lines if words in line)

    assert "1996-12-30 to 1997-01-03 (1 period)" in line_with("'registration'")
    assert "1997-01-04 to 1997-01-23 (4 periods)" in line_with("without a map")
    assert "1997-01-29 to 1997-02-02 (1 period)" in line_with("Partial")
    assert "ISCCP_ICESNOW_NAT" in line_with("10.5067/ISCCP/ICESNOW_NAT")


def test_synthetic_data_says_so_at_once_and_claims_no_source(tmp_path, out):
    run("sample", tmp_path / "sample.tap")
    convert(tmp_path / "sample.tap", out, grids=["none"], end="1996-08-01")
    readme = publish(out, *CONTACT)
    assert "SYNTHETIC" in readme.splitlines()[2] and "10.5067" not in readme
    assert "SYNTHETIC" in (out / COLLECTION).read_text()


@pytest.mark.parametrize("name", ["format-1", "format-2"])
def test_a_stored_delivery_is_published_as_it_is(out, name):
    shutil.copytree(ROOT / "tests/stored" / name / "delivery", out)
    before = contents(out)
    assert "Not recorded" in publish(out)
    assert before.items() < contents(out).items()
    assert_sums_hold(out)


def test_another_providers_delivery_gets_only_what_is_known(out):
    readme = publish(cryoland(out), "--contact-name", "Bo Rime")
    assert "2014-09-26 (1 period)" in readme and "desk@example.org" in readme
    assert "ISCCP" not in readme and "isccp2snowpex" not in readme
    assert all("Bo Rime" in path.read_text() for path in out.rglob("*.xml"))
    assert run("validate", out).returncode == 0
