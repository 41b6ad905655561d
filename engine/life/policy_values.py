"""What each policy brings to its Seriatim Reserve and its cash value floor (2007 requirements, 4C(3) and (4))."""

import numpy as np
import pyarrow as pa

from ..arrays import Arrays, Floats
from ..scenarios.block import Scenarios
from ..va.contracts import numbers
from .model import LifeInsurance
from .treaties import discrete_flows, treaty_line


def policy_values(model: LifeInsurance, contracts: pa.Table, scenario: Scenarios, discount: Floats) -> Arrays:
    """Amounts are of the whole row. Flows are present values; balances are at the valuation date."""
    block, count = model.block, numbers(contracts, "count")
    present = model.present_values(contracts, scenario, discount)
    values = {
        "benefits": present["death_benefits"] + present["surrender_benefits"] + present["dividends"],
        "expenses": np.array(present["expenses"]),
        "premiums": np.array(present["premiums"]),
        "other_revenue": present["revenue_sharing"] + present["transfers"],
        "separate_account": count * block.holdings(contracts).sum(axis=1),
        "cash_value": model.cash_values(contracts),
        "face_amount": count * numbers(contracts, "face_amount"),
        "count": count,
    }
    for (name, treaty), share in zip(block.treaties.items(), block.ceded_shares(contracts).T, strict=True):
        # The separate account stays with the company, so a coinsurer's part of a surrender is net of it.
        surrender = (values["cash_value"] - values["separate_account"]) * (treaty.kind == "coinsurance")
        values[treaty_line(name, "discrete")] = discrete_flows(name, present)
        values[treaty_line(name, "on_surrender")] = share * surrender
        values[treaty_line(name, "face_amount")] = share * values["face_amount"]
    return values
