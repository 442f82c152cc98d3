"""Decides which files are strays, and how they are reported.

A stray is a file that lies beside a tape and is no part of it. It never changes how the tape is
read. Most show by their own bytes (`StrayRecogniser`). A text that resembles a header file shows
only beside the tape's other files (`without_lookalikes`).
"""

import enum
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from datetime import date

import numpy as np

from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.isccp.assembly.grouping import ANONYMOUS_ROLES, kinship, listed_entries
from isccp2snowpex.isccp.assembly.logical_files import LogicalFile, RecordFile, TextFile, split
from isccp2snowpex.isccp.assembly.recognition import TapeRecogniser
from isccp2snowpex.isccp.assembly.tape_reader import TapeReader, locate
from isccp2snowpex.isccp.findings import Finding, Findings, at
from isccp2snowpex.isccp.geography import UNKNOWN_LAND, Geography, built_in_geography
from isccp2snowpex.isccp.headers.contents import ContentsEntry
from isccp2snowpex.isccp.headers.text import is_text
from isccp2snowpex.isccp.headers.volume_id import Designator, is_designator_alone
from isccp2snowpex.isccp.layout import Layout
from isccp2snowpex.isccp.layouts.known import LAYOUTS
from isccp2snowpex.isccp.quantities import Quantity
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.tape.foreign import foreign_file, swap_pairs
from isccp2snowpex.tape.framing import is_one_repeated_byte, read_image
from isccp2snowpex.tape.limits import FRAMING_SAMPLE
from isccp2snowpex.tape.model import Block, Stray, TapeFile, Volume
from isccp2snowpex.tape.unwrap import HEAD_SIZE, Content

SWAPPED = Stray(
    0,
    "its bytes are swapped in pairs, as some tape drives do",
    "Repair it with 'dd conv=swab if=OLD of=NEW' on Linux or macOS, and convert the new file",
    Kind.BAD_TRANSFER,
    is_promising=True,
)
CHECK_THE_PATH = "Give a tape image, or a folder or archive that holds tapes"
_STRAY_ROLES = (Role.TEXT, Role.EMPTY, Role.UNKNOWN)
_WEB_PAGE = re.compile(
    rb"\s*(\xef\xbb\xbf)?\s*<(!doctype html|html|head|\?xml[^>]*>\s*<error)", re.I
)
# Content decides what a file is. Its name only decides whether to complain that it is nothing.
_PROMISING_NAME = re.compile(
    r"\.(tap|aws|het|cos|tpc|e11|dd|zip|tar|tgz|7z|rar)(\.\w{1,3})?$", re.I
)
_COMPRESSED_NAME = re.compile(r"\.(gz|bz2|xz|z|zst|lz|lz4)$", re.I)
# A tape's tables have eight columns or more, although some may touch.
_FEWEST_COLUMNS = 6


# Strays that show by their own bytes


class StrayRecogniser(TapeRecogniser):
    """Lets the tape stage drop the bytes of a stray as soon as it has read them."""

    def as_stray(self, data: bytes, size: int) -> Stray | None:
        """Return a description of the file, or None if it may be part of a tape."""
        if is_one_repeated_byte(data):
            return _describe(data, size)
        if self.content_of(data) is not Content.UNKNOWN:
            return None
        # A picture's bytes can pass for records or labels by chance.
        if (foreign := foreign_file(data, size)) and foreign.is_harmless:
            return foreign
        for file in split(TapeFile("", (Block(data),))):
            if file.role not in _STRAY_ROLES or file.faults:
                return None
        return _describe(data, size)


def is_swapped(data: bytes) -> bool:
    """Return whether the bytes would be ISCCP's with each pair exchanged, within any framing."""
    restored = swap_pairs(data[:FRAMING_SAMPLE])
    image = read_image(restored, 2 * FRAMING_SAMPLE)
    starts = [blocks[0].data for blocks in image.files if blocks] if image else [restored]
    return any(TapeRecogniser().content_of(start) is not Content.UNKNOWN for start in starts)


