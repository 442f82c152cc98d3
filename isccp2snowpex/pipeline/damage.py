"""Says what a tape's damage means for the delivery, before it says where the damage is."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from isccp2snowpex.common.periods import Period
from isccp2snowpex.common.phrases import counted, first_few
from isccp2snowpex.isccp.findings import Finding
from isccp2snowpex.pipeline.results import PeriodResult

_FETCH_AGAIN = (
    "To repair the damage, download or copy the data again and repeat the command. That needs no "
    "--overwrite. If the new copy is no better, ask the data's archive for another, and quote this "
    "technical detail:"
)
_OTHERS_GO_ON = "If you gave other tapes too, this does not stop them."
_MOST_DATED_DETAILS = 4


class MapFate(NamedTuple):
    """What became of one map of a damaged tape."""

    result: PeriodResult
    # The southern and northern edge of each band of latitude that has lost cells.
    lost_bands: tuple[tuple[float, float], ...] = ()
    # True for a period that the tape neither has nor lists.
    is_unlisted: bool = False

    @property
    def period(self) -> Period:
        return Period(self.result.start, self.result.days)


def describe_damage(damage: Sequence[Finding], outcomes: Sequence[MapFate]) -> list[str]:
    """Return the messages about some damage. The first says what the delivery has got, and lost."""
    if not damage:
        return []
    if not outcomes:
        *earlier, last = map(_detail, damage)
        what = "file" if damage[-1].is_of_whole_tape else "input"
        return [*earlier, f"{last} No map was made from this {what}. {_OTHERS_GO_ON}"]
    delivered = {outcome.result.start for outcome in outcomes}
    unread = sorted({finding.start for finding in damage if finding.start} - delivered)
    consequences = " ".join(_consequences(outcomes, unread))
    first = _detail(damage[0])
    return [
        f"some of the data is damaged or missing. {consequences} {_FETCH_AGAIN} {first}",
        *_further_details(damage[1:]),
    ]


def _detail(finding: Finding) -> str:
    return finding.message.rstrip(".") + "."


def _further_details(damage: Sequence[Finding]) -> list[str]:
    """Return a message for each finding, except that a long list of dated ones is cut short.

    The first message has told what became of each date, and must not scroll out of sight.
    """
    dated = [finding for finding in damage if finding.start]
    left_out = set(dated[_MOST_DATED_DETAILS:])
    messages = [
        f"another technical detail of the same damage: {_detail(finding)}"
        for finding in damage
        if finding not in left_out
    ]
    if left_out:
        messages.append(
            f"the same damage has {counted(len(left_out), 'more technical detail')}. Run "
            "'isccp2snowpex inspect -v' on this tape to see them all."
        )
    return messages


def _consequences(outcomes: Sequence[MapFate], unread: list[date]) -> list[str]:
    """Return a sentence for each fate that some maps have had."""
    by_fate: dict[str, list[MapFate]] = {}
    for outcome in outcomes:
        by_fate.setdefault(_fate(outcome), []).append(outcome)
    sentences = []
    for fate, sentence in _SENTENCES.items():
        if alike := by_fate.get(fate):
            sentences.append(sentence.format(periods=_periods(alike), where=_where(alike)))
    if unread:
        sentences.append(f"A file of the period from {first_few(unread)} could not be used at all.")
    return sentences


# By fate, in the order in which they are told. Undamaged cloud files need no sentence.
_SENTENCES = {
    "whole snow": "The snow map is complete for {periods}.",
    "salvaged snow": "For {periods}, the snow map lacks {where}, where it has the code 253 (input "
    "data error). The rest of it can be used.",
    "missing snow": "For {periods}, there is no snow map, and XML files record that it is missing.",
    "unlisted": "For {periods} there is no map, but that is probably no damage, because "
    "the tape's table of contents does not list one. XML files record that there is none.",
    "salvaged clouds": "For {periods}, some cloud maps lack {where}, where they have NaN.",
    "kept": "For {periods}, the delivery already has a better copy, and keeps it.",
    "conflict": "For {periods}, nothing was written, because of the conflict that is also listed.",
}


def _fate(outcome: MapFate) -> str:
    result = outcome.result
    if result.action in ("kept", "conflict"):
        return result.action
    if outcome.is_unlisted:
        return "unlisted"
    return f"{result.quality} {'snow' if result.content == 'snow' else 'clouds'}"


def _periods(outcomes: Sequence[MapFate]) -> str:
    """Return some periods in words, with neighbours joined into one span of days."""
    periods = sorted({outcome.period for outcome in outcomes})
    runs = [[periods[0]]]
    for period in periods[1:]:
        if runs[-1][-1].following() == period:
            runs[-1].append(period)
        else:
            runs.append([period])
    spans = first_few([f"{run[0].start} to {run[-1].end}" for run in runs])
    return f"the period {spans}" if len(periods) == 1 else f"{len(periods):,} periods ({spans})"


def _where(outcomes: Sequence[MapFate]) -> str:
    """Return the lost part in words, if it is the same in all the maps."""
    distinct = {outcome.lost_bands for outcome in outcomes}
    if len(distinct) > 1:
        return "a part of the globe"
    bands = [f"from {_latitude(south)} to {_latitude(north)}" for south, north in distinct.pop()]
    return f"the latitudes {first_few(bands)}"


def _latitude(degrees: float) -> str:
    return f"{abs(degrees):g}° {'N' if degrees > 0 else 'S'}" if degrees else "the equator"
