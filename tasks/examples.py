"""Writes an example run, and values it."""

import os
from collections.abc import Callable

from ..engine.core.errors import InputError
from ..files import storage
from ..files.results import Results
from .annuity import example as annuity_example
from .life import example as life_example
from .new_files import write_new_files
from .steps.execution import Progress

EXAMPLES = {"va": annuity_example.example_files, "life": life_example.example_files}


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
    write_new_files(storage.absolute(folder), EXAMPLES[example](contracts, scenarios, seed), "folder")
    return storage.join(storage.absolute(folder), "run.toml")


def demo(
    out: str | os.PathLike[str], *, example: str = "va", progress: Callable[[Progress], None] | None = None
) -> Results:
    """Write an example into `out` and value it there."""
    from .run import run  # It is slow to import, and `init` does without it.

    return run(init(out, example=example), out, progress=progress)
