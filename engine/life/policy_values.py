"""What each policy brings to its Seriatim Reserve and its cash value floor (2007 requirements, 4C(3) and (4))."""

import numpy as np
import pyarrow as pa

from ..core.arrays import Arrays, Floats
from ..core.columns import numbers
from ..scenarios.block import Scenarios
from .block import LifeBlock
from .model import LifeInsurance
from .treaties import Treaty, discrete_flows, treaty_line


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
    }
    for (name, treaty), share in zip(block.treaties.items(), block.ceded_shares(contracts).T, strict=True):
        values[treaty_line(name, "discrete")] = discrete_flows(name, present)
        values[treaty_line(name, "on_surrender")] = share * _recovered(
            treaty, values["cash_value"], values["separate_account"]
        )
        values[treaty_line(name, "face_amount")] = share * values["face_amount"]
    return values


def least_reserves(block: LifeBlock, contracts: pa.Table) -> Floats:
    """Each row's cash surrender value, less what its coinsurers would pay of it."""
    cash_values = LifeInsurance(block).cash_values(contracts)
    separate = numbers(contracts, "count") * block.holdings(contracts).sum(axis=1)
    treaties = zip(block.treaties.values(), block.ceded_shares(contracts).T, strict=True)
    return np.asarray(
        cash_values - sum(share * _recovered(treaty, cash_values, separate) for treaty, share in treaties)
    )


def _recovered(treaty: Treaty, cash_values: Floats, separate_account: Floats) -> Floats:
    """On surrender of a policy ceded whole. The separate account stays with the company, so it is left out."""
    return (cash_values - separate_account) * (treaty.kind == "coinsurance")
