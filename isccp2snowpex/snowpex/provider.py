"""What the user says of a product, for its XML metadata."""

import math
import re
from dataclasses import dataclass

from isccp2snowpex.common.errors import OptionError

# Control characters, and the stand-ins for bytes that are not valid in the user's encoding.
_NOT_XML = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def check_text(what: str, value: str) -> None:
    if not isinstance(value, str):
        raise OptionError(f"{what} must be text, not {value!r}")
    if found := _NOT_XML.search(value):
        raise OptionError(
            f"{what} holds {found.group()!a}, which an XML file cannot hold. Type the text again "
            "without it"
        )


@dataclass(frozen=True)
class Uncertainty:
    """One figure for the whole product, for the XML metadata."""

    value: float
    measure: str = "RMSD"
    unit: str = "%"

    def __post_init__(self) -> None:
        number = isinstance(self.value, int | float) and not isinstance(self.value, bool)
        if not number or not math.isfinite(self.value) or self.value < 0:
            raise OptionError(
                f"the uncertainty's value must be a number that is 0 or more, not {self.value!r}"
            )
        check_text("the uncertainty's measure", self.measure)
        check_text("the uncertainty's unit", self.unit)


@dataclass(frozen=True)
class Provider:
    """Empty where the user has said nothing: a contact is never made up."""

    contact_name: str = ""
    contact_email: str = ""
    affiliation: str = ""
    facility: str = ""
    uncertainty: Uncertainty | None = None
