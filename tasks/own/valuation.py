"""A run of contracts that the user's own class projects. From its ledgers on, it is a run of variable annuities."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa

from ...engine.annuity.own_ledger import ITEMS, YEARLY, splitting_problems, trial_contracts, trial_scenarios
from ...engine.bases.capital import FixedAccountFactor
from ...engine.core.arrays import Ints
from ...engine.core.distribution import Tail
from ...engine.core.errors import InputError
from ...engine.core.ledger import WHOLE_BLOCK, Ledger
from ...engine.funding.economics import Economics
from ...engine.shock import FUND, Shock, shock_economics
from ...files.faults import Faults
from ...files.inforce.annuities import Inforce, read_inforce, stray_fund
from ...files.run_files.annuities import OwnModelRunFile
from ...files.run_files.common import RunText
from ..annuity.funding_inputs import load_economics
from ..annuity.projector import Projector
from ..annuity.remembering import Remembering
from ..annuity.starting_assets import stated_asset_warnings
from ..annuity.statements import explain_block
from ..annuity.valuation import control_totals, figures_of, mean_present_values, tails_of
from ..figures import Figures
from ..plan import Chunk, stage_chunks
from ..scenario_sets.loading import ScenarioSet
from ..steps.jobs import Job
from ..steps.work import InProcess, Work
from ..valuation import Explanation, Inputs, Table
from .own_class import OwnClass, load_class

# The keys that can change a figure without seriatim's products. Listing these refuses any key that is added later.
_USABLE = {
    "ag43": {"cte_level"},
    "c3p2": {
        *("cte_level", "tax_rate", "modified_cte", "in_aggregate"),
        *("statutory_reserve", "tax_reserve", "interest_rate_risk"),
    },
    "lr027_draft": {
        *("cte_level", "scalar", "tax_rate", "after_tax", "disclosure_level", "additional_standard_projection_amount"),
        *("statutory_reserve", "tax_reserve", "non_admitted_tax_asset", "interest_rate_risk", "smoothing", "page"),
    },
    "vm21": {"edition", "cte_level", "pimr", "direct_iteration", "capital_level", "after_tax", "tax_rate"},
    "grid": {"shocks", "funds", "rate_shifts", "tolerance", "most_points"},
}
_UNUSED = "has no effect with your own model, as it needs seriatim's products. Remove it"


@dataclass(frozen=True)
class OwnValuation:
    run: OwnModelRunFile
    text: RunText
    model: OwnClass
    inforce: Inforce
    economics: Economics
    hashes: dict[str, str]
    needs: dict[str, str]
    lines: frozenset[str]
    """Those of the model's trial."""

    @property
    def contracts(self) -> pa.Table:
        return self.inforce.table

    @property
    def months(self) -> Ints:
        return np.full(len(self.contracts), self.model.months)

    def series_needed(self) -> dict[str, str]:
        return self.needs

    def control_totals(self) -> pa.Table:
        return control_totals(self.inforce)

    def shocked(self, shock: Shock) -> Self:
        return replace(self, economics=shock_economics(self.economics, shock))

    def projector(self, chunks: Sequence[Chunk], scenarios: ScenarioSet, keep: bool = True) -> Projector:
        return Projector(self.run, self.economics, lambda _: self.model, chunks, scenarios, keep)

    def tails(self, chunks: Sequence[Chunk], scenarios: ScenarioSet, keep: bool = True) -> Job[dict[str, Tail]]:
        return tails_of(self, self.projector(chunks, scenarios, keep))

    def value(self, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> Job[Figures]:
        figures = yield from figures_of(self, self.projector(chunks, scenarios))
        tail = next(iter(figures.tails.values()))
        # A flow that the model keeps inside `cash_flow` is unknown, not 0.
        unknown = set(ITEMS) - self.lines
        present_values = {k: None if k in unknown and not v else v for k, v in mean_present_values(tail).items()}
        totals = {
            "account_value": self.inforce.totals["account_value"] or None,
            "cash_surrender_value": tail.distribution.cash_values[WHOLE_BLOCK],
            "present_values": present_values,
        }
        return replace(figures, summary=totals | figures.summary)

    def planned_work(self, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> Sequence[Work]:
        return next(self.value(chunks, scenarios))

    def explain_contract(self, inputs: Inputs, row: int, scenario: int, basis: str | None) -> Explanation:
        self._basis(basis)
        session, contract = InProcess(), self.contracts.slice(row, 1)
        ledger = self.model.project(contract, inputs.scenarios(session).fetch([scenario], session))

        def table(step: str, lines: list[str]) -> pa.Table:
            return pa.table({step: np.arange(len(ledger[lines[0]])), **{name: ledger[name][:, 0] for name in lines}})

        monthly = [name for name in ledger if name not in YEARLY]
        return Explanation(
            f"Contract {contract['contract_id'][0].as_py()} in scenario {scenario}",
            {"months": table("month", monthly), "years": table("year", list(YEARLY))},
            [f"The ledger that {self.model.name} gives for this row alone. It is the same on every basis."],
        )

    def explain_block(self, inputs: Inputs, scenario: int, basis: str | None) -> Explanation:
        name, session = self._basis(basis), Remembering()
        one = inputs.scenarios(session).subset([scenario])
        chunks = stage_chunks(session, self.contracts, self.months)
        return explain_block(session, self, self.projector(chunks, one, keep=False), name)

    def explain_standard_scenario(self, inputs: Inputs, row: int, basis: str | None) -> Explanation:
        raise InputError(
            "--standard-scenario: your own model has none, as it needs seriatim's products. Use --scenario"
        )

    def _basis(self, asked: str | None) -> str:
        bases = list(self.run.bases)
        if asked not in (None, *bases):
            raise InputError(f'--basis: {self.text.name} has no basis "{asked}". Choose {" or ".join(bases)}')
        return asked or bases[0]


def load(text: RunText, faults: Faults, given: Table | None) -> OwnValuation:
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
            read_inforce(run.inforce, {}, {}, run.valuation_date, faults, given=given, keep_other=True),
            run.inforce.empty_funds_are_zero,
        )
    faults.raise_any()

    hashes[run.inforce.path] = inforce.sheet.sha256
    groups = sorted(inforce.table["group"].unique().to_pylist())
    economics = load_economics(run, text.name, groups, faults, hashes)
    for warning in stated_asset_warnings(economics, inforce.table):
        faults.warn(warning)
    ledger = _trial(model, series, inforce.table, faults)
    _check_against_trial(run, text.name, ledger, faults)
    needs = economics.series_needed() | dict.fromkeys(series, f"model {model.name}")
    return OwnValuation(run, text, model, inforce, economics, hashes, needs, frozenset(ledger))


def _unusable_settings(run: OwnModelRunFile) -> Iterator[str]:
    for name, usable in _USABLE.items():
        table = getattr(run, name)
        yield from (f"{name}.{key}: {_UNUSED}" for key in sorted(table.model_fields_set - usable if table else ()))
    for name, held in run.hedging.held.items() if run.hedging else ():
        if held.approved and "approved" in held.model_fields_set:
            yield f"hedging.held.{name}.approved: {_UNUSED}"
    for name, basis in {"c3p2": run.c3p2, "lr027_draft": run.lr027_draft}.items():
        if basis and isinstance(basis.interest_rate_risk, FixedAccountFactor):
            yield f"{name}.interest_rate_risk: your own model's fixed account is not known. State an amount"
    if run.c3p2 and run.c3p2.modified_cte and run.c3p2.statutory_reserve is None:
        yield "c3p2.modified_cte: gains are measured over the statutory reserve. State c3p2.statutory_reserve"


def _with_funds_checked(inforce: Inforce, empty_is_zero: bool) -> Inforce:
    """A grid shocks the `fund_` columns, and would pass over one that a stray word had turned into text."""
    table, sheet = inforce.table, inforce.sheet
    for position, name in enumerate(table.column_names):
        if not name.startswith(FUND):
            if fund := stray_fund(name):
                sheet.faults.warn(
                    f"{sheet.name}, column {name}: is not taken as a fund. If it is one, write {fund.name}"
                )
        elif table[name].type != pa.float64():
            sheet.faults.add(f"{sheet.name}, column {name}: is not all numbers. Mend it, or rename it if it is no fund")
        elif empty_is_zero:
            table = table.set_column(position, name, table[name].fill_null(0.0))
        else:
            sheet.flag(sheet.empty(name), name, "is empty. Write 0, or set inforce.empty_funds_are_zero = true")
    return replace(inforce, table=table)


def _trial(model: OwnClass, series: list[str], contracts: pa.Table, faults: Faults) -> Ledger:
    """A few contracts in made-up markets, so that most mistakes show before a cluster is started."""
    sample, scenarios = trial_contracts(contracts), trial_scenarios(series, model.months)
    try:
        ledger = model.project(sample, scenarios)
    except InputError as error:
        # The usual causes are a header spelt otherwise, and a column that one stray word has turned into text.
        columns = ", ".join(f"{field.name} ({field.type})" for field in contracts.schema)
        raise InputError(*error.problems, f"{model.name} was given the columns {columns}") from error.__cause__
    has_counts = bool((contracts["count"].to_numpy() != 1).any())
    for problem in splitting_problems(model, sample, scenarios, has_counts):
        faults.add(f"{model.code.name}, {model.name}.project: {problem}")
    return ledger


def _check_against_trial(run: OwnModelRunFile, name: str, ledger: Ledger, faults: Faults) -> None:
    replacement = run.hedging.replacement if run.hedging else None
    if replacement and not any(f"{rider}_claims" in ledger for rider in replacement.riders):
        lines = " or ".join(f"{rider}_claims" for rider in replacement.riders)
        faults.add(f"{name}, hedging.replacement: the model gives no claims to hedge. Return the line {lines}")
    if (run.c3p2 or run.lr027_draft) and not np.allclose(ledger["working_reserve"][0], ledger["cash_value"][0]):
        faults.warn(
            "Capital's tax terms take the opening working reserve to be the cash value, but the model's differ. Check "
            "the tax adjustment and the tax reserve in the capital worksheet against the model's working reserve"
        )
