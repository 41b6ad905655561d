"""How long an in-force file of 25 columns takes to read and check, beside Arrow's bare parsing of the same file."""

import datetime
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from seriatim.engine.annuity.products import Product
from seriatim.engine.annuity.riders.gmdb import Gmdb
from seriatim.engine.annuity.riders.gmwb import Gmwb
from seriatim.engine.core.funds import Fund
from seriatim.files.faults import Faults
from seriatim.files.inforce.annuities import read_inforce
from seriatim.files.inforce.source import InforceSource

from .common import Row, alone, peak_bytes

VALUATION_DATE = datetime.date(2025, 12, 31)
FUNDS = {f"f{number}": Fund(mix={"US": 1.0}) for number in range(10)}
PRODUCTS = {
    name: Product(maturity_age=100, gmdb=Gmdb(rollup=rollup), gmwb=Gmwb(rate=0.05))
    for name, rollup in (("level", 0.0), ("rollup", 0.05))
}
AMOUNTS = (*(f"fund_{name}" for name in FUNDS), "fixed_account", "gmdb_base", "gmwb_base", "gmwb_balance", "premium")
FILES = ("plain.csv", "formatted.csv", "typed.parquet")


def block(contracts: int) -> pa.Table:
    random = np.random.default_rng(1)

    def one_of(*choices: object) -> pa.Array:
        return pa.array(choices).take(random.integers(len(choices), size=contracts))

    return pa.table(
        {
            "contract_id": pc.utf8_lpad(pa.array(np.arange(contracts)).cast(pa.string()), 9, "0"),
            "product": one_of(*PRODUCTS),
            "group": one_of("east", "west", "legacy"),
            "issue_date": np.datetime64(VALUATION_DATE) - random.integers(7000, size=contracts),
            "issue_age": random.integers(35, 76, contracts),
            "sex": one_of("M", "F"),
            "count": one_of(1, 2),
            **{name: random.integers(100_000, 30_000_000, contracts) / 100 for name in AMOUNTS},
            "gmdb_charge": one_of(0.002, 0.0035),
            "gmwb_charge": one_of(0.009, 0.0125),
            "account_charge": one_of(0.011, 0.0135),
        }
    )


def formatted(table: pa.Table) -> pa.Table:
    """As a spreadsheet shows it: $1,234.50, 1.25% and 08/27/2019. No such column takes the reader's fast path."""
    columns = dict(zip(table.column_names, table.columns, strict=True))
    columns["issue_date"] = pc.strftime(columns["issue_date"], "%m/%d/%Y")
    for name in AMOUNTS:
        cents = pc.round(pc.multiply(columns[name], 100)).cast(pa.int64()).cast(pa.string())
        dollars = pc.binary_replace_slice(pc.binary_replace_slice(cents, -5, -5, ","), -2, -2, ".")
        columns[name] = pc.binary_join_element_wise("$", dollars, "")
    for name in ("gmdb_charge", "gmwb_charge", "account_charge"):
        percent = pc.round(pc.multiply(columns[name], 100), 2).cast(pa.string())
        columns[name] = pc.binary_join_element_wise(percent, "%", "")
    return pa.table(columns)


def write_files(folder: Path, contracts: int) -> None:
    table = block(contracts)
    pyarrow.csv.write_csv(table, folder / "plain.csv", pyarrow.csv.WriteOptions(quoting_style="none"))
    pyarrow.csv.write_csv(formatted(table), folder / "formatted.csv")
    pyarrow.parquet.write_table(table, folder / "typed.parquet")


def read_once(path: Path) -> dict[str, float]:
    started, cpu_started, faults = time.perf_counter(), time.process_time(), Faults()
    read_inforce(InforceSource(path=str(path)), PRODUCTS, FUNDS, VALUATION_DATE, faults)
    faults.raise_any()
    figures = {
        "seconds": time.perf_counter() - started,
        "cpu_seconds": time.process_time() - cpu_started,
        "peak_mb": peak_bytes() / 1e6,
    }
    cpu_started = time.process_time()
    if path.suffix == ".csv":
        pyarrow.csv.read_csv(path, pyarrow.csv.ReadOptions(use_threads=False))
    else:
        pyarrow.parquet.read_table(path, use_threads=False)
    return figures | {"times_bare_parsing": figures["cpu_seconds"] / (time.process_time() - cpu_started)}


def measure(folder: Path) -> Iterator[Row]:
    alone(write_files, folder, 1_000_000)
    for file in FILES:
        found = alone(read_once, folder / file)
        detail = f"{found['peak_mb']:.0f} MB; {found['times_bare_parsing']:.1f} times Arrow's bare parsing"
        yield Row(
            f"Reading and checking 1,000,000 contracts from `{file}`, seconds", found["seconds"], "<=", 10, detail
        )
