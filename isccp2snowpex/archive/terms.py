"""The licence and the DOI under which a delivery is published."""

import re
from dataclasses import dataclass
from urllib.parse import quote, unquote

from packaging.licenses import InvalidLicenseExpression, canonicalize_license_expression

from isccp2snowpex.common.errors import OptionError
from isccp2snowpex.snowpex.provenance import NONE

_ADDRESS = re.compile(r"https?://[\w-]+(\.[\w-]+)+[!#-;=?-\[\]_a-z~]*", re.ASCII)
_IDENTIFIER = re.compile(r"[\w.+-]+", re.ASCII)
_DOI = re.compile(r"(?:doi:\s*|(https?://(?:dx\.)?doi\.org/))?(10\.\d{4,9}/[!-~]+)", re.I | re.A)


@dataclass(frozen=True)
class Terms:
    """Empty where the user has said nothing: neither is ever made up."""

    # An SPDX identifier, or the web address of the licence's text.
    license: str = ""
    doi: str = ""

    def updated(self, license: str | None, doi: str | None) -> "Terms":
        """Return these terms with those that are given. The word none removes one."""
        return Terms(
            self.license if license is None else _checked_license(license.strip()),
            self.doi if doi is None else _checked_doi(doi.strip()),
        )

    @property
    def license_is_address(self) -> bool:
        return bool(_ADDRESS.fullmatch(self.license))

    @property
    def doi_address(self) -> str:
        return f"https://doi.org/{quote(self.doi)}"


def _checked_license(text: str) -> str:
    if text.lower() == NONE:
        return ""
    if _ADDRESS.fullmatch(text):
        return text
    try:
        if _IDENTIFIER.fullmatch(text):
            return canonicalize_license_expression(text)
    except InvalidLicenseExpression:
        pass
    raise OptionError(
        f"--license {text!r} names no known licence. Give an identifier from spdx.org/licenses, "
        "such as CC-BY-4.0, or the web address of the licence's text"
    )


def _checked_doi(text: str) -> str:
    if text.lower() == NONE:
        return ""
    if found := _DOI.fullmatch(text):
        return unquote(found[2]) if found[1] else found[2]
    raise OptionError(
        f"--doi {text!r} is not a DOI. Give the one that your repository has assigned to this "
        "delivery, in the form 10.1234/abcd"
    )
