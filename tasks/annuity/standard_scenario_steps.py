"""One contract through a Standard Scenario, from the kernel that values it."""

import numpy as np
import pyarrow as pa

from ...engine.bases.standard_scenario.layout import Step
from ...engine.bases.standard_scenario.projection import Projection
from ..valuation import Explanation

_WORKING = (Step.MONTH, Step.GROWTH, Step.VARIABLE_SHARE, Step.GMAB_SHORTFALL, Step.GMIB_SHORTFALL, Step.REDUCING)
_ALWAYS = (Step.ACCOUNT_VALUE, Step.LIVES, Step.EXPECTED_MARGINS, Step.EXPECTED_CLAIMS, Step.PRESENT_VALUE)
_MONEYNESS = (Step.GMAB_MONEYNESS, Step.GMIB_MONEYNESS, Step.GMWB_MONEYNESS)


def explain_steps(projection: Projection, table: pa.Table, basis: str) -> Explanation:
    found, capital = projection.run(table, keep_path=True), projection.rules.for_capital
    path = found["path"]
    path = path[: 1 + np.count_nonzero(path[1:, Step.MONTH] * path[:-1, Step.LIVES])]
    month = path[:, Step.MONTH].astype(np.int64)
    terms = projection.block.join(table).terms[0]
    completed_years = np.maximum(terms["months_elapsed"] + np.maximum(month, 1) - 1, 0) // 12
    columns = {"month": month, "year": (month + 11) // 12, "age": terms["issue_age"] + completed_years}
    empty = np.concatenate([[False], path[:-1, Step.ACCOUNT_VALUE] == 0]) & (not capital)
    rate = float(found["discount_rate"][0])
    accumulation = rate * (1 - projection.rules.tax_rate)
    for column in Step:
        if column is Step.PRESENT_VALUE:
            columns["accumulated_net_revenue"] = path[:, column] * (1 + accumulation) ** (month / 12)
        if column in _ALWAYS or (column not in _WORKING and path[:, column].any()):
            name = column.name.lower().replace("worth", "in_the_money" if capital else "current_value")
            columns[name] = pa.array(path[:, column], mask=empty if column in _MONEYNESS else None)

    amounts = {"discount_rate": rate, **({"accumulation_rate": accumulation} if capital else {})}
    shown = ("cash_value", "basic_reserve", "basic_adjusted_reserve", "shortfall", "worst_year")
    amounts |= {name: found[name][0].item() for name in shown if name in found}
    adjusted = amounts["basic_adjusted_reserve"] + amounts["shortfall"]
    notes = [
        "Month 0 is after the drop. A step ends at each projection year end and each anniversary, and its rates are "
        f"for the step, not for a year. Lives and expected amounts are for the row's {terms['count']:g} contract(s); "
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
