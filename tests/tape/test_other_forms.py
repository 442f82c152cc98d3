"""Forms that rescue copies take, and those that are named but not read."""

import struct
import zlib

import numpy as np
import pytest

from isccp2snowpex.synthetic.writer import File, labelled, simh
from tests.support import (
    LAYOUTS,
    assert_reads_whole,
    convert,
    long_tape,
    messages,
    read_tapes,
    sample,
    save,
    true_values,
)
from tools.synthetic.containers import (
    CONTAINERS,
    WRAPPERS,
    as_members,
    aws,
    blocked,
    long_markers,
    padded,
    stream,
    tarred,
    tpc,
    with_descriptors,
    zipped,
)


def each_file(write):
    return lambda tape: [File((write([file]),)) for file in tape]


FORMS = {
    "descriptors": with_descriptors,
    "blocked-descriptors": lambda tape: with_descriptors(with_descriptors(tape)),
    "descriptors-joined": lambda tape: stream(with_descriptors(tape)),
    "descriptors-in-aws": lambda tape: aws(with_descriptors(with_descriptors(tape))),
    "tpc": lambda tape: tpc(labelled(tape)),
    "vms": each_file(tpc),
    "long-markers": long_markers,
    "long-markers-big": each_file(lambda tape: long_markers(tape, ">")),
    "padded": lambda tape: padded(labelled(tape), 13312),
    "padded-joined": lambda tape: stream(padded(tape, 16384)),
    "tar-on-a-labelled-tape": lambda tape: aws(labelled([blocked(tarred(as_members(tape)))])),
    "gzip-on-a-tape": lambda tape: simh([blocked(WRAPPERS["gzip"](tarred(as_members(tape))))]),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_intact_tape_is_read_whole(tmp_path, layout, form):
    assert_reads_whole(save(tmp_path, FORMS[form](sample(layout))), layout)


@pytest.mark.parametrize("framing", ["simh", "fortran-big", "het-zlib", "cos"])
def test_a_tar_inside_each_framing(tmp_path, framing):
    image = CONTAINERS[framing]([blocked(tarred(as_members(sample("1991"))))])
    assert_reads_whole(save(tmp_path, image), "1991")


def test_a_bad_block_under_a_tar_loses_the_records_that_it_held(tmp_path):
    archive = tarred(as_members(sample("1991")))
    block = (archive.index(sample("1991")[6].blocks[2]) + 13040) // 10240
    (tape,), damage = read_tapes(save(tmp_path, simh([blocked(archive)], bad=[(0, block)])))
    assert [found.lost_records for found in tape.maps] == [(), (3, 4), ()]
    assert "read with an error" in damage[0]


def test_a_tar_without_the_magic_word(tmp_path):
    archive = bytearray(tarred(as_members(sample("1991"))))
    while (at := archive.find(b"ustar") - 257) >= 0:
        archive[at + 257 : at + 512], archive[at + 148 : at + 156] = bytes(255), b" " * 8
        archive[at + 148 : at + 155] = b"%06o\0" % sum(archive[at : at + 512])
    assert_reads_whole(save(tmp_path, bytes(archive)), "1991")


def test_a_break_in_counted_records_loses_what_follows_and_shifts_nothing(tmp_path):
    image = tpc(sample("1991"))
    at = image.index(sample("1991")[7].blocks[2]) + 500
    (tape,), damage = read_tapes(save(tmp_path, image[:at] + image[at + 6 :]))
    assert [found.lost_records for found in tape.maps] == [(), (), (3, 4, 5)] and damage
    kept = ~tape.maps[2].lost_cells
    assert np.array_equal(tape.maps[2].values[kept], [*true_values("1991").values()][2][kept])


def test_nothing_is_read_after_the_end_of_the_medium(tmp_path, out):
    image, older = simh(sample()) + b"\xff" * 4, simh(long_tape(12))
    result = convert(save(tmp_path, image + older[len(image) :]), out, grids="none")
    assert (result.exit_code, len(result.tapes[0].periods)) == (0, 4)
    assert "after the marker for the end of the tape" in messages(result, "warnings")
    assert "end-of-medium" not in messages(
        convert(save(tmp_path, image + bytes(99)), out), "warnings"
    )


def swapped(data):
    return np.frombuffer(data, "u2").byteswap().tobytes()


def with_zip_method(method):
    archive = zipped({"tape": b"x" * 100})
    return archive.replace(struct.pack("<HHH", 20, 0, 8), struct.pack("<HHH", 20, 0, method))


def d2_file():
    records = sample("c2")[6].blocks
    return b"".join(record[:10].ljust(130, b"\xff") + b"\x05" * 12870 for record in records)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (swapped(simh(sample("1991"))), "dd conv=swab"),
        (swapped(aws(sample("c2"))), "dd conv=swab"),
        (swapped(sample()[4].data), "dd conv=swab"),
        (simh([File(tuple(map(swapped, file.blocks))) for file in sample("1991")]), "dd conv=swab"),
        (
            b"7z\xbc\xaf\x27\x1c" + bytes(99),
            "7z archive, which this program cannot read; unpack it",
        ),
        (with_zip_method(9), "Deflate64"),
        (b"\x0e\x03\x13\x01" + bytes(99), "HDF4"),
        (b"CDF\x01" + bytes(99), "netCDF"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "netCDF-4"),
        (b"\xcd\xf2\x60\x02" + bytes(99), "NASA CDF"),
        (d2_file(), "D2, which is not converted"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named(tmp_path, out, content, said):
    result = convert(save(tmp_path, content), out)
    assert result.exit_code == 1 and said in messages(result)


def test_a_lack_of_memory_is_not_corrupt_gzip(tmp_path, monkeypatch):
    def exhausted(**_):
        raise MemoryError

    path = save(tmp_path, WRAPPERS["gzip"](b"tape"))
    monkeypatch.setattr(zlib, "decompressobj", exhausted)
    (error,) = read_tapes(path)[1]
    assert error.startswith("there is not enough memory to unpack it")