def _describe(data: bytes, size: int) -> Stray:
    """Return what a stray is, in words for the user. `data` may be only the file's start."""
    if not size:
        return Stray(size, "the file is empty")
    if foreign := foreign_file(data, size):
        return foreign
    if is_swapped(data):
        return replace(SWAPPED, size=size)
    if _WEB_PAGE.match(data[:HEAD_SIZE]):
        advice = "Open it in a browser to see what the site asked for, and download the data again"
        return Stray(size, "it is a web page, so its download has failed", advice, is_text=True)
    if is_text(data):
        return Stray(size, "it is text, not a tape", is_text=True, is_harmless=True)
    if data.count(0) == len(data):
        return Stray(size, f"it is {size:,} zero bytes, not a tape")
    for layout in LAYOUTS:
        if size == layout.record_size * layout.records and not is_one_repeated_byte(data):
            description = (
                f"it has the size of a data file of the format {layout.name}, but does not begin "
                f"like one ({layout.describe(data)})"
            )
            return Stray(size, description, "Look for another copy", is_promising=True)
    return Stray(size, f"its {size:,} bytes are no tape or archive that this program knows")


# Strays that resemble header files


class _Likeness(enum.IntEnum):
    """How well a text fits the role of an ancillary file or of conversion tables."""

    UNLIKE = enum.auto()
    # It has the shape, but most of it cannot be read.
    DOUBTFUL = enum.auto()
    # It can be read, with gaps or by guessing.
    LIKELY = enum.auto()
    SURE = enum.auto()


def without_lookalikes(
    volume: Volume,
    files: list[LogicalFile],
    neighbours: Callable[[], list[LogicalFile]],
    findings: Findings,
) -> list[LogicalFile]:
    """Return `files`, with each stray that resembles a header file turned into plain text.

    A text keeps its role if no other fits that role better, and either it fits well or the
    tape's other headers show that it should be there: a damaged header must still be reported.
    `neighbours` gives further files of the same folder, and is called only in case of doubt.
    """
    if volume.sequential:  # nobody can have put a file between those of a tape
        return files
    texts = [file for file in files if isinstance(file, TextFile)]
    data = [file for file in files if isinstance(file, RecordFile) and file.role is Role.DATA]
    lookalikes = _lookalikes_naming_a_tape(volume, texts, data)
    own = [file for file in texts if file not in lookalikes]
    tables = _lookalike_tables(volume, own, neighbours) if data else set()
    layouts = {file.layout for file in data}
    kept: list[LogicalFile] = []
    for file in files:
        # A file that is framed or joined to others has come from a tape, whatever it holds.
        if (file in lookalikes or file in tables) and file.alone and not file.tape_file.framed:
            if file in tables and file.layout in layouts:  # it may be a ruined header, so say so
                what = file.role.replace("_", " ")
                message = (
                    f"left out: it only resembles a tape's {what} file. If it is one, look for "
                    "an undamaged copy"
                )
                findings.warn(Kind.LEFT_OUT, at(locate(volume, file), message))
            file = LogicalFile(file.tape_file, Role.TEXT, file.size, file.blocks, file.faults, True)
        kept.append(file)
    return kept


def _lookalikes_naming_a_tape(
    volume: Volume, texts: list[TextFile], data: list[RecordFile]
) -> set[TextFile]:
    """Return the texts that only resemble a volume ID or a table of contents."""
    volume_ids = [file for file in texts if file.role is Role.VOLUME_ID]
    listings = [file for file in texts if file.role is Role.CONTENTS]
    if not data:  # only a volume ID shows that these are the headers of a tape without its data
        has_title = any(is_designator_alone(file.section.lines) for file in volume_ids)
        return set() if has_title or not volume.nested else {*volume_ids, *listings}
    own: set[TextFile] = set()
    for family in {file.layout.family for file in data}:
        own |= _own_naming_headers(
            [file for file in volume_ids if _designator(file).family == family],
            [file for file in listings if file.layout and file.layout.family == family],
            [file for file in data if file.layout.family == family],
        )
    return {*volume_ids, *listings} - own


def _designator(file: TextFile) -> Designator:
    assert file.volume_id is not None  # a text has this role only if it opens with one
    return file.volume_id.designator


