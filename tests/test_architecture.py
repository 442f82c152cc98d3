import ast
import graphlib
from collections import Counter
from importlib.util import resolve_name

import pytest

import isccp2snowpex
from isccp2snowpex.isccp.layouts.known import LAYOUTS
from tests.support import ROOT

PACKAGE = ROOT / "isccp2snowpex"
BASE = ["common", "tape", "isccp", "grid", "snowpex", "translate"]
READING = [*BASE, "delivery", "user_files"]
# What each package may import, besides itself.
BELOW = {name: BASE[:position] for position, name in enumerate(BASE)} | {
    "delivery": BASE,
    "store": BASE,
    "user_files": [*BASE, "delivery"],
    "validation": [*BASE, "delivery"],
    "analysis": READING,
    "dataset": [*BASE, "delivery"],
    "pictures": [*READING, "analysis"],
    "pipeline": [*BASE, "store", "delivery"],
    "archive": [*BASE, "store", "delivery", "validation"],
    "synthetic": [],
}
BELOW["cli"] = list(BELOW)


def nodes_in(folder):
    for path in (PACKAGE / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            yield path, node


def imports_of(folder):
    for _, node in nodes_in(folder):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def used_below(prefix, folder):
    names = (name.removeprefix(prefix) for name in imports_of(folder) if name.startswith(prefix))
    return {name.split(".")[0] for name in names}


def test_every_package_has_its_place():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(BELOW)


@pytest.mark.parametrize("package", BELOW)
def test_a_package_imports_only_what_stands_below_it(package):
    used = used_below("isccp2snowpex.", package) & set(BELOW)
    assert used and used <= {package, *BELOW[package]}


def import_graph():
    """Each module with those that it imports, even inside functions or only for type checking."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
    }
    graph = {module: set() for module in paths}
    for module, path in paths.items():
        package = ".".join(path.parent.relative_to(ROOT).parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                graph[module].update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), package)
                names = (f"{source}.{alias.name}" for alias in node.names)
                graph[module].update(name if name in paths else source for name in names)
    return graph


def test_no_modules_import_each_other_in_a_circle():
    graph = import_graph()
    assert "isccp2snowpex.tape.archives" in graph["isccp2snowpex.tape.unwrap"]  # in a function
    graphlib.TopologicalSorter(graph).prepare()  # raises CycleError, which names the circle


@pytest.mark.parametrize("package", ["records", "headers"])
def test_the_common_readers_know_no_layout(package):
    used = used_below("isccp2snowpex.isccp.", f"isccp/{package}")
    assert used and not used & {"layouts", "assembly"}


def test_only_the_layouts_name_a_layout_or_a_family():
    names = {name for layout in LAYOUTS for name in (layout.name, layout.family)}
    literals = {
        path.parent.name
        for path, node in nodes_in("")
        if isinstance(node, ast.Constant) and node.value in names
    }
    assert literals == {"layouts", "synthetic"}  # the writer has its own constants
    instances = {"IS_1991", "IS_1996", "C2"}
    for package in BELOW.keys() - {"isccp"} | {"isccp/assembly"}:
        assert not instances & {name.rpartition(".")[2] for name in imports_of(package)}


def test_only_the_command_line_uses_click():
    assert [package for package in BELOW if "click" in imports_of(package)] == ["cli"]


def test_public_names():
    public = "Error InputError OptionError Options OutputError PeriodResult Result TapeResult"
    assert set(isccp2snowpex.__all__) == {*public.split(), "Uncertainty", "convert", "__version__"}
    assert all(getattr(isccp2snowpex, name) for name in isccp2snowpex.__all__)


def test_no_public_class_name_has_two_meanings():
    names = Counter(node.name for _, node in nodes_in("") if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and name[0] != "_"] == []
