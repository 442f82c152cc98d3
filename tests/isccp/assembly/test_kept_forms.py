"""Files as people keep them."""

import codecs
import random
import re
from datetime import date
from functools import lru_cache

import numpy as np
import pytest

from isccp2snowpex.synthetic.weather import cells
from isccp2snowpex.synthetic.writer import File, labelled, simh, tape_1996
from tests.support import (
    LAYOUTS,
    assert_reads_whole,
    convert,
    kinds,
    long_tape,
    read_tapes,
    sample,
    sample_maps,
    save,
)
from tools.synthetic.containers import stream


@lru_cache(maxsize=8)
def lines(data, end, trim=True):
    cards = (data[at : at + 80] for at in range(0, len(data), 80))
    return b"".join((card.rstrip() if trim else card) + end for card in cards)


def ebcdic(data):
    return data.decode().encode("cp037")


TEXT_FORMS = {
    "lf": lambda data: lines(data, b"\n"),
    "lf-untrimmed": lambda data: lines(data, b"\n", trim=False),
    "crlf-ctrl-z": lambda data: lines(data, b"\r\n") + b"\x1a",
    "bom": lambda data: codecs.BOM_UTF8 + data,
    "bom-crlf": lambda data: codecs.BOM_UTF8 + lines(data, b"\r\n"),
    "end-trimmed": bytes.rstrip,
    "ebcdic": ebcdic,
    "ebcdic-lf": lambda data: ebcdic(lines(data, b"\n")),
    "ebcdic-nel": lambda data: lines(ebcdic(data), b"\x15"),
    "ebcdic-ascii-lf": lambda data: lines(ebcdic(data), b"\n"),
}


def in_form(tape, form):
    return [File((form(file.data),)) if file.is_text else file for file in tape]


@pytest.mark.parametrize("form", TEXT_FORMS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_header_text_forms(tmp_path, layout, form):
    tape = in_form(sample(layout), TEXT_FORMS[form])
    assert assert_reads_whole(save(tmp_path, tape), layout).findings.warnings == []
    assert_reads_whole(save(tmp_path, stream(labelled(tape)), "labelled"), layout)
    if form != "end-trimmed":  # joined, those cards would be out of step
        assert_reads_whole(save(tmp_path, stream(tape), "joined"), layout)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_utf16_headers(tmp_path, layout):
    tape = in_form(sample(layout), lambda data: lines(data, b"\r\n").decode().encode("utf-16"))
    assert_reads_whole(save(tmp_path, tape), layout)


def test_trimmed_cards_as_blocks_of_their_own(tmp_path):
    tape = [
        File(tuple(line or b" " for line in lines(file.data, b"\n").splitlines()))
        if file.is_text
        else file
        for file in sample("1996")
    ]
    assert_reads_whole(save(tmp_path, simh(tape)), "1996")


@pytest.mark.parametrize("end", [b"\n", b"\r\n"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_line_end_after_each_record(tmp_path, layout, end):
    tape = [File(tuple(block + end for block in file.blocks)) for file in labelled(sample(layout))]
    assert_reads_whole(save(tmp_path, tape), layout)
    assert_reads_whole(save(tmp_path, stream(tape), "joined"), layout)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_renamed_shuffled_and_among_strays(tmp_path, layout):
    folder, files = tmp_path / "Bänder für 1997", labelled(sample(layout))
    random.Random(1).shuffle(files)
    for number, file in enumerate(files):
        save(folder, file.data, f"é {number}.{'TXT' if number % 2 else 'dat'}")
    save(folder, b"0" * 64 + b"  file001\n", "SHA256SUMS")
    save(folder, b"Notes on GPC.IS.0009.1.83184.84364.ISCCP, whose HDR1 label is torn.\n", "README")
    save(folder, "".join(f"{day},1.5,2.5\n" for day in range(365)).encode(), "series.csv")
    save(folder, b"\0\0\0\1Bud1" + bytes(6000), ".DS_Store")
    save(folder, b"\0\5\x16\7" + bytes(4000), "._file005")
    assert_reads_whole(folder, layout)
    assert convert(folder, tmp_path / "out", grids="none").exit_code == 0


def test_longitudes_padded_with_blanks_in_a_stream(tmp_path):
    tape = sample("1991")
    padded = (
        re.sub(rb"\b0+(?=\d)", lambda zeros: b" " * len(zeros[0]), b[80:]) for b in tape[2].blocks
    )
    tape[2] = File(
        tuple(block[:80] + rest for block, rest in zip(tape[2].blocks, padded, strict=True))
    )
    assert_reads_whole(save(tmp_path, stream(tape)), "1991")


def test_a_shell_glob_is_the_folder(tmp_path):
    folder = save(tmp_path, sample("1991"))
    save(folder, b"0" * 64 + b"  file001\n", "SHA256SUMS")
    (tape,), damage = read_tapes(*sorted(folder.iterdir()))
    assert (len(tape.maps), len(tape.gaps), damage) == (3, 1, [])


def flat_folder(tmp_path, tapes):
    for prefix, tape in tapes.items():
        for number, file in enumerate(tape):
            save(tmp_path / "flat", file.data, prefix.format(number))
    return tmp_path / "flat"


def test_several_tapes_in_one_flat_folder(tmp_path):
    later = long_tape(2, date(1999, 1, 1))
    tapes, damage = read_tapes(
        flat_folder(tmp_path, {"a{}": sample(), "b{}": later, "c{}": sample("c2")})
    )
    assert [(tape.designator[14:19], len(tape.maps), len(tape.gaps)) for tape in tapes] == [
        ("97001", 3, 1),
        ("99001", 2, 0),
        ("88032", 2, 0),
    ]
    assert not damage


def test_differing_masks_in_one_folder_go_by_name_or_are_refused(tmp_path, out):
    land = cells(180).land // 2
    other = tape_1996({date(1999, 1, 1): next(iter(sample_maps().values()))}, land)
    tapes, _ = read_tapes(flat_folder(tmp_path / "named", {"1997_{}": sample(), "1999_{}": other}))
    assert [np.array_equal(tape.geography.land, land) for tape in tapes] == [False, True]
    result = convert(flat_folder(tmp_path, {"x{}": sample(), "x1{}": other}), out)
    assert result.exit_code == 1 and set(kinds(result, "error")) == {"mixed-tapes"}
