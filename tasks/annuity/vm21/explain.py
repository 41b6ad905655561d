"""One contract's prescribed assumptions, from the kernel that projects them."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from ....engine.annuity.lives import NO_MONTH, age_in
from ....engine.annuity.model import Slice
from ....engine.bases.vm21.basis import Vm21
from ....engine.bases.vm21.edition import MORTALITY_CLASSES
from ....engine.bases.vm21.policy_years import level_path, policy_years
from ....engine.bases.vm21.prescribed import is_deferring, mortality_classes
from ....engine.core.errors import InputError
from ...inputs import Explanation
from ...scenario_sets.loading import ScenarioSet
from ..inputs import AnnuityInputs
from .prescribed import missing_inputs, prescribed_model

_CLASS_NAMES = {"living": "a living benefit", "rollup": "a roll-up death benefit", "other": "all other contracts"}


def explain_prescribed(basis: Vm21, annuities: AnnuityInputs, row: int, scenarios: ScenarioSet) -> Explanation:
    table = annuities.contracts.slice(row, 1)
    block = annuities.liabilities.block(basis.assumptions)
    if needs := missing_inputs(basis, block, table, scenarios.starting_yields):
        raise InputError(f"{annuities.text.name}: the prescribed projection needs {needs}")
    model = replace(prescribed_model(basis, annuities, block, scenarios.starting_yields), detail=True)
    model = replace(model, block=replace(model.block, covers={}))
    prepared, kernel = model.prepare(table, model.block.join(table))
    terms = prepared.terms[0]
    interest = model.prescription.interest
    yields = (
        dict.fromkeys(block.series_needed(), basis.ten_year_yield(scenarios.starting_yields) or 0.0)
        | scenarios.starting_yields
    )
    path = level_path(list(block.series_needed()), yields, interest, block.months)

    split = bool(is_deferring(prepared.terms)[0])
    cohorts = []
    years = []
    for number, cohort in enumerate(kernel.cohorts, 1):
        starts = NO_MONTH if cohort.first_withdrawals is None else int(cohort.first_withdrawals[0])
        age = int(age_in(terms.life, starts)) if starts < NO_MONTH else None
        cohorts.append({"cohort": number, "first_withdrawal_age": age, "weight": cohort.weights[0]})
        alone = replace(kernel, cohorts=(replace(cohort, weights=np.ones(1)),))
        ledger = model.project_slices([Slice(prepared, alone, np.arange(1))], path)
        years += [
            {"cohort": number * split, **year} for year in policy_years(prepared, ledger, int(annuities.months[row]))
        ]

    contract = table.to_pylist()[0]
    by_year = pa.Table.from_pylist(years)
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
