"""What the two Standard Scenarios share. Each basis fills in `StandardRules` in its own folder.

Sources: for C-3 Phase II, the LR027 instructions, Standard Scenario sections I and III; for AG 43, the Academy's 2009
practice note, Q9.1a, which sets its Appendix 3 beside them.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.elementary import dot
from ...core.funds import Fund
from ...core.mortality import Mortality, MortalityAssumption, MortalityTable
from ...scenarios.names import BOND_INDICES, EQUITY_INDICES, standard_name

MGDB_1994 = {
    "last": MortalityAssumption.model_construct(male="soa:883", female="soa:882"),
    "nearest": MortalityAssumption.model_construct(male="soa:881", female="soa:880"),
}
FULL_MORTALITY_AGE = 115

CLASSES = ("equity", "bond", "balanced")
NO_LIVING_BENEFIT, OUT_OF_THE_MONEY, GMAB_IN_THE_MONEY, OTHER_IN_THE_MONEY = range(4)


class StandardRules(NamedTuple):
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


def gross_returns(fund: Fund, rules: StandardRules) -> Floats:
    """A fund's row of Table I. Each index in its mix has the returns of its class, and an unknown one is equity."""
    if fund.asset_class:
        return np.asarray(rules.returns[CLASSES.index(fund.asset_class)])
    rows = [CLASSES.index(class_of(index) or "equity") for index in fund.mix]
    return np.asarray(dot(np.array(list(fund.mix.values())), rules.returns[rows]))
