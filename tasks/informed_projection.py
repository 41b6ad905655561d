"""The Informed Projection Method (practice note Q7.22(b)): a prior block rolled forward, valued and trued up."""

import datetime
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace

import pyarrow as pa
import pyarrow.compute as pc

from ..engine.core.arrays import Arrays
from ..engine.core.distribution import CteAmount
from ..engine.core.errors import InputError
from ..engine.core.ledger import WHOLE_BLOCK
from ..engine.core.worksheet import Line, Worksheet
from ..engine.informed_projection import LARGE_GAP, TrueUp, account_value, rolled_forward
from ..files.faults import Faults
from ..files.index_levels import month_ends, month_number, read_index_levels
from ..files.inforce.annuities import Inforce, read_inforce
from ..files.results import Results
from ..files.storage import absolute
from ..files.tables import TableSource
from ..files.tables.source import located
from .figures import Figures, horizon_warnings, tail_lines, tail_summary
from .grids.points import screening_of
from .inputs import Inputs, Table
from .plan import stage_chunks
from .recording import open_record
from .steps.execution import Execution, Progress
from .steps.jobs import finish
from .valuation import Run, read_inputs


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
    inputs = read_inputs(run, inforce, scenarios)
    period = _Period(inputs, valuation_date)
    rolled, true_up = period.roll(indices, sales, actual)
    changes = {"valuation_date": valuation_date, "inforce": {}}
    later = replace(inputs.text, data=inputs.text.data | changes, hashes=period.hashes)
    execution = Execution(workers, address, deadline, overwrite, progress)
    with open_record("informed-projection", later, absolute(out), execution, rolled, scenarios) as record:
        valuation = record.inputs.valuation
        # The rolled block is ours: what is odd in the user's own files was said when they were read.
        record.inputs.faults.warnings[:] = inputs.faults.warnings
        chunks = stage_chunks(record.session, valuation.contracts, valuation.months)
        tails = finish(record.session, valuation.tails(chunks, record.scenarios))
        figures = _figures(tails, true_up, period.dates[0])
        figures |= screening_of(valuation, tails)
        figures.warnings += horizon_warnings(tails, valuation.run.projection.years)
        return record.write(figures)


