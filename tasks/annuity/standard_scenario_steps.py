"""One contract through a Standard Scenario, from the kernel that values it."""

import numpy as np
import pyarrow as pa

from ...engine.annuity.lives import age_in
from ...engine.bases.standard_scenario.projection import Projection
from ..valuation import Explanation

_WORKING = ("month", "growth", "variable_share", "gmab_shortfall", "gmib_shortfall", "reducing")
_ALWAYS = ("account_value", "lives", "expected_margins", "expected_claims", "present_value")


def explain_steps(projection: Projection, table: pa.Table, basis: str) -> Explanation:
    found, capital = projection.run(table, keep_path=True), projection.rules.for_capital
    path = found["path"]
    path = path[: 1 + np.count_nonzero(path["month"][1:] * path["lives"][:-1])]
    month, terms = path["month"].copy(), projection.block.join(table).terms[0]
    columns = {"month": month, "year": (month + 11) // 12}
    columns["age"] = age_in(terms.life, terms.months_elapsed + np.maximum(month, 1))
    empty = np.concatenate([[False], path["account_value"][:-1] == 0]) & (not capital)
    rate = float(found["discount_rate"][0])
    accumulation = rate * (1 - projection.rules.tax_rate)
    for field in path.dtype.names or ():
        if field == "present_value":
            columns["accumulated_net_revenue"] = path[field] * (1 + accumulation) ** (month / 12)
        if field in _ALWAYS or (field not in _WORKING and path[field].any()):
            name = field.replace("worth", "in_the_money" if capital else "current_value")
            columns[name] = pa.array(path[field].copy(), mask=empty if field.endswith("moneyness") else None)

    amounts = {"discount_rate": rate, **({"accumulation_rate": accumulation} if capital else {})}
    shown = ("cash_value", "basic_reserve", "basic_adjusted_reserve", "shortfall", "worst_year")
    amounts |= {name: found[name][0].item() for name in shown if name in found}
    adjusted = amounts["basic_adjusted_reserve"] + amounts["shortfall"]
    notes = [
        "Month 0 is after the drop. A step ends at each projection year end and each anniversary, and its rates are "
        f"for the step, not for a year. Lives and expected amounts are for the row's {terms.count:g} contract(s); "
        "the rest is for one. Moneyness and the values behind it are as the step opens. Columns of 0 are left out.",
        "shortfall is the most negative present_value at a projection year end.",
    ]
    if capital:
        amounts["seriatim_amount"] = adjusted
    else:
        amounts["amortization_period"] = float(found["margin_rises"][0]) / 12
        amounts["reserve"] = (
            max(adjusted, amounts["cash_value"]) if found["guaranteed"][0] else amounts["basic_reserve"]
        )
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
