"""What the program tells its user. Code decides by a notice's kind, and only prints its text."""

import enum
from dataclasses import dataclass, replace
from typing import Self


class Level(enum.StrEnum):
    NOTE = "note"
    # The work is done, but its result needs attention.
    WARNING = "warning"
    # Some or all of the work is not done.
    ERROR = "error"


class Kind(enum.StrEnum):
    """The causes of notices. Their names are stable, and head the troubleshooting page."""

    @staticmethod
    def _generate_next_value_(name: str, *_: object, **__: object) -> str:
        return name.lower().replace("_", "-")

    # Any file
    UNREADABLE = enum.auto()
    CUT_SHORT = enum.auto()
    TOO_LARGE = enum.auto()
    OTHER_FORMAT = enum.auto()

    # Tapes
    NOT_A_TAPE = enum.auto()
    LEFT_OUT = enum.auto()
    CORRUPT_ARCHIVE = enum.auto()
    BAD_TRANSFER = enum.auto()
    DAMAGED = enum.auto()
    MISSING_FILE = enum.auto()
    ODD_RECORD = enum.auto()
    ODD_DATE = enum.auto()
    DAMAGED_HEADER = enum.auto()
    DOUBTFUL_HEADER = enum.auto()
    MIXED_TAPES = enum.auto()
    NO_LAND_MASK = enum.auto()
    NO_TABLES = enum.auto()
    NO_MONTHLY_MEAN = enum.auto()
    SNOW_WITHOUT_LAND = enum.auto()
    ABOVE_FULL_SCALE = enum.auto()
    FAILED_CHECK = enum.auto()

    # Writing a delivery
    CONFLICT = enum.auto()
    BETTER_COPY_KEPT = enum.auto()
    RIVAL_MAPS = enum.auto()
    WRONG_FAMILY = enum.auto()
    STATIC_LAYERS = enum.auto()
    BAD_STATIC_MASK = enum.auto()
    MIXED_SETTINGS = enum.auto()
    OLDER_RULES = enum.auto()
    GAP = enum.auto()
    OVERLAP = enum.auto()
    REPAIRED = enum.auto()
    FAILED_MAP_REPLACED = enum.auto()
    SETTING_CHANGED = enum.auto()
    NO_CONTACT = enum.auto()
    CANNOT_WRITE = enum.auto()

    # Reading a delivery
    NOT_A_DELIVERY = enum.auto()
    BAD_RASTER = enum.auto()
    BAD_METADATA = enum.auto()
    MISSING_LAYER = enum.auto()
    DUPLICATE_FILES = enum.auto()
    WHICH_SERIES = enum.auto()
    NO_VALID_AREA = enum.auto()
    PARTIAL_GRID = enum.auto()

    # Caveats of the data
    SYNTHETIC = enum.auto()
    ROUGH_COASTS = enum.auto()
    CHANGE_OF_SOURCE = enum.auto()
    CLIPPED_VALUES = enum.auto()

    # Keeping an archive
    BAD_RECEIPT = enum.auto()
    FILE_IN_THE_WAY = enum.auto()
    NOT_READY = enum.auto()

    # Measuring and comparing
    NO_PERIODS = enum.auto()
    INCOMPLETE_PERIODS = enum.auto()
    INCOMPLETE_MONTHS = enum.auto()
    LONG_REFERENCE = enum.auto()
    BOTH_HEMISPHERES = enum.auto()
    DOUBTFUL_UNITS = enum.auto()
    NO_COMMON_GRID = enum.auto()
    NOTHING_IN_COMMON = enum.auto()
    OUTSIDE_GRID = enum.auto()
    NOT_ON_LAND = enum.auto()

    # Users' files
    BAD_REGION = enum.auto()
    DOUBTFUL_REGION = enum.auto()
    BAD_STATIONS = enum.auto()
    BAD_MONTHLY_AREAS = enum.auto()
    BAD_REFERENCE = enum.auto()
    DOUBTFUL_REFERENCE = enum.auto()
    READ_AS = enum.auto()

    # The program
    BAD_OPTION = enum.auto()
    BAD_CONFIG = enum.auto()
    MISSING_PACKAGE = enum.auto()
    WORKER_FAILED = enum.auto()
    OUT_OF_MEMORY = enum.auto()
    STOPPED = enum.auto()
    INTERNAL_ERROR = enum.auto()


@dataclass(frozen=True)
class Notice:
    """One message. Its text gives the cause first, and then the next step."""

    kind: Kind
    level: Level
    text: str

    @classmethod
    def note(cls, kind: Kind, text: str) -> Self:
        return cls(kind, Level.NOTE, text)

    @classmethod
    def warning(cls, kind: Kind, text: str) -> Self:
        return cls(kind, Level.WARNING, text)

    @classmethod
    def error(cls, kind: Kind, text: str) -> Self:
        return cls(kind, Level.ERROR, text)

    def about(self, subject: object) -> Self:
        """Return this notice with the name of a file in front."""
        return replace(self, text=f"{subject}: {self.text}")

    def __str__(self) -> str:
        """Return the text as a full sentence, followed by the kind."""
        full_stop = "" if self.text.endswith((".", "?")) else "."
        return f"{self.text}{full_stop} [{self.kind}]"