def _own_naming_headers(
    volume_ids: list[TextFile], listings: list[TextFile], data: list[RecordFile]
) -> set[TextFile]:
    """Return the volume IDs and tables of contents that belong to one family's data files."""
    days = {file.entry.date for file in data if file.entry.date}
    sure_ids = []
    for file in volume_ids:
        if is_designator_alone(file.section.lines) and any(map(_designator(file).covers, days)):
            sure_ids.append(file)
    designators = [_designator(file) for file in sure_ids]
    sure_listings = _confirmed_listings(listings, data, designators)
    own = {*sure_ids, *sure_listings}
    # Either header vouches for a doubtful copy of the other.
    if sure_listings and not sure_ids:
        for file in volume_ids:
            if is_designator_alone(file.section.lines) or file.is_cards:
                own.add(file)
    if sure_ids and not sure_listings:
        for file in listings:
            listed = {entry.date for entry in listed_entries(file, data[0].layout)}
            if file.is_cards or not listed or listed & days:
                own.add(file)
    return own


def _confirmed_listings(
    listings: list[TextFile], data: list[RecordFile], designators: list[Designator]
) -> set[TextFile]:
    """Return the tables of contents that the data files' prefixes bear out best.

    A data file is on one tape, so each copy of it confirms only one of the tables that list it.
    """
    layout = data[0].layout
    copies = Counter((file.entry.date, file.entry.hour) for file in data)
    rivals: dict[RecordFile, list[TextFile]] = {}
    merits: dict[TextFile, tuple[bool, int]] = {}
    by_trait = _files_by_trait(data)
    for listing in listings:
        entries = listed_entries(listing, layout)
        agreements: dict[RecordFile, int] = {}
        for entry in entries:
            for file, count in _agreements(entry, by_trait).items():
                agreements[file] = max(count, agreements.get(file, 0))
        for file in agreements:
            rivals.setdefault(file, []).append(listing)
        days = [entry.date for entry in entries if entry.date]
        merits[listing] = (_spans_one_of(designators, days, layout), sum(agreements.values()))
    confirmed: set[TextFile] = set()
    for file, tables in rivals.items():
        if len(tables) > 1:
            tables.sort(key=lambda table: (merits[table], kinship(table, file)), reverse=True)
        confirmed.update(tables[: copies[file.entry.date, file.entry.hour]])
    return confirmed


def _files_by_trait(data: list[RecordFile]) -> dict[object, list[RecordFile]]:
    """Return the data files by their date and hour, and by their chart dates."""
    by_trait: dict[object, list[RecordFile]] = {}
    for file in data:
        by_trait.setdefault((file.entry.date, file.entry.hour), []).append(file)
        if file.entry.chart_dates:
            by_trait.setdefault(file.entry.chart_dates, []).append(file)
    return by_trait


def _agreements(
    entry: ContentsEntry, by_trait: dict[object, list[RecordFile]]
) -> dict[RecordFile, int]:
    """Return the files that share at least two of date, number and chart dates with a row."""
    counts = Counter(by_trait.get((entry.date, entry.hour), []))
    counts.update(by_trait.get(entry.chart_dates, []))
    for file in counts:
        counts[file] += file.entry.file_number == entry.file_number % 256
    return {file: count for file, count in counts.items() if count >= 2}


def _spans_one_of(designators: list[Designator], days: list[date], layout: Layout) -> bool:
    """Return whether some dates begin and end in the periods that a designator names."""
    if not days:
        return False
    first, last = layout.period(min(days)).dates(), layout.period(max(days)).dates()
    return any(designator.first in first and designator.last in last for designator in designators)


def _lookalike_tables(
    volume: Volume, texts: list[TextFile], neighbours: Callable[[], list[LogicalFile]]
) -> set[TextFile]:
    """Return the texts that only resemble ancillary files or conversion tables."""
    likeness = {file: _likeness(volume, file) for file in texts if file.role in ANONYMOUS_ROLES}
    doubted = [file for file in likeness if likeness[file] < _Likeness.SURE]
    if not doubted:
        return set()
    nearby = [file for file in neighbours() if isinstance(file, TextFile)]
    likeness |= {file: _likeness(volume, file) for file in nearby if file.role in ANONYMOUS_ROLES}
    roles = Counter(file.role for file in texts)
    tapes = max(roles[Role.VOLUME_ID], roles[Role.CONTENTS])
    lookalikes = set()
    for file in doubted:
        better = 0
        for rival in likeness:
            is_rival = rival.role is file.role and rival.layout is file.layout
            better += is_rival and likeness[rival] > likeness[file]
        if likeness[file] is _Likeness.LIKELY:
            is_own = better < max(tapes, 1)
        else:
            is_own = likeness[file] is _Likeness.DOUBTFUL and tapes > 0 and not better
        if not is_own:
            lookalikes.add(file)
    return lookalikes


