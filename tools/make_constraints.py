"""Writes constraints.txt: the installed version of all that the program needs with its extras."""

import platform
import tomllib
from importlib.metadata import distribution, version
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
EXTRAS = ("netcdf", "regions")


def direct_requirements() -> list[Requirement]:
    """Return what pyproject.toml requires for the program and its extras."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    optional = [line for extra in EXTRAS for line in project["optional-dependencies"][extra]]
    return [Requirement(line) for line in project["dependencies"] + optional]


def needed_packages() -> set[str]:
    """Return the names of the direct requirements, and of all that they require in turn."""
    # Each requirement comes with the extra of the package that states it.
    pending = [(requirement, "") for requirement in direct_requirements()]
    seen = set()
    while pending:
        requirement, for_extra = pending.pop()
        if requirement.marker and not requirement.marker.evaluate({"extra": for_extra}):
            continue
        name = canonicalize_name(requirement.name)
        for extra in ("", *requirement.extras):
            if (name, extra) not in seen:
                seen.add((name, extra))
                pending += [
                    (Requirement(line), extra) for line in distribution(name).requires or ()
                ]
    return {name for name, _ in seen}


def main() -> None:
    python = ".".join(platform.python_version_tuple()[:2])
    lines = [
        f"# The versions that were tested, with Python {python} on {platform.system()}.",
        f'# Install them with: pip install -c constraints.txt ".[{",".join(EXTRAS)}]"',
        "# `make constraints` renews this file.",
        *(f"{name}=={version(name)}" for name in sorted(needed_packages())),
    ]
    (ROOT / "constraints.txt").write_text("\n".join(lines) + "\n", "utf-8")


if __name__ == "__main__":
    main()
