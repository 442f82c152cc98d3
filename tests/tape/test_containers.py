import struct

import pytest

from isccp2snowpex.synthetic.writer import File, labelled, simh
from isccp2snowpex.tape.framing import read_image
from tests.findings import read_damage
from tests.support import LAYOUTS, assert_reads_whole, read_tapes, sample, save
from tools.synthetic.containers import (
    CONTAINERS,
    WRAPPERS,
    as_members,
    aws,
    cos,
    stream,
    tarred,
    zipped,
)

ODD_TAPE = [File((b"a" * 81, b"b" * 5001)), File(()), File((b"c" * 4088, b"d" * 3))]


@pytest.mark.parametrize("labels", [None, "cp037", "ascii"])
@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_in_every_container(tmp_path, layout, container, labels):
    tape = labelled(sample(layout), labels) if labels else sample(layout)
    found = assert_reads_whole(
        save(tmp_path, CONTAINERS[container](tape), "misleading.zip"), layout
    )
    assert found.findings.warnings == []


@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_wrappers_around_a_tape_and_around_each_file(tmp_path, layout, wrapper):
    wrap = WRAPPERS[wrapper]
    assert_reads_whole(save(tmp_path, wrap(simh(sample(layout))), "image"), layout)
    assert_reads_whole(
        save(tmp_path, [File((wrap(file.data),)) for file in sample(layout)]), layout
    )


@pytest.mark.parametrize("container", ["cos", "fortran-big", "simh"])
def test_a_folder_of_files_that_are_each_blocked(tmp_path, container):
    files = [File((CONTAINERS[container]([file]),)) for file in sample("1991")]
    assert_reads_whole(save(tmp_path, files), "1991")


def test_gzip_members_joined_and_padded(tmp_path):
    image, gzip = simh(sample("1991")), WRAPPERS["gzip"]
    assert_reads_whole(
        save(tmp_path, gzip(image[:70000]) + gzip(image[70000:]) + bytes(512)), "1991"
    )


@pytest.mark.parametrize(
    ("container", "name"),
    [
        ("simh", "SIMH"),
        ("e11-little", "E11 (little-endian)"),
        ("e11-big", "E11 (big-endian)"),
        ("aws", "AWS"),
        ("het-zlib", "HET"),
        ("het-bzip2", "HET"),
        ("cos", "Cray COS"),
    ],
)
def test_odd_lengths_and_data_after_two_marks(container, name):
    image = read_image(CONTAINERS[container](ODD_TAPE), 1 << 20)
    assert image.framing == name
    assert [[block.data for block in file] for file in image.files[:3]] == [
        list(file.blocks) for file in ODD_TAPE
    ]


def frame(word, data):
    return struct.pack("<I", word) + data + struct.pack("<I", word)


def test_simh_gaps_markers_private_records_and_negative_lengths():
    good = frame(100, b"g" * 100)
    gap, half_gap, marker = b"\xfe\xff\xff\xff", b"\xff\xff\xfe\xff\xff\xff", b"\x01\0\0\x70"
    private, negative = frame(0x30000004, b"priv"), frame(2**32 - 90, b"n" * 90)
    image = read_image(
        good + gap + half_gap + marker + private + negative + good + b"\xff" * 4, 1000
    )
    assert [(block.data[:1], bool(block.fault)) for block in image.files[0]] == [
        (b"g", False),
        (b"n", True),
        (b"g", False),
    ]


def test_a_start_that_only_looks_framed_is_not_taken_for_an_image():
    assert read_image(frame(4, b"abcd") * 2 + bytes(range(256)) * 40, 1 << 20) is None


def test_several_tapes_in_one_archive_and_one_stream(tmp_path):
    inner = zipped({**as_members(sample("1996"), "a"), "b.aws": aws(sample("1991"))})
    archive = tarred({"inner.zip": inner, "c.cos": cos(sample("c2")), "README": b"Three tapes.\n"})
    joined = b"".join(stream(sample(layout)) for layout in LAYOUTS)
    for content in (WRAPPERS["xz"](archive), joined):
        tapes, damage = read_tapes(save(tmp_path, content))
        assert sorted((tape.layout.name, len(tape.maps)) for tape in tapes) == [
            ("C2", 2),
            ("IS 1991", 3),
            ("IS 1996", 3),
        ]
        assert all(tape.geography and tape.contents for tape in tapes) and not damage


def test_member_names_never_reach_the_disk(tmp_path, monkeypatch):
    work = tmp_path / "deep" / "work"
    archive = save(work, tarred(as_members(sample("1991"), "../escaped")))
    monkeypatch.chdir(work)
    assert_reads_whole(archive, "1991")
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [archive]


@pytest.mark.parametrize("container", ["simh", "aws", "stream", "fortran-little", "tar"])
def test_a_wrong_block_count_is_reported(tmp_path, container):
    tape = labelled(sample("1991"), "ascii")
    first, second = tape[17].blocks
    tape[17] = File((first.replace(b"000005 ", b"000006 "), second))
    _, (damage,) = read_damage(save(tmp_path, CONTAINERS[container](tape)))
    assert damage.kind == "damaged"
    assert all(datum in damage.message for datum in ("DATA006", " 6", " 5"))