def _likeness(volume: Volume, file: TextFile) -> _Likeness:
    """Return how well a text fits its role, by trying to read it as a tape's only file."""
    assert file.layout is not None  # only a layout gives a text such a role
    tape = TapeReader(volume, file.layout, [file]).read()
    table = file.section.table
    if table is None:  # a text of whole records, which a note may quote from
        if not tape.findings.damage:
            return _Likeness.SURE
        return _Likeness.LIKELY if file.size >= file.layout.record_size else _Likeness.UNLIKE
    if tape.tables and len(tape.tables.columns) > len(Quantity) / 2:
        return _Likeness.LIKELY if len(tape.tables.missing) > 1 else _Likeness.SURE
    if tape.geography and tape.geography.unknown_cells < tape.grid.size / 2:
        is_flawless = not tape.findings.damage and not tape.findings.warnings
        is_sure = is_flawless and _shows_the_continents(tape.geography)
        return _Likeness.SURE if is_sure else _Likeness.LIKELY
    has_the_shape = file.is_cards or len(table.columns) >= _FEWEST_COLUMNS
    return _Likeness.DOUBTFUL if has_the_shape else _Likeness.UNLIKE


def _shows_the_continents(geography: Geography) -> bool:
    coastlines = built_in_geography(geography.grid.zones).land_on(geography.grid)
    is_land = (geography.land > 0) & (geography.land != UNKNOWN_LAND)
    return bool(np.mean(is_land == (coastlines > 0)) > 0.9)


# Reporting


def report_stray(
    volume: Volume, files: list[LogicalFile], has_tapes: bool, findings: Findings
) -> None:
    """Report a tape file if it is a stray. `files` are what it was split into.

    It is an error if the user named it or it looks like a tape. Otherwise text and documents get
    a note, and anything else a warning.
    """
    tape_file, where = files[0].tape_file, locate(volume, files[0])
    if volume.sequential:
        if has_tapes and unknown_bytes(files):
            findings.warn(Kind.LEFT_OUT, at(where, _left_out(_as_stray(tape_file))))
        return
    if any(file.role not in _STRAY_ROLES or file.faults for file in files):
        return
    stray = _as_stray(tape_file)
    is_named = not volume.nested and not (stray.is_harmless and has_tapes)
    if is_named or _looks_like_a_tape(tape_file, stray):
        is_whole = is_named_like_a_tape(tape_file.name)
        message = at(where, explained(stray))
        findings.damage.append(Finding(stray.kind, message, is_of_whole_tape=is_whole))
    elif stray.is_harmless:
        findings.notes.append(Notice.note(Kind.LEFT_OUT, at(where, _left_out(stray))))
    else:
        findings.warn(Kind.LEFT_OUT, at(where, _left_out(stray)))


def explained(stray: Stray) -> str:
    """Return the error for a stray that should have been a tape."""
    return f"{stray.description}. {stray.advice or CHECK_THE_PATH}"


def _left_out(stray: Stray) -> str:
    return f"left out: {explained(stray) if stray.advice else stray.description}"


def unknown_bytes(files: list[LogicalFile]) -> int:
    """Return how many bytes are neither understood nor explained by a fault."""
    return sum(file.size for file in files if file.role is Role.UNKNOWN and not file.faults)


def _as_stray(tape_file: TapeFile) -> Stray:
    if tape_file.stray:
        return tape_file.stray
    return _describe(b"".join(block.data for block in tape_file.blocks[:100]), tape_file.size)


def is_named_like_a_tape(name: str) -> bool:
    """Return whether a name ends as those of tape images and archives do."""
    return bool(_PROMISING_NAME.search(name))


def _looks_like_a_tape(tape_file: TapeFile, stray: Stray) -> bool:
    """Return whether a stray's name or content is that of a tape or an archive."""
    if stray.is_promising or tape_file.framed or is_named_like_a_tape(tape_file.name):
        return True
    is_compressed_note = stray.is_harmless and tape_file.wrappers
    return bool(_COMPRESSED_NAME.search(tape_file.name)) and not is_compressed_note
