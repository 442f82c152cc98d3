"""The volume ID, which opens with the tape designator."""

import re
from dataclasses import dataclass
from datetime import date

from isccp2snowpex.isccp.dates import parse_yyddd
from isccp2snowpex.isccp.headers.text import CARD_WITHOUT_NUMBER

DESIGNATOR = re.compile(
    # A printer control character may stand in front.
    r"[\s01+]*(GPC\.(IS|C2)\.(\d{4})\.(\w+)\.(\d{5})\.(\d{5})\.ISCCP)",
    re.I | re.A,
)
_SATELLITE = re.compile(r"Sat-ID-Code\s+(\d+)\s+Type\s+\d\s+([!-~]+)", re.I)


@dataclass(frozen=True)
class Designator:
    text: str
    family: str
    sequence: int
    version: str
    first: date | None
    last: date | None

    def covers(self, day: date) -> bool:
        return (self.first or day) <= day <= (self.last or day)


@dataclass(frozen=True)
class VolumeId:
    designator: Designator
    # C2 only: names by satellite code.
    satellites: dict[int, str]


def read_designator(line: str) -> Designator | None:
    match = DESIGNATOR.match(line)
    if match is None:
        return None
    text, family, sequence, version, first, last = (field.upper() for field in match.groups())
    return Designator(text, family, int(sequence), version, parse_yyddd(first), parse_yyddd(last))


def is_designator_alone(lines: list[str]) -> bool:
    """Return whether a text opens with a designator as its title, not in a sentence or a list."""
    first, *others = [line for line in lines if line.strip()] or [""]
    match = DESIGNATOR.match(first)
    if match is None or re.search(r"[A-Za-z]{2}", first[match.end() : CARD_WITHOUT_NUMBER]):
        return False
    second = DESIGNATOR.match(others[0]) if others else None
    return second is None or second[1] == match[1]


def read_volume_id(lines: list[str]) -> VolumeId | None:
    """Volume IDs and READMEs open with the designator; other texts may only quote one."""
    designator = read_designator(next((line for line in lines if line.strip()), ""))
    if designator is None:
        return None
    names = (found for line in lines if (found := _SATELLITE.search(line)))
    return VolumeId(designator, {int(found[1]): found[2] for found in names})
