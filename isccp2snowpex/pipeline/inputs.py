"""The step "read": turns the inputs into tapes, and checks each tape by ISCCP's rules."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from isccp2snowpex.common.notices import Kind
from isccp2snowpex.common.periods import DateRange
from isccp2snowpex.common.workers import Workers
from isccp2snowpex.isccp.assembly.supplied import read_land_mask, read_supplied_tables
from isccp2snowpex.isccp.assembly.survey import (
    NO_DATA_FILES,
    Survey,
    inputs_without_tapes,
    survey_part,
)
from isccp2snowpex.isccp.assembly.tape_reader import Tape
from isccp2snowpex.isccp.checks import Check, Status
from isccp2snowpex.isccp.findings import Finding, Findings
from isccp2snowpex.isccp.geography import Geography
from isccp2snowpex.isccp.headers.conversion import Tables
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.pipeline.options import BUILT_IN, Options, expanded
from isccp2snowpex.tape.limits import MIB
from isccp2snowpex.tape.volumes import InputPart, input_parts

# Roughly what the conversion of a byte of input takes.
_SECONDS_A_BYTE = 4e-8


@dataclass(frozen=True)
class TapeSettings:
    """The options that bear on how a tape is read and translated, with their files read."""

    size_limit: int
    dates: DateRange
    # The user's, in place of the tape's own.
    land_mask: Geography | None
    tables: Tables | None
    snow_full_scale: int | None
    observed_only: bool
    uses_built_in_mask: bool

    @classmethod
    def of(cls, options: Options) -> "TapeSettings":
        """Return the settings for some options. Raises InputError if a named file is unusable."""
        limit = options.max_size * MIB
        land_mask = tables = None
        built_in = options.land_mask == BUILT_IN and not os.path.lexists(BUILT_IN)
        if options.land_mask and not built_in:
            land_mask = read_land_mask(Path(expanded(options.land_mask)), limit)
        if options.tables:
            tables = read_supplied_tables(Path(expanded(options.tables)), limit)
        dates = DateRange.of(options.start, options.end)
        return cls(
            limit,
            dates,
            land_mask,
            tables,
            options.snow_full_scale,
            options.observed_only,
            built_in,
        )

    def includes(self, start: date | None) -> bool:
        """Return whether a period is in the range. What has no date always is."""
        return start is None or start in self.dates


@dataclass(frozen=True)
class Reading:
    """One tape and what was wrong with it, or an input that held no tape."""

    name: str
    findings: Findings
    tape: Tape | None = None
    failed_checks: tuple[Check, ...] = ()
    # Damage to the image, folder or archive that belongs to no one tape in it.
    volume_damage: tuple[Finding, ...] = ()
    # As in `Survey`: they tell at the end which folders and archives held nothing of ISCCP's.
    enclosing_inputs: tuple[str, ...] = ()
    has_only_strays: bool = False


def read_inputs(
    inputs: Sequence[str], skip: Sequence[Path], settings: TapeSettings, workers: Workers
) -> Iterator[Reading]:
    """Yield the tapes of the inputs in order. Folders in `skip` are not searched."""
    parts = input_parts(inputs, skip)
    if not all(part.is_on_disk for part in parts):
        workers = Workers(1)  # only this process can read its pipes
    seconds = sum(part.size for part in parts) * _SECONDS_A_BYTE
    places = []
    for reading in workers.chain(_PartReader(settings), parts, seconds):
        places.append((reading.enclosing_inputs, reading.has_only_strays))
        yield reading
    for name in inputs_without_tapes(places):
        yield Reading(name, Findings(), volume_damage=(Finding(Kind.NOT_A_TAPE, NO_DATA_FILES),))


@dataclass(frozen=True, eq=False)
class _PartReader:
    """The work of a worker: reads one folder, or some files, a tape at a time."""

    settings: TapeSettings

    def __call__(self, part: InputPart) -> Iterator[Reading]:
        for survey in survey_part(part, self.settings.size_limit):
            yield from self._readings(survey)

    def _readings(self, survey: Survey) -> Iterator[Reading]:
        if survey.is_other_tape:
            survey.findings.damage.insert(
                0, Finding(Kind.NOT_A_TAPE, f"a tape image that {NO_DATA_FILES}")
            )
        volume = Reading(
            survey.volume.name,
            replace(survey.findings, damage=[]),
            volume_damage=tuple(survey.findings.damage),
            enclosing_inputs=survey.enclosing_inputs,
            has_only_strays=survey.has_only_strays,
        )
        if not survey.tapes:
            yield volume
            return
        # What concerns the whole volume is told with its first tape.
        survey.tapes[0].findings.extend(volume.findings)
        for tape in survey.tapes:
            failed = self._failed_checks(tape)
            maps = [_with_verdict(tape_map, failed) for tape_map in tape.maps]
            for tape_map in maps:
                _ = tape_map.digest  # spares the main process this work
            in_range = tuple(
                replace(check, failed_maps=())  # they need not travel twice
                for check in failed
                if any(self.settings.includes(each.period.start) for each in check.failed_maps)
            )
            checked = replace(tape, maps=maps)
            yield replace(volume, findings=tape.findings, tape=checked, failed_checks=in_range)
            volume = replace(volume, volume_damage=())

    def _failed_checks(self, tape: Tape) -> tuple[Check, ...]:
        """Return the checks that a tape fails. A map's verdict must not depend on the range."""
        settings, mask = self.settings, self.settings.land_mask
        is_wanted = any(settings.includes(tape_map.period.start) for tape_map in tape.maps)
        if not is_wanted or (mask and mask.grid.zones != tape.grid.zones):
            return ()  # nothing of this tape will be delivered
        if settings.uses_built_in_mask:
            tape = replace(tape, geography=None)
        checks = tape.checks(tape.maps, mask, settings.snow_full_scale)
        return tuple(check for check in checks if check.status is Status.FAIL)


def _with_verdict(tape_map: Map, failed: Sequence[Check]) -> Map:
    names = sorted(check.rule for check in failed if tape_map in check.failed_maps)
    return replace(tape_map, failed_checks=tuple(names)) if names else tape_map
