"""How the kernel's arrays are laid out."""

from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats


class Row(IntEnum):
    """The ledger's lines. Treaties' lines and dividend bases follow them."""

    PREMIUMS = 0
    DEATH_BENEFITS = 1
    SURRENDER_BENEFITS = 2  # with withdrawals and maturities
    DIVIDENDS = 3
    EXPENSES = 4
    REVENUE_SHARING = 5
    TRANSFERS = 6  # from the separate account to the general account
    LOAN_INTEREST = 7
    LOANS = 8
    SEPARATE_ACCOUNT = 9
    # These are kept only for an explanation.
    IN_FORCE = 10
    DEATHS = 11
    LAPSES = 12
    CASH_VALUE = 13
    ACCOUNT_VALUE = 14
    ACCOUNT_GROWTH = 15
    ACCOUNT_CHARGES = 16
    GUARANTEE_BALANCE = 17
    SEPARATE_ACCOUNT_RETURN = 18


class Yearly(IntEnum):
    """A cohort's rates in one policy year. Each treaty's monthly premium rate follows them."""

    DEATH = 0  # of the year's first month
    LAPSE = 1  # monthly
    SHOCK_LAPSE = 2  # at the year's end
    PREMIUM_SHARE = 3  # of the policy's own premium
    RENEWAL_PREMIUM = 4  # a year, per dollar of face amount
    RENEWAL_FEE = 5
    PREMIUM_EXPENSE = 6
    CASH_VALUE = 7  # at the year's start, per dollar of face amount
    MORTALITY_DIVIDEND = 8
    SURRENDER_CHARGE = 9
    COST_OF_INSURANCE = 10  # monthly
    GUARANTEE_COST = 11
    CORRIDOR = 12


PLANNED, MINIMUM, NO_PREMIUM, SINGLE, LEVEL = range(5)  # in the order of PATTERNS

# One record a policy. Rates and fees are monthly; `_ends` is a policy month.
POLICY = np.dtype(
    [
        *dict.fromkeys(("product", "cohort", "months_elapsed", "months_left", "premium_months"), "i8").items(),
        *dict.fromkeys(("pattern", "guarantee_ends", "dividend_row"), "i8").items(),
        *dict.fromkeys(("count", "face_amount", "premium", "increasing"), "f8").items(),
        *dict.fromkeys(("fixed_account", "separate_account", "premium_load", "fee", "account_charge"), "f8").items(),
        *dict.fromkeys(("guaranteed_growth", "withdrawal_rate", "revenue_sharing", "on_guarantee"), "f8").items(),
        *dict.fromkeys(("guarantee_balance", "guarantee_load", "guarantee_fee", "guarantee_growth"), "f8").items(),
        *dict.fromkeys(("loan", "loan_share", "final_loan_share", "loan_grading", "loan_rate"), "f8").items(),
        *dict.fromkeys(("loan_credited", "maintenance", "per_death", "per_lapse", "of_account"), "f8").items(),
        *dict.fromkeys(("universal", "endows", "has_loans", "loan_has_own_rate", "skips_dividend"), "?").items(),
    ],
    align=True,
)
TREATY = np.dtype([("kept_premium", "f8"), ("collected", "f8"), ("coinsurance", "?")], align=True)
Records: TypeAlias = NDArray[np.void]
Record: TypeAlias = Any

# The market has a series of ones, then these two for each product, then each fund's growth.
DECLARED, LAPSE_MULTIPLIER, FIRST_PRODUCT, PER_PRODUCT = 0, 1, 1, 2


class Prepared(NamedTuple):
    """All that no scenario affects, for a chunk of policies."""

    policies: Records
    yearly: Floats
    """`Yearly` × cohort × policy year, counted from the current one."""
    holdings: Floats
    """Policy × fund."""
    ceded: Floats
    """Policy × treaty."""
    treaties: Records
    inflation: Floats
    """Product × month."""
    first_fund: int
    uniform_deaths: bool
    detail: bool
