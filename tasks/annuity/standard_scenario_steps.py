"""One contract through a Standard Scenario, from the kernel that values it."""

import numpy as np
import pyarrow as pa

from ...engine.annuity.lives import age_in
from ...engine.bases.ag43.reserve import standard_scenario_reserves
from ...engine.bases.standard_scenario.projection import StandardScenario
from ..inputs import Explanation

_WORKING = ("month", "growth", "variable_share", "gmab_shortfall", "gmib_shortfall", "reducing")
_ALWAYS = ("account_value", "lives", "expected_margins", "expected_claims", "present_value")


def explain_steps(scenario: StandardScenario, table: pa.Table, basis: str) -> Explanation:
    trace = scenario.run(table)
    capital = scenario.rules.for_capital
    path = trace.path[: 1 + np.count_nonzero(trace.path["month"][1:] * trace.path["lives"][:-1])]
    month = path["month"].copy()
    terms = scenario.block.join(table).terms[0]
    columns = {"month": month, "year": (month + 11) // 12}
    columns["age"] = age_in(terms.life, terms.months_elapsed + np.maximum(month, 1))
    empty = np.concatenate([[False], path["account_value"][:-1] == 0]) & (not capital)
    accumulation = trace.discount_rate * (1 - scenario.rules.tax_rate)
    for field in path.dtype.names or ():
        if field == "present_value":
            columns["accumulated_net_revenue"] = path[field] * (1 + accumulation) ** (month / 12)
        if field in _ALWAYS or (field not in _WORKING and path[field].any()):
            name = field.replace("worth", "in_the_money" if capital else "current_value")
            columns[name] = pa.array(path[field].copy(), mask=empty if field.endswith("moneyness") else None)

    results = trace.results.contracts
    amounts = {"discount_rate": trace.discount_rate}
    if capital:
        amounts["accumulation_rate"] = accumulation
    else:
        amounts |= {"cash_value": results.cash_value[0], "basic_reserve": results.basic_reserve[0]}
    amounts["basic_adjusted_reserve"] = results.basic_adjusted_reserve[0]
    amounts |= {"shortfall": results.shortfall[0], "worst_year": results.worst_year[0].item()}
    notes = [
        "Month 0 is after the drop. A step ends at each projection year end and each anniversary, and its rates are "
        f"for the step, not for a year. Lives and expected amounts are for the row's {terms.count:g} contract(s); "
        "the rest is for one. Moneyness and the values behind it are as the step opens. Columns of 0 are left out.",
        "shortfall is the most negative present_value at a projection year end.",
    ]
    if capital:
        amounts["seriatim_amount"] = results.basic_adjusted_reserve[0] + results.shortfall[0]
    else:
        amounts["amortization_period"] = trace.amortization_months / 12
        amounts["reserve"] = standard_scenario_reserves(results)[0]
        notes.append(
            "reserve is before the contract's share of approved hedges, of aggregate reinsurance and of any excess "
            "of the CTE Amount, which depend on the whole block: contracts.parquet has those."
        )
    contract = table.to_pylist()[0]
    return Explanation(
        f"Contract {contract['contract_id']} ({contract['product']}) in the {basis} Standard Scenario",
        {"steps": pa.table(columns), "result": pa.Table.from_pylist([amounts])},
        notes,
    )
