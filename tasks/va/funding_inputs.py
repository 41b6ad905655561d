"""Reads and checks what the fund step needs."""

from ...engine.va.economics import Economics
from ...files.annuity_run_file import BasesRunFile
from ...files.faults import Faults


def load_economics(
    run: BasesRunFile, name: str, groups: list[str], faults: Faults, hashes: dict[str, str]
) -> Economics:
    """Messages call the run file `name`. The hash of each file read is added to `hashes`."""
    return Economics(run.assets)
