"""The instructions of deploy/Dockerfile."""

import shlex

from . import CHECKOUT


def instructions():
    """Each as its keyword and the rest."""
    lines = (CHECKOUT / "deploy/Dockerfile").read_text().replace("\\\n", " ").splitlines()
    return [tuple(line.split(maxsplit=1)) for line in lines if line and not line.startswith("#")]


def image_environment():
    return dict(pair.split("=", 1) for word, rest in instructions() if word == "ENV" for pair in shlex.split(rest))
