"""How the kernel's arrays are laid out."""

from enum import IntEnum
from typing import NamedTuple, Protocol, TypeAlias

from ..core.arrays import Bools, Floats, Ints
from ..core.records import Integer, Real, Record, Truth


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


Pattern = IntEnum("Pattern", "PLANNED MINIMUM NONE SINGLE LEVEL", start=0)  # the premium patterns of 7E(3)


class PolicyRecord(Record, Protocol[Real, Integer, Truth]):
    """One row of policies. Amounts are for one policy, and rates and fees are monthly."""

    product: Integer
    cohort: Integer
    months_elapsed: Integer
    months_left: Integer
    premium_months: Integer  # between one premium and the next
    pattern: Integer
    guarantee_ends: Integer  # the policy month in which the secondary guarantee ends
    dividend_row: Integer
    count: Real
    face_amount: Real
    premium: Real  # annual
    increasing: Real  # 1 when the death benefit is the face amount plus the account
    fixed_account: Real
    separate_account: Real
    premium_load: Real
    fee: Real
    account_charge: Real
    guaranteed_growth: Real
    withdrawal_rate: Real
    revenue_sharing: Real
    on_guarantee: Real  # the multiple of lapses while only the secondary guarantee keeps the policy in force
    guarantee_balance: Real
    guarantee_load: Real
    guarantee_fee: Real
    guarantee_growth: Real
    loan: Real
    loan_share: Real
    final_loan_share: Real
    loan_grading: Real
    loan_rate: Real
    loan_credited: Real
    maintenance: Real
    per_death: Real
    per_lapse: Real
    of_account: Real
    universal: Truth
    endows: Truth
    has_loans: Truth
    loan_has_own_rate: Truth
    skips_dividend: Truth


Policy: TypeAlias = PolicyRecord[float, int, bool]
Policies: TypeAlias = PolicyRecord[Floats, Ints, Bools]


class TreatyRecord(Record, Protocol):
    kept_premium: float  # the share of the premium that the reinsurer keeps after allowances
    collected: float  # the share of its claims that it pays
    coinsurance: bool


# The market has a series of ones, then these two for each product, then each fund's growth.
DECLARED, LAPSE_MULTIPLIER, FIRST_PRODUCT, PER_PRODUCT = 0, 1, 1, 2


class Prepared(NamedTuple):
    """All that no scenario affects, for a chunk of policies."""

    policies: Policies
    yearly: Floats
    """These go by `Yearly`, cohort and policy year, counted from the current one."""
    holdings: Floats
    """These go by policy and fund."""
    ceded: Floats
    """These shares go by policy and treaty."""
    treaties: TreatyRecord
    inflation: Floats
    """This goes by product and month."""
    first_fund: int
    uniform_deaths: bool
    detail: bool
