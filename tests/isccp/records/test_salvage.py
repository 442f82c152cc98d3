import random

import numpy as np
import pytest

from isccp2snowpex.isccp.layouts import known
from isccp2snowpex.isccp.records.search import next_record
from isccp2snowpex.synthetic.weather import cells
from isccp2snowpex.synthetic.writer import File, labelled, simh
from isccp2snowpex.tape.builder import READ_ERROR
from tests.findings import kinds_of, read_damage
from tests.support import (
    FIRST_DATA_FILE,
    LAYOUTS,
    MONTH,
    assert_reads_whole,
    by_cell,
    convert,
    kinds,
    messages,
    original,
    poke,
    read_tapes,
    sample,
    save,
    true_values,
    with_blocks,
)
from tools.synthetic.containers import CONTAINERS, WRAPPERS, aws, cos, stream
from tools.synthetic.tapes import c2_counts, tape_c2

FORMS = ["simh", "fortran-big", "aws", "cos", "stream", "tar"]


def second_record(layout):
    """Its cells, from the documents."""
    if layout == "1991":
        return (cells(180).zone >= 37) & (cells(180).zone <= 72)
    return np.arange(41252) // 10313 == 1 if layout == "1996" else np.arange(6596) // 99 == 1


def assert_only_second_record_lost(path, layout):
    (tape,), findings = read_damage(path)
    damage = [finding.message for finding in findings]
    assert set(kinds_of(findings)) == {"damaged"}
    truth, lost = true_values(layout), second_record(layout)
    assert [found.lost_records for found in tape.maps] == [(2,)] + [()] * (len(truth) - 1)
    assert np.array_equal(tape.maps[0].lost_cells, lost)
    for found in tape.maps:
        kept = ~found.lost_cells
        assert np.array_equal(found.values[kept], truth[found.date, found.hour][kept])
    assert any("record 2" in message and "data file" in message for message in damage)
    return "\n".join(damage)


def cut(blocks):
    del blocks[1][3000:]


def cut_by_two_cards(blocks):
    del blocks[1][-160:]


def lengthen(blocks):
    blocks[1][500:500] = b"\x3c"


def other_month(blocks):
    blocks[1][3 if len(blocks) == 67 else 6] = 11


