"""Writes an example run, and values it."""

import os
from collections.abc import Callable
from importlib import import_module

from ..engine.core.errors import InputError
from ..files import storage
from ..files.faults import writing_to
from ..files.results import Results
from .steps.execution import Progress

EXAMPLES = ("va", "life")


def init(
    folder: str | os.PathLike[str],
    *,
    example: str = "va",
    contracts: int | None = None,
    scenarios: int | None = None,
    seed: int = 1,
) -> str:
    """Write a commented run.toml and synthetic inputs into `folder`, and give the run file's location."""
    if example not in EXAMPLES:
        raise InputError(f'--example: there is no example "{example}". Choose {" or ".join(EXAMPLES)}')
    for flag, number, least in (("contracts", contracts, 1), ("scenarios", scenarios, 1), ("seed", seed, 0)):
        if number is not None and number < least:
            raise InputError(f"--{flag}: {number} is too small. Give {least} or more")
    files = import_module(f".{example}.example", __package__).example_files(contracts, scenarios, seed)
    placed = {storage.join(storage.absolute(folder), name): content for name, content in files.items()}
    with writing_to(storage.absolute(folder), "folder"):
        if taken := [at for at, content in placed.items() if storage.exists(at) and storage.read_bytes(at) != content]:
            mend = "Choose another folder, or remove it"
            raise InputError(*(f"{at} exists and would be replaced. {mend}" for at in taken))
        for location, content in placed.items():
            storage.write_bytes(location, content)
    return storage.join(storage.absolute(folder), "run.toml")


def demo(
    out: str | os.PathLike[str], *, example: str = "va", progress: Callable[[Progress], None] | None = None
) -> Results:
    """Write an example into `out` and value it there."""
    from .run import run

    return run(init(out, example=example), out, progress=progress)
