"""What each Standard Scenario prescribes.

Sources: for C-3 Phase II, the LR027 instructions, Standard Scenario sections I and III; for AG 43, the Academy's 2009
practice note, Q9.1a, which sets its Appendix 3 beside them.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.elementary import dot
from ...core.funds import Fund
from ...core.mortality import Mortality, MortalityAssumption, MortalityTable
from ...core.rates import annual_effective
from ...scenarios.names import BOND_INDICES, EQUITY_INDICES, standard_name
from .settings import Ag43StandardScenario, C3p2StandardScenario

MGDB_1994 = {
    "last": MortalityAssumption.model_construct(male="soa:883", female="soa:882"),
    "nearest": MortalityAssumption.model_construct(male="soa:881", female="soa:880"),
}
FULL_MORTALITY_AGE = 115

CLASSES = ("equity", "bond", "balanced")
NO_LIVING_BENEFIT, OUT_OF_THE_MONEY, GMAB_IN_THE_MONEY, OTHER_IN_THE_MONEY = range(4)


class Prescribed(NamedTuple):
    returns: Floats
    """Table I, class × time: the immediate drop, then gross returns by projection year. The last repeats."""
    least_fixed_rate: float
    mortality_share: float
    """Of the 1994 MGDB table. It rises by a point a year, to all of it at age 115."""
    base_margin: float
    benefit_margin: float
    """The least margin for guarantees."""
    margin_cap: float
    """On the half of other charges that counts after the surrender charge period."""
    fixed_fund_margin: float
    margin_without_benefit: bool
    lapse_rates: Floats
    """Table II, by the four cases above × (during surrender charges; after them, under 10%, under 20%, 20% or more)."""
    election_rates: Floats
    """By the same three bands of moneyness."""
    last_chance_election: float
    tax_rate: float
    for_capital: bool
    """C-3 Phase II looks ahead for moneyness, has one margin for all guarantees, and counts no revenue sharing."""


# Table III: the share of the GMWB that is taken under age 50, from 50 to 59, and from 60.
WITHDRAWAL_SHARES = (0.50, 0.75, 1.00)
WITHDRAWAL_SHARES_IF_REDUCING = (0.25, 0.50, 0.75)


def ag43(settings: Ag43StandardScenario) -> Prescribed:
    return Prescribed(
        returns=np.array(
            [
                [-0.135, 0, *[0.0400] * 4, 0.0550],
                [0, 0, *[0.0485] * 4, 0.0485],
                [-0.081, 0, *[0.0434] * 4, 0.0524],
            ]
        ),
        least_fixed_rate=0.04,
        mortality_share=0.70,
        base_margin=0.002,
        benefit_margin=0.002,
        margin_cap=1.0,
        fixed_fund_margin=float(settings.fixed_fund_margin),
        margin_without_benefit=settings.margin_without_benefit,
        lapse_rates=np.array(
            [
                [0.05, 0.10, 0.10, 0.10],
                [settings.out_of_money_lapse, 0.10, 0.10, 0.10],
                [0.02, 0.02, 0.00, 0.00],
                [0.03, 0.07, 0.05, 0.02],
            ]
        ),
        election_rates=np.array([0.05, 0.15, 0.25]),
        last_chance_election=float(settings.last_chance_election),
        tax_rate=0.0,
        for_capital=False,
    )


def c3p2(settings: C3p2StandardScenario, tax_rate: float) -> Prescribed:
    return Prescribed(
        returns=np.array([[-0.20, 0, 0.03], [0, 0, 0.0485], [-0.12, 0, 0.0374]]),
        least_fixed_rate=0.035,
        mortality_share=0.80,
        base_margin=0.001,
        benefit_margin=0.002,
        margin_cap=0.0065,
        fixed_fund_margin=float(settings.fixed_fund_margin),
        margin_without_benefit=True,
        lapse_rates=np.array(
            [
                [0.05, 0.10, 0.10, 0.10],
                [0.05, 0.10, 0.10, 0.10],
                [0.00, 0.00, 0.00, 0.00],
                [0.03, 0.07, 0.05, 0.02],
            ]
        ),
        election_rates=np.array([0.15, 0.15, 0.15]),
        last_chance_election=1.0,
        tax_rate=float(tax_rate),
        for_capital=True,
    )


def c3p2_discount_rate(treasury_10y: float) -> float:
    """DR, in I(B)."""
    return min(max(annual_effective(treasury_10y) + 0.005, 0.03), 0.09)


def graded(mgdb: Mortality, share: float) -> Mortality:
    def of(table: MortalityTable) -> MortalityTable:
        ages = table.first_ultimate_age + np.arange(len(table.ultimate))
        shares = np.clip(1 - 0.01 * (FULL_MORTALITY_AGE - ages), share, 1)
        return MortalityTable(table.name, table.first_ultimate_age, table.ultimate * shares)

    return Mortality(of(mgdb.male), of(mgdb.female))


def class_of(index: str) -> str | None:
    """Money market funds count as bonds. None for an index that neither the Academy nor the NAIC publishes."""
    name = standard_name(index)
    if name in (*BOND_INDICES, "FIXED") or name.endswith("_BONDS"):
        return "bond"
    if name in (*EQUITY_INDICES, "MID_CAP") or name.endswith("_EQUITY"):
        return "equity"
    return "balanced" if name == "BALANCED" else None


def gross_returns(fund: Fund, prescribed: Prescribed) -> Floats:
    """A fund's row of Table I. Each index in its mix has the returns of its class, and an unknown one is equity."""
    if fund.asset_class:
        return np.asarray(prescribed.returns[CLASSES.index(fund.asset_class)])
    rows = [CLASSES.index(class_of(index) or "equity") for index in fund.mix]
    return np.asarray(dot(np.array(list(fund.mix.values())), prescribed.returns[rows]))
