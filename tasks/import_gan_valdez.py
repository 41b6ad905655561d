"""Turns an in-force file in the layout of Gan and Valdez into a run."""

import os
import re
from dataclasses import dataclass

from ..engine.errors import InputError
from ..files import storage
from ..files.faults import Faults
from ..files.gan_valdez import check_funds, read_fund_map, read_portfolio
from ..files.gan_valdez_run import NOT_GIVEN, run_file
from ..files.gan_valdez_terms import Restatement
from ..files.tables import csv_bytes
from ..files.tables.source import DateOrder


@dataclass(frozen=True)
class Imported:
    run: str
    """The location of the run file."""
    contracts: int
    account_value: float
    products: tuple[str, ...]
    not_given: tuple[str, ...]
    """What the layout lacks, and what stands in for it."""
    notes: tuple[str, ...]
    """How this file's rows were read."""


def import_gan_valdez(
    file: str | os.PathLike[str],
    fund_map: str | os.PathLike[str],
    out: str | os.PathLike[str],
    date_order: DateOrder | None = None,
) -> Imported:
    """Writes run.toml and inforce.csv in `out`. Neither replaces a file that holds anything else."""
    faults, portfolio, mixes = Faults(), None, None
    with faults.gather():
        portfolio = read_portfolio(os.fspath(file), date_order, faults)
    with faults.gather():
        mixes = read_fund_map(os.fspath(fund_map), faults)
    if portfolio and mixes:
        check_funds(portfolio, mixes)
    if faults or not portfolio or not mixes:
        raise InputError(*map(_in_command_terms, faults.problems))

    block = Restatement(portfolio, mixes)
    block.notes += faults.warnings
    contents = {"inforce.csv": csv_bytes(block.contracts), "run.toml": run_file(block, "inforce.csv").encode()}
    _write(os.fspath(out), contents)
    account_value = float(block.account_value @ block.sheet.numbers("survivorShip", 1.0))
    run = storage.join(os.fspath(out), "run.toml")
    return Imported(run, len(block.sheet), account_value, tuple(block.products), NOT_GIVEN, tuple(block.notes))


def _in_command_terms(problem: str) -> str:
    """The table reader names the run file's keys, and there is no run file yet."""
    problem = re.sub(r", or name your own headers with .*|,? or,? if rows leave out .*", "", problem)
    return re.sub(r'([Ss]et) date_order( = "mdy" or "dmy")?', r"\1 --date-order to dmy or mdy", problem)


def _write(folder: str, contents: dict[str, bytes]) -> None:
    located = {storage.join(folder, name): content for name, content in contents.items()}
    try:
        taken = [
            place
            for place, content in located.items()
            if storage.exists(place) and storage.read_bytes(place) != content
        ]
        if taken:
            raise InputError(
                *(f"{place} exists and would be lost. Remove it, or give another --out" for place in taken)
            )
        for place, content in located.items():
            storage.write_bytes(place, content)
    except OSError as error:
        raise InputError(f"{folder}: cannot write there ({error.strerror or error}). Give another --out") from None
