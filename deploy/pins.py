"""Prints the installed version of everything that seriatim and its extras need, as a pip constraints file.

Run it in an environment where the tests pass:  .venv/bin/python deploy/pins.py > deploy/constraints.txt
"""

import tomllib
from collections.abc import Iterable
from importlib.metadata import distribution
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"
HEADING = "# Versions tested together. To renew: .venv/bin/python deploy/pins.py > deploy/constraints.txt"


def installed_versions(requirements: Iterable[str]) -> dict[str, str]:
    """Give the version of each requirement, and of all that it requires in turn."""
    versions: dict[str, str] = {}
    visited: set[tuple[str, str]] = set()
    waiting = [(Requirement(text), "") for text in requirements]
    while waiting:
        requirement, extra_of_parent = waiting.pop()
        if requirement.marker and not requirement.marker.evaluate({"extra": extra_of_parent}):
            continue
        name = canonicalize_name(requirement.name)
        installed = distribution(name)
        versions[name] = installed.version
        for extra in {"", *requirement.extras}:
            if (name, extra) not in visited:
                visited.add((name, extra))
                waiting += [(Requirement(text), extra) for text in installed.requires or ()]
    return versions


if __name__ == "__main__":
    project = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
    versions = installed_versions(project["dependencies"] + project["optional-dependencies"]["dev"])
    print(HEADING, *(f"{name}=={version}" for name, version in sorted(versions.items())), sep="\n")
