"""The Informed Projection Method (practice note Q7.22(b)): a prior block rolled forward, valued and trued up."""

import datetime
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..engine.annuity.block import Block
from ..engine.annuity.position import roll_forward
from ..engine.annuity.risk_elements import opening
from ..engine.core.arrays import Arrays
from ..engine.core.distribution import Tail
from ..engine.core.errors import InputError
from ..engine.core.worksheet import Line, Worksheet
from ..engine.scenarios.block import Scenarios
from ..files.faults import Faults
from ..files.index_levels import month_ends, month_number, read_index_levels
from ..files.inforce.annuities import Inforce, read_inforce
from ..files.results import Results
from ..files.storage import absolute
from ..files.tables import TableSource, given_by_path
from ..files.tables.source import located
from .annuity.valuation import Annuities
from .figures import Figures, horizon_warnings, tail_lines, tail_summary
from .grids.points import screening_of
from .plan import CHUNK_CONTRACTS, batches, stage_chunks
from .recording import open_record
from .steps.execution import Execution, Progress
from .steps.jobs import finish
from .valuation import Inputs, Run, Table, read_inputs

# A gap this wide between the modelled and the actual account value is more than a true-up should carry.
LARGE_GAP = 0.05


def informed_projection(
    run: Run,
    out: str | os.PathLike[str],
    *,
    valuation_date: datetime.date,
    indices: Table,
    sales: Sequence[Table] = (),
    actual: Table | float | None = None,
    inforce: Table | None = None,
    scenarios: Table | None = None,
    workers: int | None = None,
    address: str | None = None,
    deadline: datetime.datetime | None = None,
    overwrite: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Results:
    """Roll the block of a run file forward to `valuation_date`, value it there, and write the results folder `out`.

    `indices` has the levels of the scenario indices by date. Each of `sales` has new contracts as they were issued.
    `actual` is the account value on `valuation_date`, or the in-force file of that date. Tables may be paths.
    """
    prior = _Prior.read(read_inputs(run, inforce, scenarios), valuation_date)
    rolled, sold = prior.rolled(indices, sales)
    actual_value = prior.actual_account_value(actual)
    text = prior.inputs.text
    later = replace(text, data=text.data | {"valuation_date": valuation_date, "inforce": {}}, hashes=prior.hashes)
    execution = Execution(workers, address, deadline, overwrite, progress)
    with open_record("informed-projection", later, absolute(out), execution, rolled, scenarios) as record:
        valuation = record.inputs.valuation
        # The rolled block is ours: what is odd in the user's own files was said when they were read.
        record.inputs.faults.warnings[:] = prior.inputs.faults.warnings
        chunks = stage_chunks(record.session, valuation.contracts, valuation.months)
        tails = finish(record.session, valuation.tails(chunks, record.scenarios))
        values = {
            "prior_account_value": prior.account_value(prior.annuities.contracts, prior.dates[0]),
            "sales": sold,
            "modelled_account_value": prior.account_value(rolled, valuation_date),
            "actual_account_value": actual_value,
        }
        figures = _figures(tails, values, prior.dates[0])
        figures |= screening_of(valuation, tails)
        figures.warnings += horizon_warnings(tails, valuation.run.projection.years)
        return record.write(figures)


@dataclass(frozen=True)
class _Prior:
    """Step 1: the block on the run file's own date."""

    inputs: Inputs
    annuities: Annuities
    block: Block
    dates: list[datetime.date]
    hashes: dict[str, str]

    @classmethod
    def read(cls, inputs: Inputs, end: datetime.date) -> "_Prior":
        annuities, start = inputs.valuation, inputs.valuation.run.valuation_date
        if not isinstance(annuities, Annuities):
            raise InputError(f"{inputs.text.name}: the Informed Projection Method is for variable annuities only")
        if month_number(end) <= month_number(start):
            raise InputError(
                f"--valuation-date: {end} is not in a month after the run file's, {start}. Give a later one"
            )
        run = annuities.run
        if (run.hedging and run.hedging.held) or run.assets.portfolio or run.assets.starting_assets is not None:
            inputs.faults.warn(f"Hedges held and assets are not rolled forward: state them as they will be on {end}")
        block = annuities.liabilities.block()
        return cls(inputs, annuities, block, month_ends(start, end), inputs.text.hashes | annuities.hashes)

    def rolled(self, indices: Table, sales: Sequence[Table]) -> tuple[pa.Table, float]:
        """Steps 2 to 6. With it, the account value of the sales at issue."""
        faults, markets, sold = self.inputs.faults, Arrays(), []
        with faults.gather():
            markets = self._markets(indices)
        known = self.annuities.contracts["contract_id"].combine_chunks()
        for number, each in enumerate(sales, 1):
            with faults.gather():
                sold.append(self._sales(each, f"sales table {number}", known))
                known = pa.concat_arrays([known, sold[-1]["contract_id"].combine_chunks()])
        faults.raise_any()

        parts = [self._roll(self.annuities.contracts, 0, markets)]
        for table in sold:
            # As in the projection, a contract's first month is the one after its month of issue.
            issued = -self.block.join(table).terms.months_elapsed
            parts += [self._roll(table.filter(issued == month), int(month), markets) for month in np.unique(issued)]
        rolled = _joined(parts)
        if not len(rolled):
            raise InputError(f"--valuation-date: no contract is left in force on {self.dates[-1]}. Give an earlier one")
        return rolled, math.fsum(self.account_value(table, self.dates[-1]) for table in sold)

    def _markets(self, indices: Table) -> Arrays:
        path, given = located(indices, "the indices table")
        series = self.block.series_needed()
        faults = Faults()
        with given_by_path():
            markets, self.hashes[path] = read_index_levels(TableSource(path=path), series, self.dates, faults, given)
            faults.raise_any()
        self.inputs.faults.warnings += faults.warnings
        return markets

    def _roll(self, table: pa.Table, first: int, markets: Arrays) -> pa.Table:
        months, block = len(self.dates) - 1 - first, replace(self.block, valuation_date=self.dates[first])
        path = {name: np.pad(series[first:], (0, 12), "edge")[:, None] for name, series in markets.items()}
        scenario = Scenarios.from_arrays({"scenario": np.ones(1, np.int64), **path})
        return _joined([roll_forward(block, part, scenario, months) for part in batches(table, CHUNK_CONTRACTS)])

    def _sales(self, sales: Table, name: str, known: pa.Array) -> pa.Table:
        read, start = self._read(sales, name), self.dates[0]
        sheet, table = read.sheet, read.table
        sheet.flag(
            pc.less_equal(table["issue_date"], start),
            "issue_date",
            f"is not after the in-force file's date, {start}. List only new sales here",
        )
        sheet.flag(pc.is_in(table["contract_id"], known), "contract_id", "is already in force. Give each its own id")
        if ("group" in sheet) != ("group" in self.annuities.inforce.sheet):
            sheet.faults.add(f"{sheet.name}: give the column group in both this and the in-force file, or in neither")
        return table

    def _read(self, table: Table, name: str) -> Inforce:
        """A further file in the layout of the in-force file."""
        run, (path, given) = self.annuities.run, located(table, name)
        source = run.inforce.model_copy(update={"path": path})
        read = read_inforce(source, run.products, run.funds, self.dates[-1], self.inputs.faults, given=given)
        self.hashes[path] = read.sheet.sha256
        return read

    def actual_account_value(self, actual: Table | float | None) -> float | None:
        if isinstance(actual, int | float):
            if not 0 <= actual < math.inf:
                raise InputError(f"--account-value: {actual:g} is no account value. Give the block's total in dollars")
            return float(actual)
        if actual is None:
            return None
        table = self._read(actual, "the actual table").table
        self.inputs.faults.raise_any()
        return self.account_value(table, self.dates[-1])

    def account_value(self, table: pa.Table, date: datetime.date) -> float:
        """On the company's books, as a CTE Amount is: net of quota shares, and without stand-alone guarantees'."""
        block = replace(self.block, valuation_date=date)
        return math.fsum(opening(block, part)["account_value"][0] for part in batches(table, CHUNK_CONTRACTS))


def _joined(tables: list[pa.Table]) -> pa.Table:
    """A fund that one of them lacks holds nothing there."""
    table = pa.concat_tables(tables, promote_options="default")
    funds = {name: table[name].fill_null(0.0) for name in table.column_names if name.startswith("fund_")}
    return pa.table({name: funds.get(name, table[name]) for name in table.column_names})


def _figures(tails: dict[str, Tail], values: dict[str, Any], start: datetime.date) -> Figures:
    """Steps 8 to 10."""
    modelled, actual = values["modelled_account_value"], values["actual_account_value"]
    needs = "needs --account-value or --actual" if actual is None else ""
    gap = (modelled - actual) / actual if actual else None
    lines = (
        Line(f"Account value on {start}", values["prior_account_value"], "step 1"),
        Line("Sales since, at issue", values["sales"], "steps 4 and 5"),
        Line("Modelled account value", modelled, "step 6"),
        Line("Actual account value", actual, needs),
        Line("Modelled less actual, as a share of actual", gap, needs or "the test of the modelling", "ratio"),
    )
    summary = {"informed_projection": {"prior_date": start.isoformat(), **values, "gap_share": gap}}
    figures = Figures(summary, [Worksheet("informed_projection", "Account value", lines)], dict(tails))
    for basis, tail in tails.items():
        rest = modelled - tail.amount
        estimate = None if actual is None else actual - rest
        figures.summary[basis] = {"estimate": estimate, **tail_summary(tail)}
        steps = (
            *tail_lines(tail, "CTE Amount of the modelled block"),
            Line("Modelled account value less that CTE Amount", rest, "step 9"),
            Line("Estimated CTE Amount", estimate, needs or "step 10: the actual account value less that", total=True),
        )
        figures.worksheets.append(Worksheet(basis, f"Informed Projection, {basis}", steps))
    if gap is not None and abs(gap) > LARGE_GAP:
        figures.warnings.append(
            f"The modelled account value is {gap:+.1%} from the actual, and the true-up adds no risk for that. "
            "Check the index levels, the sales and the actual account value"
        )
    return figures
