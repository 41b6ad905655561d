"""One contract under the Alternative Methodology, from the code that values it."""

from typing import Any

import numpy as np
import pyarrow as pa

from ....engine.bases.alternative.contracts import AlternativeContracts
from ....engine.bases.alternative.designs import DESIGNS
from ....engine.bases.alternative.factors import FIELDS, key_of
from ....engine.bases.alternative.funds import CLASSES
from ....engine.bases.alternative.method import Exposure, Method
from ....engine.bases.policy import AnnuityPolicy, Purpose
from ....engine.bases.worksheet import known
from ....engine.core.arrays import Floats
from ...inputs import Explanation

_STEPS = (
    *("total_charge", "margin_offset", "margin_ratio", "lapse_multiplier"),
    *("f", "g", "r", "enhanced_f", "mortality_ratio", "ca", "fe", "gc"),
)


def explain_factors(
    alternative: AlternativeContracts, contracts: pa.Table, row: int, basis: AnnuityPolicy
) -> Explanation:
    table = contracts.slice(row, 1)
    at = int(np.searchsorted(alternative.rows, row))
    first = alternative.methods[basis, basis.alternative.purposes[0]]
    exposure = Exposure.of(first.block.join(table), first.block, alternative.settings)
    terms = exposure.contracts.terms[0]
    guaranteed = bool(exposure.guaranteed[0])
    attributes: dict[str, Any] = {"design": "no_guarantee", "account_value": exposure.account[0]}
    if guaranteed:
        attributes |= {
            "design": DESIGNS[exposure.design[0]],
            "guaranteed_value": exposure.guarantee[0],
            "withdrawals": "dollar" if terms.gmdb.dollar_for_dollar else "proportional",
            "volatility": exposure.volatility[0],
            "fund_class": CLASSES[exposure.fund_class[0]],
            "age": int(exposure.age[0]),
            "duration": terms.months_elapsed / 12,
            "ratio": exposure.ratio[0],
            "adjusted_product_ratio": first.product_ratios[exposure.design[0]],
        }
    nodes = []
    steps = []
    results = []
    for purpose in basis.alternative.purposes:
        method = alternative.methods[basis, purpose]
        worked = method.work(exposure)
        if guaranteed and worked["lacking"][0] < 0:
            nodes += _nodes(method, exposure, worked["total_charge"], purpose)
            steps.append({"for": purpose, **{name: worked[name][0] for name in _STEPS}})
        amounts = {
            "cash_value": alternative.cash_values,
            "before_floor": alternative.before_floor(basis, purpose),
            "ag33_reserve": alternative.kept(alternative.opening.ag33_reserve),
            "amount": alternative.amounts(basis, purpose),
        }
        results.append({"for": purpose, **{name: known(column[at]) for name, column in amounts.items()}})

    notes = ["No scenario is projected. With no guarantee, the reserve is AG 33's and capital is a factor on charges."]
    if guaranteed:
        notes = [
            "No scenario is projected. before_floor = cash_value + r × (ca + fe) + gc, where gc = mortality_ratio × "
            "(guaranteed_value × f + premium × enhanced_f - account_value × g × margin_offset / 0.01 × r), and "
            "r = intercept + slope × margin_ratio. A woman's age is set back five years.",
            "A reserve's amount is the cash value and a share of what its sub-grouping holds above cash values.",
        ]
    notes.append(f"The result is the company's share of the row's {terms.count:g} contract(s); the rest is for one.")
    tables = {"attributes": [attributes], "nodes": nodes, "steps": steps, "result": results}
    contract = table.to_pylist()[0]
    title = f"Contract {contract['contract_id']} ({contract['product']}) by the Alternative Methodology"
    return Explanation(
        f"{title}, {basis.name} basis",
        {name: pa.Table.from_pylist(rows) for name, rows in tables.items() if rows},
        notes,
    )


def _nodes(method: Method, exposure: Exposure, total_charge: Floats, purpose: Purpose) -> list[dict[str, Any]]:
    rows = []
    for name, point in method.points(exposure, total_charge).items():
        for (node,), (weight,) in point.corners(method.settings.interpolation == "shortcut"):
            if weight > 0:
                values = dict(zip(FIELDS, method.factors.values[node], strict=True))
                rows.append({"for": purpose, "gives": name, "key": str(key_of(node)), "weight": weight, **values})
    return rows
