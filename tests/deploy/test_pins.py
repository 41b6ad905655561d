"""The pinned versions against what the package asks for."""

import re
import runpy
import tomllib

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support import CHECKOUT

PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
WANTED = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"]


def pins():
    lines = [line for line in (CHECKOUT / "deploy/constraints.txt").read_text().splitlines() if line[0] != "#"]
    assert [line for line in lines if not re.fullmatch(r"[a-z0-9-]+==[\w.]+", line)] == []
    return dict(line.split("==") for line in lines)


def test_every_requirement_has_a_pin_that_it_admits():
    pinned = pins()
    for requirement in map(Requirement, WANTED):
        assert pinned[canonicalize_name(requirement.name)] in requirement.specifier, requirement


def test_what_the_requirements_need_in_turn_is_pinned_too():
    needed = runpy.run_path(str(CHECKOUT / "deploy/pins.py"))["installed_versions"](PROJECT["dependencies"])
    assert {"llvmlite", "botocore", "grpcio"} <= set(needed) <= set(pins())  # grpcio comes by an extra of Ray
