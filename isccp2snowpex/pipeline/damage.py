"""Adds to each message about damage what that damage means for the delivery."""

from collections.abc import Sequence
from datetime import date, timedelta

from isccp2snowpex.isccp.findings import Finding
from isccp2snowpex.periods import first_few
from isccp2snowpex.pipeline.results import PeriodResult

_BETTER_COPY = "If you convert a better copy of the tape later, it will replace what is damaged."


def with_consequences(damage: Sequence[Finding], periods: Sequence[PeriodResult]) -> list[str]:
    """Return the messages. The last one about each period says what was delivered for it.

    `periods` are those of the damaged tape.
    """
    last_about = {finding.start: finding for finding in damage}
    messages = []
    for finding in damage:
        message = finding.message
        if finding is last_about[finding.start]:
            message = f"{message.rstrip('.')}. {_consequence(finding.start, periods)}"
        messages.append(message)
    return messages


def _consequence(start: date | None, periods: Sequence[PeriodResult]) -> str:
    if not periods:
        return "Nothing was delivered from it."
    concerned = [period for period in periods if period.start == start]
    if start and not concerned:
        return f"Nothing is delivered from it for the period from {start}. {_BETTER_COPY}"
    return _for_one_period(concerned) if concerned else _for_the_whole_tape(periods)


def _for_one_period(files: Sequence[PeriodResult]) -> str:
    """Return what a period has been given. A C2 month has several files."""
    days = _span(files)
    actions = {file.action for file in files}
    if "conflict" in actions:
        return f"Nothing is delivered from it for {days}, because of a conflict."
    damaged = [file for file in files if file.quality != "whole" and file.action != "kept"]
    if not damaged:
        if "kept" in actions:
            return f"The delivery already has a better copy of {days}, and keeps it."
        return f"Every map that could be read for {days} is delivered in full. {_BETTER_COPY}"
    outcomes = {_outcome(file) for file in damaged}
    return f"For {days}, {', and '.join(sorted(outcomes))}. {_BETTER_COPY}"


def _outcome(file: PeriodResult) -> str:
    if file.quality == "missing":
        return "no snow map is delivered, and the XML files say that none was generated"
    if file.content == "snow":
        return "the snow map is delivered with the code 253 (input data error) in the lost part"
    return "the cloud values of the lost part are missing (NaN)"


def _for_the_whole_tape(periods: Sequence[PeriodResult]) -> str:
    incomplete = sorted({period.start for period in periods if period.quality == "salvaged"})
    sentence = f"The maps that could be read, from {_span(periods)}, are delivered"
    if incomplete:
        sentence += f". Only the maps that begin on {first_few(incomplete)} have lost parts"
    return f"{sentence}. {_BETTER_COPY}"


def _span(periods: Sequence[PeriodResult]) -> str:
    first = min(period.start for period in periods)
    last = max(period.start + timedelta(period.days - 1) for period in periods)
    return f"{first} to {last}"
