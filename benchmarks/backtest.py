"""Both year-end methods against a full valuation of the example block, aged three months with lapses and new sales.

python -m benchmarks.backtest [CONTRACTS [SCENARIOS]] prints the tables of docs/grids.md.
"""

import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from seriatim import tasks
from seriatim.files.index_levels import month_ends

from .ageing import Ageing
from .common import thirty_year_block

# The quarter's total return of US, INTL, SMALL, AGGR, MONEY, ITGVT and LTCORP.
INDICES = ("US", "INTL", "SMALL", "AGGR", "MONEY", "ITGVT", "LTCORP")
MARKETS = {
    "fall": (-0.12, -0.15, -0.17, -0.20, 0.010, 0.025, 0.020),
    "flat": (0.01, -0.02, 0.00, 0.02, 0.011, 0.005, 0.000),
    "rise": (0.09, 0.06, 0.12, 0.14, 0.011, 0.000, 0.005),
}
SALES_A_MONTH = 0.007  # of the contracts in force
BETWEEN = (-0.125, -0.05, 0.05, 0.125)


def backtest(contracts: int | None = None, scenarios: int | None = None) -> dict[str, list[dict]]:
    """Errors are shares of the full valuation's excess over cash surrender value and payout reserves."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        thirty_year_block(folder, contracts, scenarios)
        tasks.grid(folder / "run.toml", folder / "grid")
        block = pyarrow.csv.read_csv(folder / "inforce.csv")
        return {
            "between": [row for shock in BETWEEN for row in _between(folder, block, shock)],
            "aged": [row for market in MARKETS for row in _aged(folder, block, market)],
        }


def _excess(found: dict) -> float:
    return found["full_valuation"] - found["cash_surrender_value"] - found["payout_reserves"]


def _between(folder: Path, block: pa.Table, shock: float) -> list[dict]:
    moved = [name for name in block.column_names if name.startswith("fund_")]
    shocked = pa.table({n: block[n].to_numpy() * (1 + shock) if n in moved else block[n] for n in block.column_names})
    found = tasks.estimate(folder / "grid", shocked, shock, verify=True)
    return [{"shock": shock, "basis": basis, "error": own["error"] / _excess(own)} for basis, own in found.items()]


def _aged(folder: Path, block: pa.Table, market: str) -> list[dict]:
    run = tomllib.loads((folder / "run.toml").read_text(encoding="utf-8"))
    start, quarter = run["valuation_date"], dict(zip(INDICES, MARKETS[market], strict=True))
    dates = month_ends(start, start.replace(year=start.year + 1))[:4]
    monthly = {index: (1 + total) ** (1 / 3) - 1 for index, total in quarter.items()}
    ageing, opening = Ageing(run, np.random.default_rng(1)), block.to_pylist()
    rows, sales = opening, []
    for end in dates[1:]:
        sold = ageing.sales(opening, round(SALES_A_MONTH * len(opening)), end.replace(day=15))
        rows, sales = ageing.month(rows, end, monthly) + sold, sales + sold
    actual = pa.Table.from_pylist(rows)

    held = {name: block[f"fund_{name}"].to_numpy().sum() for name in run["funds"]}
    moves = {name: sum(share * quarter[i] for i, share in fund["mix"].items()) for name, fund in run["funds"].items()}
    shock = sum(held[name] * moves[name] for name in held) / sum(held.values())
    found = tasks.estimate(folder / "grid", actual, shock, valuation_date=dates[-1], verify=True)

    levels = {index: [(1 + rate) ** month for month in range(4)] for index, rate in monthly.items()}
    levels["UST_10y"] = [run["scenarios"]["generate"]["curve"]["10y"]] * 4
    informed = tasks.informed_projection(
        folder / "run.toml",
        folder / market,
        valuation_date=dates[-1],
        indices=pa.table({"date": dates, **levels}),
        sales=[pa.Table.from_pylist(sales)],
        actual=actual,
    ).summary
    return [
        {
            "market": market,
            "shock": shock,
            "left": len(opening) + len(sales) - len(rows),
            "sold": len(sales),
            "basis": basis,
            "full_valuation": own["full_valuation"],
            "excess": _excess(own),
            "interpolation": own["error"] / _excess(own),
            "informed_projection": (informed[basis]["estimate"] - own["full_valuation"]) / _excess(own),
            "account_value_gap": informed["informed_projection"]["gap_share"],
        }
        for basis, own in found.items()
    ]


def markdown(figures: dict[str, list[dict]]) -> str:
    lines = ["| Basis | " + " | ".join(f"P = {shock:+.1%}" for shock in BETWEEN) + " |", "|---" + "|--:" * 4 + "|"]
    for basis in dict.fromkeys(row["basis"] for row in figures["between"]):
        errors = (f"{row['error']:+.3%}" for row in figures["between"] if row["basis"] == basis)
        lines.append(f"| `{basis}` | {' | '.join(errors)} |")
    lines += [
        "",
        "| Markets | P | Left | Sold | Basis | Full valuation | Excess | Interpolation Method | Informed Projection "
        "| Modelled less actual account value |",
        "|---|--:|--:|--:|---" + "|--:" * 5 + "|",
    ]
    line = (
        "| {market} | {shock:+.1%} | {left} | {sold} | `{basis}` | {full_valuation:,.0f} | {excess:,.0f} "
        "| {interpolation:+.2%} | {informed_projection:+.2%} | {account_value_gap:+.2%} |"
    )
    return "\n".join([*lines, *(line.format(**row) for row in figures["aged"])])


if __name__ == "__main__":
    print(markdown(backtest(*map(int, sys.argv[1:]))))
