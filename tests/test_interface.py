"""What a release offered is still offered. Additions are allowed.

A record is never edited to make this pass. See tests/interface.py for how to add one.
"""

import json

import pytest

from tests.interface import describe, losses
from tests.support import ROOT


def test_nothing_that_a_release_offered_has_gone_or_changed(tmp_path):
    records = sorted((ROOT / "tests" / "stored").glob("interface-*.json"))
    assert records
    today = describe(tmp_path)
    lost = [
        line
        for record in records
        for line in losses(json.loads(record.read_text()), today, record.stem)
    ]
    assert not lost, "\n".join(["Users rely on these:", *lost])


@pytest.mark.parametrize(
    ("today", "expected"),
    [
        ({"csv": "a,b", "option": {"choices": ["y", "x"], "new": 1}, "new": 1}, []),
        ({"csv": "a,b"}, ["/option is gone"]),
        ({"csv": "a,b", "option": {"choices": ["y"]}}, ["/option/choices/x is gone"]),
        ({"csv": "a,b,c", "option": {"choices": ["x"]}}, ["/csv was 'a,b', but is 'a,b,c'"]),
    ],
)
def test_additions_pass_and_losses_are_named(today, expected):
    recorded = {"csv": "a,b", "option": {"choices": ["x"]}}
    assert list(losses(recorded, today)) == expected