DAMAGE = {
    "missing": lambda blocks: blocks.pop(1),
    "cut": cut,
    "cut-by-two-cards": cut_by_two_cards,
    "lengthened": lengthen,
    "other-month": other_month,
    "prefix-wiped": poke(0, *[0] * 30, records=[1]),
    "misnumbered": poke(0, 3, 3, records=[1]),
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("layout", ["1991", "c2"])
def test_one_damaged_record_is_lost_and_no_other(tmp_path, layout, form, damage):
    tape = with_blocks(sample(layout), FIRST_DATA_FILE[layout], DAMAGE[damage])
    assert_only_second_record_lost(save(tmp_path, CONTAINERS[form](tape)), layout)


@pytest.mark.parametrize("damage", DAMAGE)
def test_the_same_in_the_1996_layout(tmp_path, damage):
    assert_only_second_record_lost(save(tmp_path, with_blocks(sample(), 4, DAMAGE[damage])), "1996")


@pytest.mark.parametrize("write", [simh, cos])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_flagged_record_is_not_used(tmp_path, layout, write):
    number = FIRST_DATA_FILE[layout]
    damage = assert_only_second_record_lost(
        save(tmp_path, write(sample(layout), bad=[(number, 1)])), layout
    )
    assert f"tape file {number + 1} " in damage and READ_ERROR.text in damage


@pytest.mark.parametrize("form", ["simh", "e11-big", "fortran-little", "aws", "aws-unsplit", "cos"])
@pytest.mark.parametrize("change", ["bytes-dropped", "bytes-added", "header-overwritten"])
def test_reading_resumes_after_broken_framing(tmp_path, form, change):
    image = bytearray(CONTAINERS[form](sample("1991")))
    start = image.index(sample("1991")[5].blocks[1][:24])
    if change == "header-overwritten":
        header = (
            start + 4096 - start % 4096 if form == "cos" else start - (2 if "aws" in form else 4)
        )
        image[header : header + 2] = b"\x77\x77"
    else:
        image[start + 5000 : start + 5007] = b"" if change == "bytes-dropped" else bytes(18)
    assert_only_second_record_lost(save(tmp_path, bytes(image)), "1991")


@pytest.mark.parametrize("form", ["simh", "e11-big", "aws", "aws-unsplit", "cos", "stream"])
def test_a_shift_by_any_few_bytes_is_seen(tmp_path, form):
    tape = sample("1991")[5:7]
    image = CONTAINERS[form](tape)
    at = image.index(tape[0].blocks[1][:24]) + 5000
    for size in range(1, 17):
        for shifted in (image[:at] + b"<" * size + image[at:], image[:at] + image[at + size :]):
            (found,), _ = read_tapes(save(tmp_path, shifted))
            assert found.maps[0].lost_records == (2,), size


def test_a_damaged_first_block_does_not_hide_the_container(tmp_path):
    for write in (simh, aws, cos):
        (tape,), damage = read_tapes(
            save(tmp_path, b"\x55" * 8 + write(labelled(sample("1991")))[8:])
        )
        assert [found.lost_records for found in tape.maps] == [()] * 3 and damage


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("first_try", [slice(None), slice(4000)])
def test_a_retry_is_used_once(tmp_path, form, first_try):
    tape = labelled(sample("1991"))
    tape = with_blocks(tape, 16, lambda blocks: blocks.insert(1, blocks[1][first_try]))
    found = assert_reads_whole(save(tmp_path, CONTAINERS[form](tape)), "1991")
    assert kinds_of(found.findings.warnings) == ["odd-record"]


@pytest.mark.parametrize("layout", ["1991", "1996"])
@pytest.mark.parametrize(("before", "after"), [(4096, 0), (300, 212)])
def test_a_zeroed_sector_never_turns_land_into_sea(tmp_path, layout, before, after):
    tape, number = sample(layout), FIRST_DATA_FILE[layout]
    last = len(tape[number].blocks)
    boundary = len(tape[number].data) * (last - 1) // last - (0 if after else 100)
    data = bytearray(tape[number].data)
    data[boundary - before : boundary + after] = bytes(before + after)
    tape[number] = File((bytes(data),))
    (found,), _ = read_tapes(save(tmp_path, tape))
    assert found.maps[0].lost_records == ((last - 1, last) if after else (last - 1,))


def test_an_ice_free_pole_is_no_damage(tmp_path):
    tape = labelled(with_blocks(sample("1991"), 5, poke(13040 - 1800, *[0] * 1800, records=[4])))
    for content in (tape, stream(tape)):
        assert read_tapes(save(tmp_path, content, type(content).__name__))[1] == []


def test_two_different_copies_of_a_record_are_both_distrusted(tmp_path):
    tape = with_blocks(sample(), 4, lambda blocks: blocks.insert(1, blocks[1][:-1] + b"\x46"))
    assert_only_second_record_lost(save(tmp_path, tape), "1996")


def test_records_out_of_order_are_placed_by_number(tmp_path):
    assert_reads_whole(save(tmp_path, stream(with_blocks(sample("1991"), 5, list.reverse))), "1991")


def test_a_c2_cell_with_wrong_indices_loses_its_record(tmp_path):
    tape = with_blocks(sample("c2"), 5, poke(72 * 5 + 1, 99, records=[1]))
    assert "cell 5" in assert_only_second_record_lost(save(tmp_path, tape), "c2")


def test_an_inserted_byte_is_seen_even_when_it_pushes_out_a_line_feed(tmp_path):
    tape = with_blocks(sample(), 4, lambda blocks: blocks[3].insert(200, 60))
    assert tape[4].data[-1] == 10
    (found,), _ = read_tapes(save(tmp_path, tape))
    assert found.maps[0].lost_records == (4,)


def test_an_even_split_on_the_date_is_settled_by_the_table_of_contents_or_not_at_all(tmp_path):
    tape = with_blocks(sample(), 4, poke(7, 21, records=[0, 1]))
    assert read_tapes(save(tmp_path, tape))[0][0].maps[0].lost_records == (1, 2)
    (loose,), damage = read_damage(save(tmp_path, tape[4].data, "loose/data"))
    assert not loose.maps and kinds_of(damage) == ["damaged"]


TRANSFERS = {
    "crlf": lambda data: data.replace(b"\n", b"\r\n"),
    "cr": lambda data: data.replace(b"\n", b"\r"),
    "utf8": lambda data: data.decode("latin-1").encode(),
    "seven-bit": lambda data: bytes(byte & 127 for byte in data),
}


@pytest.mark.parametrize(
    ("layout", "transfer"),
    [(layout, name) for layout in LAYOUTS for name in TRANSFERS],
)
def test_a_text_mode_transfer_is_named_and_never_shifted(tmp_path, layout, transfer):
    tape, number = sample(layout), FIRST_DATA_FILE[layout]
    tape[number] = File((TRANSFERS[transfer](tape[number].data),))
    (found,), damage = read_damage(save(tmp_path, tape))
    transfers = [finding.message for finding in damage if finding.kind == "bad-transfer"]
    assert any(f"file{number + 1:03}" in message for message in transfers)
    for each in found.maps:
        kept = ~each.lost_cells
        assert np.array_equal(each.values[kept], true_values(layout)[each.date, each.hour][kept])


@pytest.mark.parametrize("gone", [b"\r", b"\r\n"])
def test_c2_with_line_ends_turned_into_line_feeds_is_refused(tmp_path, gone):
    (found,), damage = read_damage(save(tmp_path, sample("c2")[5].data.replace(gone, b"\n")))
    assert not found.maps and damage[0].kind == "bad-transfer"


@pytest.mark.parametrize("wrap", [bytes, WRAPPERS["gzip"], WRAPPERS["zip"]])
@pytest.mark.parametrize("write", [simh, aws, cos])
def test_a_text_mode_transfer_of_a_container_is_named(tmp_path, write, wrap):
    _, damage = read_damage(save(tmp_path, TRANSFERS["crlf"](wrap(write(sample("1991"))))))
    assert "bad-transfer" in kinds_of(damage)


@pytest.mark.parametrize("wrapper", ["gzip", "xz", "compress", "tar"])
def test_a_cut_download_keeps_the_maps_before_the_cut(tmp_path, wrapper):
    packed = WRAPPERS[wrapper](simh(sample("1991")))
    (tape,), damage = read_damage(save(tmp_path, packed[: -30000 if wrapper == "tar" else -600]))
    assert [found.lost_records for found in tape.maps[:2]] == [(), ()]
    assert tape.maps[2].lost_records and "cut-short" in kinds_of(damage)


def test_a_failed_checksum_spoils_everything_inside(tmp_path):
    packed = bytearray(WRAPPERS["gzip"](simh(sample("1991"))))
    packed[-6] ^= 1
    tapes, damage = read_damage(save(tmp_path, bytes(packed)))
    assert not tapes and kinds_of(damage) == ["corrupt-archive"]


def test_lost_land_is_253_and_the_exit_is_3(tmp_path, out):
    clean = tmp_path / "clean"
    convert(save(tmp_path, sample()), clean, grids="none")
    result = convert(save(tmp_path, simh(sample(), bad=[(4, 1)]), "bad.tap"), out, grids="none")
    assert (result.exit_code, kinds(result, "error")) == (3, ["damaged"])
    assert "1996-12-30" in messages(result)
    lost_land = second_record("1996") & (cells(180).land > 0)
    expected = np.where(lost_land, 253, by_cell(original(clean, "SCF")))
    assert np.array_equal(by_cell(original(out, "SCF")), expected)


@pytest.mark.parametrize("filler", [b"*** BAD SECTOR *** ", random.Random(0).randbytes(64)])
@pytest.mark.parametrize("layout", ["1991", "1996"])
def test_text_or_noise_inside_a_record_loses_it(tmp_path, layout, filler):
    change = poke(3000, *(filler * 4)[:64], records=[1])
    tape = with_blocks(sample(layout), FIRST_DATA_FILE[layout], change)
    assert_only_second_record_lost(save(tmp_path, tape), layout)


UNUSED = {"1991": range(23, 80), "1996": range(25, 87), "c2": [4, *range(66, 72)]}


@pytest.mark.parametrize("fill", [0, 32, 64, None])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_unused_bytes_may_hold_anything(tmp_path, layout, fill):
    chance = random.Random(layout)

    def change(blocks):
        padding = range(72 * 63, 7200) if layout == "c2" else ()
        for block in blocks:
            for at in [*UNUSED[layout], *(padding if block is blocks[-1] else ())]:
                block[at] = chance.randrange(256) if fill is None else fill

    tape = sample(layout)
    for number in range(FIRST_DATA_FILE[layout], len(tape)):
        tape = with_blocks(tape, number, change)
    for name, form in {
        "folder": list,
        "stream": stream,
        "labelled": lambda t: stream(labelled(t)),
    }.items():
        assert_reads_whole(save(tmp_path, form(tape), name), layout)


def test_a_c2_prefix_may_copy_its_indices_from_empty_cells(tmp_path):
    counts = c2_counts(MONTH)
    counts[[0, 98, 99]] = 255
    tape = tape_c2({MONTH: counts}, hours=[])
    tape = with_blocks(tape, 5, poke(6, 255, 255, 255, 255, records=[0]))
    tape = with_blocks(tape, 5, poke(6, 255, 255, records=[1]))
    (found,), damage = read_tapes(save(tmp_path, stream(tape)))
    assert np.array_equal(found.maps[0].values, counts) and damage == []


def test_noise_and_the_insides_of_maps_hold_no_records():
    insides = (
        block[100:] for layout in LAYOUTS for file in sample(layout) for block in file.blocks
    )
    like_a_prefix = bytes([5, 1, 0, 1, 60, 3, 4, 5]) + bytes(200)
    for data in (random.Random(1).randbytes(30_000_000), b"".join(insides), like_a_prefix):
        assert next_record(known.LAYOUTS, data, 0) == len(data)
