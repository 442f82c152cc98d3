"""Keeps the kinds of notice, their uses and the troubleshooting page in step."""

import re

from isccp2snowpex.common.notices import Kind
from tests.support import ROOT


def test_the_page_has_one_entry_for_each_kind():
    page = (ROOT / "docs/troubleshooting.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^### `(.*)`$", page, re.M)) == sorted(Kind)


def test_the_program_gives_every_kind():
    sources = (path.read_text(encoding="utf-8") for path in ROOT.glob("isccp2snowpex/**/*.py"))
    used = set(re.findall(r"\bKind\.([A-Z_]+)", "".join(sources)))
    assert used == {kind.name for kind in Kind}
