"""One odd entry in an archive's folder must not hide the tapes beside it."""

import os
import random
import tracemalloc
from datetime import timedelta

import pytest

from isccp2snowpex.synthetic.writer import File, simh
from tests.support import (
    CENTRES,
    convert,
    kinds,
    long_tape,
    read_tapes,
    sample,
    save,
)
from tools.synthetic.containers import WRAPPERS, zipped

MIB = 1 << 20


@pytest.fixture
def folder(tmp_path):
    return save(tmp_path, sample("1991"))


def test_a_bad_link_is_an_error_for_that_entry_alone(folder):
    (folder / "latest").symlink_to("latest")
    (folder / "gone").symlink_to("nowhere")
    save(folder, sample("c2"), "below")
    tapes, damage = read_tapes(folder)
    assert (len(tapes), len(damage)) == (2, 2)


def test_strays_are_neither_counted_nor_read_whole(folder, out):
    for number in range(2):
        os.truncate(save(folder, b"\1\2\3\4unknown", f"large{number}"), 300 * MIB)
        save(folder, random.Random(number).randbytes(MIB - 1), f"small{number}")
    tracemalloc.start()
    result = convert(folder, out, grids="none", max_size=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.exit_code == 0 and peak < 100 * MIB
    assert kinds(result).count("left-out") == 4


def test_copies_of_one_header_file_count_once(tmp_path, out):
    for tape in range(4):
        for number, file in enumerate(long_tape(1, CENTRES[0] + timedelta(5 * tape))):
            save(tmp_path / "flat", file.data, f"{tape}_{number}")
    result = convert(tmp_path / "flat", out, grids="none", max_size=4)
    assert (result.exit_code, len(result.tapes)) == (0, 4)


@pytest.mark.parametrize(
    ("name", "content", "is_error"),
    [
        ("unnamed", b"7z\xbc\xaf\x27\x1c" + bytes(99), True),
        ("unnamed", simh([File((b"\1other data" * 30,) * 3)] * 2), True),
        ("unnamed", zipped({"a": b"a b", "b": b"c d"}), True),
        ("1984.zip", zipped({"a": b"a b"}), True),
        ("1984.tap.gz", WRAPPERS["gzip"](b"Please log in\n"), True),
        ("1984.zst", b"", True),
        ("README.gz", WRAPPERS["gzip"](b"Some notes\n"), False),
        ("notes.docx", zipped({"[Content_Types].xml": b"<a/>", "b": b"c d"}), False),
        ("clouds.nc", b"CDF\1" + bytes(99), False),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_looks_like_a_tape_and_yields_nothing_is_an_error(
    folder, out, name, content, is_error
):
    save(folder, content, name)
    result = convert(folder, out, grids="none")
    errors = [f"{tape.input}: {error}" for tape in result.tapes for error in tape.errors]
    assert (
        result.exit_code == 3 * is_error
        and [name in error for error in errors] == [True] * is_error
    )
