"""What the Standard Scenario's kernel reads and writes."""

import enum
from typing import NamedTuple

import numpy as np

from ...annuity.tables import AGES
from ...core.arrays import Floats

STEPS = 2 * AGES + 2


class Step(enum.IntEnum):
    """The columns of a contract's path. Row 0 is the valuation date after the drop; each later row ends a step.

    A step ends at each projection year end, at each anniversary and at maturity. Amounts are for one contract
    that opens the step, unless they are called expected: those are for the whole row, after decrements.
    """

    MONTH = 0
    GROWTH = enum.auto()  # of the variable funds, net of fund expenses and the account charge
    VARIABLE_SHARE = enum.auto()
    ACCOUNT_VALUE = enum.auto()
    CHARGES = enum.auto()
    MARGIN = enum.auto()
    WITHDRAWAL = enum.auto()
    GMDB_BASE = enum.auto()
    GMAB_BASE = enum.auto()
    GMIB_BASE = enum.auto()
    GMWB_BASE = enum.auto()
    # What the guarantee adds to the account when it is used in this step: the top-up, the income, the withdrawal.
    GMAB_COST = enum.auto()
    GMIB_COST = enum.auto()
    GMWB_COST = enum.auto()
    GMAB_SHORTFALL = enum.auto()  # the share of the benefit that the account does not cover
    GMIB_SHORTFALL = enum.auto()
    # When the step opens. AG 43: the Current Value. C-3 Phase II: the dollars by which it will be in the money.
    GMAB_WORTH = enum.auto()
    GMIB_WORTH = enum.auto()
    GMWB_WORTH = enum.auto()
    GMAB_MONEYNESS = enum.auto()
    GMIB_MONEYNESS = enum.auto()
    GMWB_MONEYNESS = enum.auto()
    REDUCING = enum.auto()  # 1 when withdrawals reduce a GMIB that is in the money
    DEATH_RATE = enum.auto()
    ELECTION_RATE = enum.auto()
    LAPSE_RATE = enum.auto()
    LIVES = enum.auto()
    EXPECTED_MARGINS = enum.auto()
    EXPECTED_CLAIMS = enum.auto()
    EXPECTED_REINSURANCE = enum.auto()  # recoveries less premiums under individual rider treaties
    PRESENT_VALUE = enum.auto()  # of the Accumulated Net Revenue


# One record a contract, beside its TERMS and RATES.
OWN = np.dtype(
    [
        ("rate", "i8"),  # its discount rate's place in the tables below
        ("charges_end", "i8"),  # in months from the valuation date, as is the next
        ("margin_rises", "f8"),
        ("accumulation", "f8"),  # monthly factors, as is the next
        ("fixed_growth", "f8"),
        ("revenue_sharing", "f8"),
        ("kept", "f8"),  # the company's share after quota shares
        ("shortfall", "f8"),  # found: the greatest present value of the negative of Accumulated Net Revenue
        ("worst_year", "i8"),  # found
    ],
    align=True,
)


class Lookups(NamedTuple):
    fund_returns: Floats
    """Fund × time, as in Table I, with the fund's expense taken off each year."""
    survival: Floats
    """Monthly, sex × age."""
    persistence: Floats
    """Monthly, laid out as Table II."""
    survivors: Floats
    annuitants: Floats
    annuitants_onwards: Floats
    """Rate × sex × age in months: D on Standard Scenario mortality, and D and N on annuity mortality."""
    income_values: Floats
    """Rate × product × sex × age: the reserve for the income that a dollar of GMIB base buys."""
    settlement_ratios: Floats
    """Product × sex × age: the income from a dollar of account value over that from a dollar of base; 0 if unknown."""
    treaty_signs: Floats
    """By ledger row of a treaty's premiums: 1 ceded, -1 assumed, and 0 for aggregate reinsurance."""


class Space(NamedTuple):
    """The kernel's arrays. The last three are summed over contracts, by projection year."""

    path: Floats
    bases: Floats
    ledger: Floats
    payout_factors: Floats
    net_revenue: Floats
    """The present value of each year's."""
    in_force: Floats
    treaties: Floats
    """Year × ledger row."""
