"""One contract's prescribed assumptions, from the kernel that projects them."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from ...engine.annuity.contract import Contract
from ...engine.annuity.lines import CLAIMS
from ...engine.annuity.lives import NO_MONTH, age_after, age_in, death_rate
from ...engine.annuity.model import Slice
from ...engine.annuity.prepare import Prepared
from ...engine.bases.vm21.edition import MORTALITY_CLASSES
from ...engine.bases.vm21.prescribed import is_deferring, mortality_classes
from ...engine.core.errors import InputError
from ...engine.core.ledger import Ledger
from ...engine.core.records import record_at
from ...engine.scenarios.block import YIELD_PREFIX, Scenarios
from ..scenario_sets.loading import ScenarioSet
from ..valuation import Explanation
from .vm21_prescribed import basis_of, missing_inputs, prescribed_model, treasury_10y

if TYPE_CHECKING:
    from .valuation import Annuities

_OPENING = (
    *("lives", "contract_value", "gmdb_base", "gmab_base", "gmib_base", "gmwb_base", "gmwb_balance"),
    *("gmdb_gapv", "gmab_gapv", "gmib_gapv", "withdrawal_gapv"),
)
_SUMMED = ("premiums", "withdrawals", "deaths", "elections", "lapses", "expenses", *CLAIMS)
_CLASS_NAMES = {"living": "a living benefit", "rollup": "a roll-up death benefit", "other": "all other contracts"}


def explain(annuities: "Annuities", row: int, scenarios: ScenarioSet) -> Explanation:
    basis, table = basis_of(annuities.run), annuities.contracts.slice(row, 1)
    block = annuities.liabilities.block(basis.assumptions)
    if needs := missing_inputs(annuities, block, table, scenarios):
        raise InputError(f"{annuities.text.name}: the prescribed projection needs {needs}")
    model = replace(prescribed_model(annuities, block, scenarios), detail=True)
    model = replace(model, block=replace(model.block, covers={}))
    prepared, kernel = model.prepare(table, model.block.join(table))
    terms, interest = prepared.terms[0], model.prescription.interest
    yields = dict.fromkeys(block.series_needed(), treasury_10y(basis, scenarios) or 0.0) | scenarios.starting_yields
    path = _level_path(list(block.series_needed()), yields, interest, block.months)

    cohorts, years, split = [], [], bool(is_deferring(prepared.terms)[0])
    for number, cohort in enumerate(kernel.cohorts, 1):
        starts = NO_MONTH if cohort.first_withdrawals is None else int(cohort.first_withdrawals[0])
        age = int(age_in(terms.life, starts)) if starts < NO_MONTH else None
        cohorts.append({"cohort": number, "first_withdrawal_age": age, "weight": cohort.weights[0]})
        alone = replace(kernel, cohorts=(replace(cohort, weights=np.ones(1)),))
        ledger = model.project_slices([Slice(prepared, alone, np.arange(1))], path)
        years += [
            {"cohort": number * split, **year} for year in _policy_years(prepared, ledger, int(annuities.months[row]))
        ]

    contract, by_year = table.to_pylist()[0], pa.Table.from_pylist(years)
    tables = {"years": by_year.select([name for name in by_year.column_names if np.any(by_year[name])])}
    notes = [
        f"Rates depend on the scenario. Here every index earns {interest:.3%} a year, the GAPVs' discount rate.",
        f"Mortality is that for {_CLASS_NAMES[MORTALITY_CLASSES[mortality_classes(prepared.terms)[0]]]}.",
        "Lives, values and GAPVs are at the start of the policy year, or on the valuation date. Values and GAPVs are "
        f"of one contract, and the rest of the row's {contract['count']:g}. Columns that stay at 0 are left out.",
    ]
    if split:
        tables = {"cohorts": pa.Table.from_pylist(cohorts), **tables}
        notes.append("Each cohort is shown whole, before its weight. The one with no age never chooses to withdraw.")
        if basis.cohorts.sample:
            notes.append("These are the cohorts that were drawn. Without vm21.cohorts.sample, all are shown.")
    title = f"Contract {contract['contract_id']} ({contract['product']}) on VM-21's prescribed assumptions"
    return Explanation(f"{title}, {basis.edition} edition", tables, notes)


def _level_path(series: list[str], yields: dict[str, float], interest: float, months: int) -> Scenarios:
    growth = np.full((months + 1, 1), (1 + interest) ** (1 / 12))
    return Scenarios(
        np.zeros(1, np.int64),
        {name: growth for name in series if not name.startswith(YIELD_PREFIX)},
        {name: np.full_like(growth, yields[name]) for name in series if name.startswith(YIELD_PREFIX)},
    )


def _policy_years(prepared: Prepared, ledger: Ledger, months: int) -> list[dict[str, Any]]:
    terms: Contract = record_at(prepared.terms, 0)
    durations = (terms.months_elapsed + np.arange(months)) // 12

    def line(name: str, rows: Any) -> float:
        return float(ledger[name][rows].sum()) if name in ledger else 0.0

    years = []
    for duration in np.unique(durations):
        opening = np.flatnonzero(durations == duration)
        end = opening[-1] + 1
        could_elect = line("lives", end - 1) - line("deaths", end)
        years.append(
            {
                "policy_year": duration + 1,
                "age": age_after(terms.life, 12 * duration),
                **{name: line(name, opening[0]) for name in _OPENING},
                "mortality_rate": 1 - (1 - death_rate(prepared.tables.mortality, terms.life, 12 * duration + 1)) ** 12,
                "surrender_rate": 1 - (1 - line("surrender_rate", opening[0] + 1)) ** 12,
                "annuitization_rate": line("elections", end) / could_elect if could_elect > 0 else 0.0,
                **{name: line(name, opening + 1) for name in _SUMMED},
            }
        )
    return years
