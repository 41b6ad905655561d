"""Turns an in-force file in the layout of Gan and Valdez into a run."""

import os
from dataclasses import dataclass

from ..files import storage
from ..files.faults import Faults
from ..files.gan_valdez.layout import check_funds, read_fund_map, read_portfolio
from ..files.gan_valdez.run_file import NOT_GIVEN, run_file
from ..files.gan_valdez.terms import Restatement
from ..files.tables import csv_bytes
from ..files.tables.source import DateOrder, located
from .inputs import Table
from .new_files import write_new_files


@dataclass(frozen=True)
class Imported:
    """What an import wrote, and what it had to assume."""

    run: str
    """This is the location of the run file."""
    contracts: int
    account_value: float
    products: tuple[str, ...]
    not_given: tuple[str, ...]
    """These say what the layout lacks, and what stands in for it."""
    notes: tuple[str, ...]
    """These say how this file's rows were read."""


def import_gan_valdez(
    file: Table,
    fund_map: Table,
    out: str | os.PathLike[str],
    date_order: DateOrder | None = None,
) -> Imported:
    """Write run.toml and inforce.csv in `out`. Neither replaces a file that holds anything else.

    `file` and `fund_map` are paths, or pandas or Arrow tables.
    """
    faults = Faults(flags=["date_order"])
    portfolio = mixes = None
    with faults.gather():
        portfolio = read_portfolio(*located(file, "the in-force table"), date_order, faults)
    with faults.gather():
        mixes = read_fund_map(*located(fund_map, "the fund map table"), faults)
    if portfolio and mixes:
        check_funds(portfolio, mixes)
    if faults or not portfolio or not mixes:
        faults.stop()

    block = Restatement(portfolio, mixes)
    block.notes += faults.warnings
    contents = {"inforce.csv": csv_bytes(block.contracts), "run.toml": run_file(block, "inforce.csv").encode()}
    write_new_files(os.fspath(out), contents, "--out")
    account_value = float(block.account_value @ block.sheet.numbers("survivorShip", 1.0))
    run = storage.join(os.fspath(out), "run.toml")
    return Imported(run, len(block.sheet), account_value, tuple(block.products), NOT_GIVEN, tuple(block.notes))
