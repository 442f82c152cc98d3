import bz2
import resource
import struct
import zipfile

import pytest

from isccp2snowpex.isccp.assembly.survey import survey
from isccp2snowpex.synthetic.writer import File, simh
from tests.support import convert, kinds, messages, run_process, sample, save
from tools.synthetic.containers import WRAPPERS, as_members, aws, zipped

MIB = 1 << 20


def assert_too_large(result, limit):
    assert kinds(result) == ["too-large"] and limit in messages(result)


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_each_wrapper_stops_at_the_limit(tmp_path, out, wrapper):
    result = convert(save(tmp_path, WRAPPERS[wrapper](bytes(3 * MIB))), out, max_size=2)
    assert result.exit_code == 1
    assert_too_large(result, "2 MiB")
    assert "--max-size" in messages(result)


def test_het_blocks_and_a_folder_count_toward_the_limit(tmp_path, out):
    image = save(tmp_path, aws([File((bytes(60000),) * 40)], method=1), "image")
    folder = save(tmp_path, sample("c2"))
    for path in (image, folder):
        assert_too_large(convert(path, out, max_size=1), "1 MiB")
    assert convert(folder, out, max_size=2, grids="none").exit_code == 0


def test_the_limit_is_for_each_tape_of_an_archive(tmp_path, out):
    members = as_members(sample("1991"), "a") | as_members(sample("1991"), "b")
    result = convert(
        save(tmp_path, WRAPPERS["gzip"](zipped(members))), out, max_size=1, grids="none"
    )
    assert (result.exit_code, len(result.tapes)) == (0, 2)


def test_four_wrappers_are_read_and_five_refused(tmp_path, out):
    data = simh(sample("1991"))
    for wrapper in ("tar", "gzip", "zip", "xz"):
        data = WRAPPERS[wrapper](data)
    assert convert(save(tmp_path, data), out, grids="none").exit_code == 0
    assert_too_large(convert(save(tmp_path, WRAPPERS["gzip"](data)), out), "4")


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))


def test_twelve_gigabytes_of_zeros_are_refused_under_a_memory_cap(tmp_path, out):
    bomb = save(tmp_path, bz2.compress(bytes(40_000_000)) * 300, "zeros.bz2")
    done = run_process("convert", bomb, "-o", out, preexec_fn=cap_memory)
    assert done.returncode == 1 and "zeros.bz2" in done.stderr and "512 MiB" in done.stderr
    assert not out.exists()


def test_a_zip_member_that_understates_its_size_is_still_bounded(tmp_path, out):
    archive = zipped({"zeros": bytes(3 * MIB)}, zipfile.ZIP_BZIP2)
    lying = archive.replace(struct.pack("<I", 3 * MIB), struct.pack("<I", 10))
    assert lying != archive
    assert_too_large(convert(save(tmp_path, lying), out, max_size=2), "2 MiB")


def test_a_long_text_is_not_split_into_lines(tmp_path):
    (found,) = survey([str(save(tmp_path, b"1 2.0 3\n" * 2 * MIB))], 512 * MIB)
    assert [(file.role, hasattr(file, "section")) for file in found.files] == [("text", False)]


def test_an_endless_device_stops_at_the_limit(out):
    assert_too_large(convert("/dev/zero", out, max_size=2), "2 MiB")
