"""One contract month by month, from the kernel that values it."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from ...engine.annuity.lines import BALANCES, DETAILS, FLOWS
from ...engine.annuity.lives import age_in
from ...engine.annuity.model import VariableAnnuities
from ...engine.bases.basis import Basis
from ...engine.core.paths import Scenarios
from ..inputs import Explanation
from .inputs import AnnuityInputs

_ONE_CONTRACT = DETAILS[DETAILS.index("contract_value") :]


def explain_contract(annuities: AnnuityInputs, row: int, scenario: Scenarios, basis: Basis) -> Explanation:
    block = annuities.liabilities.block(basis.assumptions)
    table = annuities.contracts.slice(row, 1)
    terms = block.join(table).terms[0]
    direct = {name: cover for name, cover in block.covers.items() if cover.riders and cover.direction == "ceded"}
    ledger = VariableAnnuities(replace(block, covers=direct), detail=True).project(table, scenario)
    ledger["other_revenue_sharing"] = ledger.get(basis.rules.funding.revenue_cap.line, np.zeros((1, 1)))

    month = np.arange(annuities.months[row] + 1)
    policy_month = terms.months_elapsed + np.maximum(month, 1)
    columns = {"month": month, "policy_year": (policy_month + 11) // 12, "age": age_in(terms.life, policy_month)}
    order = ("lives", *_ONE_CONTRACT, "account_value", *DETAILS, *FLOWS, "revenue_sharing", "other_revenue_sharing")
    for line in (*order, *(name for name in ledger if name.partition("/")[0] in direct)):
        if line in ledger and ledger[line].any():
            columns[line] = ledger[line][: len(month), 0]
    year = np.arange(min(-(-month[-1] // 12), block.years) + 1)
    balances = {line: ledger[line][year, 0] for line in BALANCES if line in ledger}
    contract = table.to_pylist()[0]
    title = f"Contract {contract['contract_id']} ({contract['product']}) in scenario {scenario.numbers[0]}"
    return Explanation(
        f"{title}, {basis.name} basis",
        {"months": pa.table(columns), "year_ends": pa.table({"year": year, **balances})},
        [
            "contract_value and the bases are those of one surviving contract at the month's end. Other amounts are "
            f"expected values for the row's {contract['count']:g} contract(s). Lines that stay at 0 are left out."
        ],
    )
