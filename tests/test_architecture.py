import ast

import isccp2snowpex
from tests.support import ROOT

STAGES = ["tape", "isccp", "translate", "grid", "snowpex", "pipeline", "cli"]


def imports_of(stage):
    for path in (ROOT / "isccp2snowpex" / stage).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield node.module
            elif isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)


def test_no_stage_imports_a_later_one():
    for position, stage in enumerate(STAGES):
        used = {
            name.split(".")[1] for name in imports_of(stage) if name.startswith("isccp2snowpex.")
        }
        assert stage in used
        assert not used & set(STAGES[position + 1 :]), stage


def test_only_the_command_line_uses_click():
    assert [stage for stage in STAGES if "click" in imports_of(stage)] == ["cli"]


def test_public_names():
    public = "Error InputError OptionError Options OutputError PeriodResult Result TapeResult"
    assert set(isccp2snowpex.__all__) == {*public.split(), "Uncertainty", "convert", "__version__"}
    assert all(getattr(isccp2snowpex, name) for name in isccp2snowpex.__all__)
