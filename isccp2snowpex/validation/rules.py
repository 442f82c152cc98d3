"""The rules that are checked, each with its section of the specification, and their report."""

import enum
import re
from dataclasses import dataclass, replace
from pathlib import Path

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Level

_NUMBER = re.compile(r"-?\d[\d,. ]*")


class Severity(enum.StrEnum):
    FAULT = "fault"
    # The SnowPEx specification contradicts itself, or is out of date.
    WARNING = "warning"
    # Worth knowing, but no rule is broken.
    NOTE = "note"


@enum.unique
class Rule(enum.Enum):
    """Name and section, which is empty for our own rules. Both are part of the JSON output."""

    DELIVERY = "delivery", "2.3"
    FILE_NAME = "file-name", "2.2"
    PRODUCT_ID = "product-id", "2.2"
    FOLDER = "folder", "2.3"
    EASE_FOLDER = "ease-folder", "4.7"
    MANDATORY_FILE = "mandatory-file", "2.5.2"
    GAP = "gap", "2.4"
    OVERLAP = "overlap", "2.2"
    RASTER_FORMAT = "raster-format", "2.5.1"
    DATA_TYPE = "data-type", "2.5.1"
    CODES = "codes", "2.5"
    VALID_AREA = "valid-area", "4.2"
    MAPPED_AREA = "mapped-area", "4.3"
    IDENTIFIER = "identifier", "4.1"
    BINARY_THRESHOLD = "binary-threshold", "2.5.4"
    ONE_GRID = "one-grid", "2.5.2"
    EASE_PROJECTION = "ease-projection", "5"
    EASE_ALIGNMENT = "ease-alignment", "5"
    SWE_PROJECTION = "swe-projection", "3.4"
    QUALITY_DESCRIPTION = "quality-description", "2.5.5"
    METADATA_MISSING = "metadata-missing", "2.4"
    METADATA_SYNTAX = "metadata-syntax", "2.4"
    METADATA_SCHEMA = "metadata-schema", "2.4"
    AVAILABILITY = "availability", "2.4"
    METADATA_NAME = "metadata-name", "2.4"
    METADATA_TIME = "metadata-time", "2.4"
    METADATA_PROJECTION = "metadata-projection", "2.4"
    METADATA_CORNERS = "metadata-corners", "2.4"
    CONTACT = "contact", "2.4"
    RASTER_NAME = "raster-name", "2.2"
    REWRITTEN = "rewritten", ""
    FAILED_CHECK = "failed-check", ""
    SYNTHETIC = "synthetic", ""
    CHECKSUMS = "checksums", ""


@dataclass(frozen=True)
class RuleFinding:
    severity: Severity
    rule: str
    section: str
    # The first file of `count` with a finding like this.
    file: str
    # The message. This name is a key of the JSON output.
    found: str
    count: int = 1

    def as_notice(self) -> dict[str, str]:
        """Return it with the keys that notices have in the other commands' JSON."""
        level = Level.ERROR if self.severity is Severity.FAULT else Level(self.severity.value)
        return {"kind": self.rule, "level": level, "text": f"{self.file}: {self.found}"}


class Report:
    """The findings so far. Repeats are counted with the first of them."""

    def __init__(self) -> None:
        self.files = 0
        # The first synthetic raster of each product version, by product and version.
        self.synthetic: dict[tuple[str, str], Path] = {}
        self._findings: dict[tuple[object, ...], RuleFinding] = {}

    def add(
        self,
        rule: Rule,
        file: Path,
        message: str,
        *point: object,
        severity: Severity = Severity.FAULT,
        section: str | None = None,
    ) -> None:
        """Record that a file breaks a rule.

        `point` tells a rule's findings apart: a short name for what is wrong, and the layer,
        element or value concerned. Findings whose points differ only in numbers are repeats.
        """
        name, usual_section = rule.value
        key = (rule, severity, section, *(_NUMBER.sub("", str(part)) for part in point))
        if first := self._findings.get(key):
            self._findings[key] = replace(first, count=first.count + 1)
        else:
            self._findings[key] = RuleFinding(
                severity, name, section or usual_section, str(file), message
            )

    def add_for_file(
        self, rule: Rule, file: Path, message: str, severity: Severity = Severity.FAULT
    ) -> None:
        """Record a finding that is never counted as a repeat, since its file must be named."""
        name, section = rule.value
        self._findings[rule, file, message] = RuleFinding(
            severity, name, section, str(file), message
        )

    def merge(self, other: "Report", times: int = 1) -> None:
        """Add another report's findings, each as if it had been made so many times."""
        self.synthetic = other.synthetic | self.synthetic
        for key, finding in other._findings.items():
            first = self._findings.get(key)
            earlier_count = first.count if first else 0
            count = earlier_count + times * finding.count
            self._findings[key] = replace(first or finding, count=count)

    def warn(self, rule: Rule, file: Path, message: str, *point: object) -> None:
        self.add(rule, file, message, *point, severity=Severity.WARNING)

    def add_error(self, rule: Rule, file: Path, error: InputError) -> None:
        """Record that a file breaks a rule because it cannot be read."""
        self.add(rule, file, str(error), error.kind, type(error))

    @property
    def findings(self) -> list[RuleFinding]:
        return sorted(
            self._findings.values(), key=lambda finding: list(Severity).index(finding.severity)
        )

    def count(self, severity: Severity) -> int:
        """Return the number of findings of one severity, with their repeats."""
        return sum(
            finding.count for finding in self._findings.values() if finding.severity is severity
        )
