"""Keeps the messages that head the entries of the troubleshooting page true."""

import ast
import errno
import os
import re

import pytest

from isccp2snowpex.common.errors import OutputError, failing_as
from tests.support import ROOT

PAGE = (ROOT / "docs/troubleshooting.md").read_text(encoding="utf-8")
HEADINGS = re.findall(r"^### (.*)", PAGE, re.M)
QUOTES = [quote for heading in HEADINGS for quote in re.findall(r"`(.*?)`", heading)]
# These are put together as the program runs, so no one string of the source has them.
FROM_THE_SYSTEM = {
    "cannot write … No space left on device": ("write", errno.ENOSPC),
    "cannot lock": ("lock", errno.ENOLCK),
}


def says(text, quote):
    return re.search(".*".join(map(re.escape, quote.split(" … "))), text)


@pytest.fixture(scope="module")
def source_strings():
    """Return the program's strings except docstrings, one a line, with {} for what varies."""
    strings = []
    for path in (ROOT / "isccp2snowpex").rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.JoinedStr):
                parts = (p.value if isinstance(p, ast.Constant) else "{}" for p in node.values)
                strings.append("".join(parts))
            elif isinstance(node, ast.Constant) and node not in docstrings:
                strings.append(str(node.value))
    return "\n".join(strings)


def test_every_entry_is_headed_by_a_message():
    assert HEADINGS and all(heading.startswith("`") for heading in HEADINGS)


def test_every_quoted_message_is_in_the_program(source_strings):
    missing = [quote for quote in QUOTES if not says(source_strings, quote)]
    assert missing == list(FROM_THE_SYSTEM)


@pytest.mark.parametrize("quote", FROM_THE_SYSTEM)
def test_a_failure_of_the_disk_is_worded_as_quoted(quote, source_strings):
    action, number = FROM_THE_SYSTEM[quote]
    assert action in source_strings.splitlines()
    with pytest.raises(OutputError) as raised, failing_as(action, "delivery"):
        raise OSError(number, os.strerror(number))
    assert says(str(raised.value), quote)
