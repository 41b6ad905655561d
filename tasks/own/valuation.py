"""A run of contracts that the user's own class projects. From its ledgers on, it is a run of variable annuities."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa

from ...engine.annuity.own_ledger import ITEMS, YEARLY, splitting_problems, trial_contracts, trial_scenarios
from ...engine.core.errors import InputError
from ...engine.core.ledger import WHOLE_BLOCK, Ledger
from ...engine.core.settings import Settings
from ...engine.shock import FUND, Shock, shock_economics
from ...files.faults import Faults
from ...files.inforce.annuities import Inforce, read_inforce
from ...files.inforce.source import stray_fund
from ...files.run_files.annuities import OwnModelRunFile
from ...files.run_files.common import RunText
from ..annuity.context import Context
from ..annuity.filing import BasesValuation, mean_present_values
from ..annuity.funding_inputs import load_economics
from ..annuity.starting_assets import stated_asset_warnings
from ..annuity.table import bases_of
from ..figures import Figures
from ..inputs import Explanation, Inputs, Table
from ..plan import Chunk
from ..projector import Projector
from ..scenario_sets.loading import ScenarioSet
from ..steps.jobs import Job
from ..steps.work import InProcess
from .own_class import OwnClass, load_class

# Listing the keys that can change a figure refuses any key that is added later.
_GRID_KEYS = ("shocks", "funds", "rate_shifts", "tolerance", "most_points")
_UNUSED = "has no effect with your own model, as it needs seriatim's products. Remove it"


@dataclass(frozen=True, kw_only=True)
class OwnValuation(BasesValuation):
    run: OwnModelRunFile
    model: OwnClass
    lines: frozenset[str]
    """The lines of the ledger that the model gave in its trial."""
    liabilities: None = None

    def foreseen_warnings(self) -> list[str]:
        return []

    def by_factors(self, row: int) -> bool:
        return False

    def shocked(self, shock: Shock) -> Self:
        return replace(self, economics=shock_economics(self.economics, shock))

    def context(self, chunks: Sequence[Chunk], scenarios: ScenarioSet, keep: bool = True) -> Context:
        projector = Projector(self.economics, self.run.projection.years, chunks, scenarios, keep)
        return Context(self.run, projector, lambda _: self.model, chunks, annuities=None)

    def value(self, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> Job[Figures]:
        figures = yield from self.filed(self.context(chunks, scenarios))
        tail = next(iter(figures.tails.values()))
        # A flow that the model keeps inside `cash_flow` is unknown, not 0.
        unknown = set(ITEMS) - self.lines
        means = mean_present_values(figures)
        present_values = {line: None if line in unknown and not mean else mean for line, mean in means.items()}
        totals = {
            "account_value": self.inforce.totals["account_value"] or None,
            "cash_surrender_value": tail.distribution.cash_values[WHOLE_BLOCK],
            "present_values": present_values,
        }
        return replace(figures, summary=totals | figures.summary)

    def explain_contract(self, inputs: Inputs, row: int, scenario: int, basis: str | None) -> Explanation:
        self.basis_named(basis)
        session = InProcess()
        contract = self.contracts.slice(row, 1)
        ledger = self.model.project(contract, inputs.scenarios(session).fetch([scenario], session))

        def table(step: str, lines: list[str]) -> pa.Table:
            return pa.table({step: np.arange(len(ledger[lines[0]])), **{name: ledger[name][:, 0] for name in lines}})

        monthly = [name for name in ledger if name not in YEARLY]
        return Explanation(
            f"Contract {contract['contract_id'][0].as_py()} in scenario {scenario}",
            {"months": table("month", monthly), "years": table("year", list(YEARLY))},
            [f"The ledger that {self.model.name} gives for this row alone. It is the same on every basis."],
        )

    def explain_standard_scenario(self, inputs: Inputs, row: int, basis: str | None) -> Explanation:
        raise InputError(
            "--standard-scenario: your own model has none, as it needs seriatim's products. Use --scenario"
        )


def load(text: RunText, faults: Faults, table: Table | None) -> OwnValuation:
    run = text.parse(OwnModelRunFile)
    if run.projection.runs_off:
        faults.stop(
            f"{text.name}, projection.years: is missing, and only your model knows when its contracts end. "
            "Add [projection] with years = 60, say, or as many as the last of them needs"
        )
    for problem in (*run.problems(), *_unusable_settings(run)):
        faults.add(f"{text.name}, {problem}")
    hashes: dict[str, str] = {}
    with faults.gather():
        model = load_class(run.model, run, f"{text.name}, model", faults, hashes)
        series = model.series()
    with faults.gather():
        inforce = _with_funds_checked(
            read_inforce(run.inforce, {}, {}, run.valuation_date, faults, given=table, keep_other=True),
            run.inforce.empty_funds_are_zero,
        )
    faults.raise_any()

    hashes[run.inforce.path] = inforce.sheet.sha256
    groups = sorted(inforce.table["group"].unique().to_pylist())
    economics = load_economics(run, text.name, groups, faults, hashes)
    faults.warn(*stated_asset_warnings(economics, inforce.table))
    ledger = _trial(model, series, inforce.table, faults)
    _check_against_trial(run, text.name, ledger, faults)
    return OwnValuation(
        run=run,
        text=text,
        inforce=inforce,
        economics=economics,
        hashes=hashes,
        needs=economics.series_needed() | dict.fromkeys(series, f"model {model.name}"),
        months=np.full(len(inforce.table), model.months),
        model=model,
        lines=frozenset(ledger),
    )


def _unusable_settings(run: OwnModelRunFile) -> Iterator[str]:
    tables: dict[str, tuple[Settings, tuple[str, ...]]] = {"grid": (run.grid, _GRID_KEYS)} if run.grid else {}
    tables |= {name: (basis, basis.policy.own_model_keys) for name, basis in run.stated_bases.items()}
    for name, (table, usable) in tables.items():
        yield from (f"{name}.{key}: {_UNUSED}" for key in sorted(table.model_fields_set.difference(usable)))
    if run.hedging and run.hedging.delta:
        yield "hedging.delta: your own model gives no deltas. Use hedging.replacement, or remove this"
    for name, held in run.hedging.held.items() if run.hedging else ():
        if held.approved and "approved" in held.model_fields_set:
            yield f"hedging.held.{name}.approved: {_UNUSED}"
    for basis in bases_of(run).values():
        yield from basis.own_model_problems()


def _with_funds_checked(inforce: Inforce, empty_is_zero: bool) -> Inforce:
    """A grid shocks the `fund_` columns, and would pass over one that a stray word had turned into text."""
    table = inforce.table
    sheet = inforce.sheet
    for position, name in enumerate(table.column_names):
        if not name.startswith(FUND):
            if fund := stray_fund(name):
                sheet.warn_file("is not taken as a fund", f"If it is one, write {fund.name}", name)
        elif table[name].type != pa.float64():
            sheet.flag_file("is not all numbers", "Mend it, or rename it if it is no fund", name)
        elif empty_is_zero:
            table = table.set_column(position, name, table[name].fill_null(0.0))
        else:
            sheet.flag(sheet.empty(name), name, "is empty. Write 0, or set inforce.empty_funds_are_zero = true")
    return replace(inforce, table=table)


def _trial(model: OwnClass, series: list[str], contracts: pa.Table, faults: Faults) -> Ledger:
    """Project a few contracts in made-up markets, so that most mistakes show before a cluster is started."""
    sample = trial_contracts(contracts)
    scenarios = trial_scenarios(series, model.months)
    try:
        ledger = model.project(sample, scenarios)
    except InputError as error:
        # The usual causes are a header spelt otherwise, and a column that one stray word has turned into text.
        columns = ", ".join(f"{field.name} ({field.type})" for field in contracts.schema)
        raise InputError(*error.faults, f"{model.name} was given the columns {columns}") from error.__cause__
    has_counts = bool((contracts["count"].to_numpy() != 1).any())
    for problem in splitting_problems(model, sample, scenarios, has_counts):
        faults.add(f"{model.code.name}, {model.name}.project: {problem}")
    return ledger


def _check_against_trial(run: OwnModelRunFile, name: str, ledger: Ledger, faults: Faults) -> None:
    replacement = run.hedging.replacement if run.hedging else None
    if replacement and not any(f"{rider}_claims" in ledger for rider in replacement.riders):
        lines = " or ".join(f"{rider}_claims" for rider in replacement.riders)
        faults.add(f"{name}, hedging.replacement: the model gives no claims to hedge. Return the line {lines}")
    has_capital_basis = any(not basis.policy.files_reserve for basis in run.bases.values())
    if has_capital_basis and not np.allclose(ledger["working_reserve"][0], ledger["cash_value"][0]):
        faults.warn(
            "Capital's tax terms take the opening working reserve to be the cash value, but the model's differ. Check "
            "the tax adjustment and the tax reserve in the capital worksheet against the model's working reserve"
        )
