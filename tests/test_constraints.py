import re

from packaging.utils import canonicalize_name

from tests.support import ROOT
from tools.make_constraints import direct_requirements, needed_packages

LINES = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if line[0] != "#"]


def test_each_line_is_only_a_name_and_a_version():
    assert [line for line in LINES if not re.fullmatch(r"[a-z0-9-]+==[\w.]+", line)] == []


def test_every_dependency_has_a_tested_version_within_its_bounds():
    tested = dict(line.split("==") for line in LINES)
    requirements = {canonicalize_name(each.name): each for each in direct_requirements()}
    assert {"numpy", "xarray", "pyogrio"} <= requirements.keys() <= tested.keys()
    for name, requirement in requirements.items():
        assert tested[name] in requirement.specifier, name


def test_indirect_dependencies_are_found_but_not_the_tools_of_development():
    needed = needed_packages()
    assert {"pandas", "pillow"} <= needed and not {"pytest", "dask"} & needed