class _Period:
    """The months from the run file's date to `end`. It reads the files that say what happened in them."""

    def __init__(self, inputs: Inputs, end: datetime.date) -> None:
        if (liabilities := inputs.valuation.liabilities) is None:
            raise InputError(f"{inputs.text.name}: the Informed Projection Method is for variable annuities only")
        run = liabilities.run
        if month_number(end) <= month_number(run.valuation_date):
            raise InputError(
                f"--valuation-date: {end} is not in a month after the run file's, {run.valuation_date}. "
                "Give a later one"
            )
        if (run.hedging and run.hedging.held) or run.assets.portfolio or run.assets.starting_assets is not None:
            inputs.faults.warn(f"Hedges held and assets are not rolled forward: state them as they will be on {end}")
        self._run = run
        self._block = liabilities.block()
        self._contracts = inputs.valuation.contracts
        self._faults = inputs.faults
        self.dates = month_ends(run.valuation_date, end)
        self.hashes = inputs.text.hashes | inputs.valuation.hashes

    def roll(self, indices: Table, sales: Sequence[Table], actual: Table | float | None) -> tuple[pa.Table, TrueUp]:
        """Give the modelled block at the end of the period, and the account values that true it up."""
        block, start, end = self._block, self.dates[0], self.dates[-1]
        markets = Arrays()
        sold: list[pa.Table] = []
        with self._faults.gather():
            markets = self._markets(indices)
        for number, table in enumerate(sales, 1):
            with self._faults.gather():
                sold.append(self._sales(table, f"sales table {number}", [self._contracts, *sold]))
        self._faults.raise_any()
        rolled = rolled_forward(block, self._contracts, sold, self.dates, markets)
        if not len(rolled):
            raise InputError(f"--valuation-date: no contract is left in force on {end}. Give an earlier one")
        return rolled, TrueUp(
            prior_account_value=account_value(block, start, self._contracts),
            sales=account_value(block, end, *sold),
            modelled_account_value=account_value(block, end, rolled),
            actual_account_value=None if actual is None else self._actual_account_value(actual),
        )

    def _markets(self, indices: Table) -> Arrays:
        path, table = located(indices, "the indices table")
        series = self._block.series_needed()
        faults = Faults(flags=())
        markets, self.hashes[path] = read_index_levels(TableSource(path=path), series, self.dates, faults, table)
        faults.raise_any()
        self._faults.warnings += faults.warnings
        return markets

    def _sales(self, sales: Table, name: str, in_force: list[pa.Table]) -> pa.Table:
        inforce = self._read(sales, name)
        sheet, table = inforce.sheet, inforce.table
        too_early = f"is not after the in-force file's date, {self.dates[0]}. List only new sales here"
        sheet.flag(pc.less_equal(table["issue_date"], self.dates[0]), "issue_date", too_early)
        ids = pa.concat_arrays([earlier["contract_id"].combine_chunks() for earlier in in_force])
        sheet.flag(pc.is_in(table["contract_id"], ids), "contract_id", "is already in force. Give each its own id")
        if _has_groups(table) != _has_groups(self._contracts):
            sheet.faults.add(f"{sheet.name}: give the column group in both this and the in-force file, or in neither")
        return table

    def _read(self, contracts: Table, name: str) -> Inforce:
        """Read a further file in the layout of the in-force file."""
        path, table = located(contracts, name)
        source = self._run.inforce.model_copy(update={"path": path})
        inforce = read_inforce(source, self._run.products, self._run.funds, self.dates[-1], self._faults, given=table)
        self.hashes[path] = inforce.sheet.sha256
        return inforce

    def _actual_account_value(self, actual: Table | float) -> float:
        if isinstance(actual, int | float):
            if not 0 <= actual < math.inf:
                raise InputError(f"--account-value: {actual:g} is no account value. Give the block's total in dollars")
            return float(actual)
        table = self._read(actual, "the actual table").table
        self._faults.raise_any()
        return account_value(self._block, self.dates[-1], table)


def _has_groups(contracts: pa.Table) -> bool:
    return WHOLE_BLOCK not in contracts["group"][:1].to_pylist()


def _figures(tails: dict[str, CteAmount], true_up: TrueUp, start: datetime.date) -> Figures:
    needs = "needs --account-value or --actual" if true_up.actual_account_value is None else ""
    gap = true_up.gap_share
    lines = (
        Line(f"Account value on {start}", true_up.prior_account_value, "step 1"),
        Line("Sales since, at issue", true_up.sales, "steps 4 and 5"),
        Line("Modelled account value", true_up.modelled_account_value, "step 6"),
        Line("Actual account value", true_up.actual_account_value, needs),
        Line("Modelled less actual, as a share of actual", gap, needs or "the test of the modelling", "ratio"),
    )
    summary = {"informed_projection": {"prior_date": start.isoformat(), **asdict(true_up), "gap_share": gap}}
    figures = Figures(summary, [Worksheet("informed_projection", "Account value", lines)], dict(tails))
    for basis, tail in tails.items():
        estimate = true_up.estimate(tail.amount)
        figures.summary[basis] = {"estimate": estimate, **tail_summary(tail)}
        steps = (
            *tail_lines(tail, "CTE Amount of the modelled block"),
            Line("Modelled account value less that CTE Amount", true_up.margin(tail.amount), "step 9"),
            Line("Estimated CTE Amount", estimate, needs or "step 10: the actual account value less that", total=True),
        )
        figures.worksheets.append(Worksheet(basis, f"Informed Projection, {basis}", steps))
    if gap is not None and abs(gap) > LARGE_GAP:
        figures.warnings.append(
            f"The modelled account value is {gap:+.1%} from the actual, and the true-up adds no risk for that. "
            "Check the index levels, the sales and the actual account value"
        )
    return figures
