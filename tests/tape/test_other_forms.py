"""Forms that rescue copies take, and those that are named but not read."""

import struct
import zlib

import numpy as np
import pytest

from isccp2snowpex.isccp.assembly.survey import survey
from isccp2snowpex.synthetic.writer import File, labelled, simh
from isccp2snowpex.tape.builder import READ_ERROR
from tests.findings import kinds_of, read_damage
from tests.support import (
    LAYOUTS,
    assert_reads_whole,
    convert,
    kinds,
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
    (tape,), damage = read_damage(save(tmp_path, simh([blocked(archive)], bad=[(0, block)])))
    assert [found.lost_records for found in tape.maps] == [(), (3, 4), ()]
    assert [finding.message.endswith(READ_ERROR.text) for finding in damage] == [True]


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
    assert kinds(result).count("left-out") == 1
    (padded_tape,) = survey([str(save(tmp_path, image + bytes(99)))], 1 << 30)
    assert len(padded_tape.tapes) == 1 and padded_tape.findings.warnings == []


def swapped(data):
    return np.frombuffer(data, "u2").byteswap().tobytes()


def swapped_blocks(tape):
    return [File(tuple(map(swapped, file.blocks))) for file in tape]


def with_zip_method(method):
    archive = zipped({"tape": b"x" * 100})
    return archive.replace(struct.pack("<HHH", 20, 0, 8), struct.pack("<HHH", 20, 0, method))


def d2_file():
    records = sample("c2")[6].blocks
    return b"".join(record[:10].ljust(130, b"\xff") + b"\x05" * 12870 for record in records)


@pytest.mark.parametrize(
    ("content", "kind", "said"),
    [
        (swapped(simh(sample("1991"))), "bad-transfer", "conv=swab"),
        (swapped(aws(sample("c2"))), "bad-transfer", "conv=swab"),
        (swapped(sample()[4].data), "bad-transfer", "conv=swab"),
        (simh(swapped_blocks(sample("1991"))), "bad-transfer", "conv=swab"),
        (b"7z\xbc\xaf\x27\x1c" + bytes(99), "other-format", "7z"),
        (with_zip_method(9), "other-format", "Deflate64"),
        (b"\x0e\x03\x13\x01" + bytes(99), "not-a-tape", "HDF4"),
        (b"CDF\x01" + bytes(99), "not-a-tape", "netCDF"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "not-a-tape", "netCDF-4"),
        (b"\xcd\xf2\x60\x02" + bytes(99), "not-a-tape", "NASA CDF"),
        (b"<!DOCTYPE html><p>Log in", "not-a-tape", "web page"),
        (d2_file(), "other-format", "D2"),
        # What follows each mark chains as a tape image, or holds a map's records.
        (b"II*\0" + simh([File((bytes(range(200)),) * 30)]), "not-a-tape", "TIFF"),
        (b"MM\0+" + sample()[4].data, "not-a-tape", "TIFF"),
        (b"\x89PNG" + simh([File((bytes(range(200)),) * 30)]), "not-a-tape", "PNG"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named(tmp_path, out, content, kind, said):
    result = convert(save(tmp_path, content), out)
    assert (result.exit_code, kinds(result, "error")) == (1, [kind]) and said in messages(result)


def test_each_of_our_own_rasters_is_called_a_tiff_file(tmp_path, out):
    convert(save(tmp_path, long_tape(1)), out, grids="N100km")
    rasters = list(out.rglob("*.tif"))
    assert len(rasters) > 10
    for raster in rasters:
        _, (damage,) = read_damage(raster)
        assert damage.kind == "not-a-tape" and "TIFF" in damage.message, raster


def test_a_lack_of_memory_is_not_corrupt_gzip(tmp_path, monkeypatch):
    def exhausted(**_):
        raise MemoryError

    path = save(tmp_path, WRAPPERS["gzip"](b"tape"))
    monkeypatch.setattr(zlib, "decompressobj", exhausted)
    assert kinds_of(read_damage(path)[1]) == ["out-of-memory"]
