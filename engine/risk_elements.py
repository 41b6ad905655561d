"""The present value of the Risk Elements, contract by contract on a single scenario (practice note Q7.22(a), step 3).

As in AG 34, contracts leave by death at valuation mortality and never by lapse. The projection is the valuation's own.
"""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .annuity.assumptions import Expenses, Lapse
from .annuity.block import Block, Decrements
from .annuity.contract import Contracts
from .annuity.model import VariableAnnuities
from .annuity.prepare import working_reserves
from .core.arrays import Arrays
from .core.elementary import power
from .core.funds import RevenueSharing
from .core.mortality import Mortality, MortalityAssumption
from .core.paths import Scenarios
from .funding.lines import CLAIMS
from .interpolation_method import SingleScenario
from .shock import shift_rates

ELEMENTS = ("death_benefits", "living_benefits", "surrender_amortization")


@dataclass(frozen=True)
class RiskBasis:
    """All that the Risk Elements depend on, other than the contracts."""

    block: Block
    """On valuation mortality."""
    rate: float
    singles: dict[str, dict[str, SingleScenario]]
    """By sub-grouping and basis. One projection serves a group's bases, each in a lane of its own."""
    paths: Scenarios
    """Of the single scenarios, by rising number."""


def on_valuation_basis(block: Block, assumption: MortalityAssumption, mortality: Mortality) -> Block:
    """Withdrawals and GMIB elections stay the company's, since without them there would be no living benefits."""
    idle = {"lapse": Lapse(rates=(0.0,)), "expenses": Expenses(), "revenue_sharing": RevenueSharing()}
    return replace(
        block,
        assumptions={
            name: own.model_copy(update={"mortality": assumption, **idle}) for name, own in block.assumptions.items()
        },
        decrements={name: Decrements(mortality, own.annuitant) for name, own in block.decrements.items()},
        delta=None,
    )


def risk_elements(basis: RiskBasis, group: str, contracts: pa.Table, rate_shift: float) -> Arrays:
    """Each element for each of the group's single scenarios, before reinsurance, and the contracts' `opening`."""
    singles = basis.singles[group].values()
    years = np.array([single.worst_year for single in singles])
    paths = basis.paths.take(np.searchsorted(basis.paths.numbers, [single.scenario for single in singles]))
    scenarios, curve = Scenarios.from_arrays(shift_rates(paths.to_arrays(), rate_shift)), basis.block.swap_curve
    block = replace(basis.block, years=max(int(years.max()), 1), swap_curve=curve and curve.shifted(rate_shift))
    model = VariableAnnuities(replace(block, covers={}))
    months = np.arange(block.months + 1)[:, None]
    discount = power(1 + basis.rate, -months / 12) * (months <= 12 * years)
    death, living, amortization = np.zeros((3, len(years)))

    payouts = pa.array([name for name, product in block.products.items() if product.payout], pa.string())
    is_payout = pc.is_in(contracts["product"], payouts)
    for part, deferred in ((contracts.filter(pc.invert(is_payout)), True), (contracts.filter(is_payout), False)):
        ledger = model.project(part, scenarios) if len(part) else {}
        for line in CLAIMS:
            element = death if line == "gmdb_claims" else living
            element += (discount * ledger.get(line, 0.0)).sum(axis=0)
        if deferred:
            # What a surrender would forfeit at each year end. Its fall in a year is that year's amortization.
            charges = np.zeros((block.years + 1, len(years))) - ledger.get("cash_value", 0.0)
            charges += ledger.get("separate_account", 0.0) + ledger.get("fixed_account", 0.0)
            amortization -= (discount[12::12] * np.diff(charges, axis=0)).sum(axis=0)
    return dict(zip(ELEMENTS, (death, living, amortization), strict=True)) | opening(block, contracts)


def opening(block: Block, table: pa.Table) -> Arrays:
    """The company's own part of the contracts' values on the valuation date."""
    contracts = block.join(table)
    terms = contracts.terms
    shares = block.shares_kept()[terms.product]
    payouts = Contracts(terms[terms.payout], contracts.holdings[terms.payout])
    amounts = {
        "account_value": shares * contracts.account_value * ~terms.standalone,
        "cash_surrender_value": shares * contracts.cash_value,
        "payout_reserves": shares[terms.payout] * working_reserves(block, payouts),
    }
    return {name: amount.sum(keepdims=True) for name, amount in amounts.items()}
