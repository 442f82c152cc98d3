"""What reading a tape brings to light, besides its maps."""

from dataclasses import dataclass, field
from datetime import date

from isccp2snowpex.common.notices import Kind, Level, Notice


@dataclass(frozen=True)
class Finding:
    kind: Kind
    message: str
    # The first day of the period concerned, so that a date range can leave it out.
    start: date | None = None
    # True if it is about a file that should be a whole tape, and gave nothing.
    is_of_whole_tape: bool = False

    def notice(self, level: Level) -> Notice:
        return Notice(self.kind, level, self.message)


@dataclass
class Findings:
    """Damage means that data was lost or is in doubt; a warning, that nothing was."""

    damage: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    notes: list[Notice] = field(default_factory=list)

    def damaged(self, kind: Kind, message: str, start: date | None = None) -> None:
        self.damage.append(Finding(kind, message, start))

    def warn(self, kind: Kind, message: str, start: date | None = None) -> None:
        self.warnings.append(Finding(kind, message, start))

    def extend(self, other: "Findings") -> None:
        self.damage += other.damage
        self.warnings += other.warnings
        self.notes += other.notes


def at(where: str, message: str) -> str:
    return f"{where}: {message}" if where else message
