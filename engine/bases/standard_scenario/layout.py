"""What the Standard Scenario's kernel reads and writes."""

from typing import NamedTuple, Protocol, TypeAlias

from ...annuity.lives import AGES, Commutation
from ...annuity.posting import Postings
from ...core.arrays import Floats, Ints
from ...core.records import Integer, Real, Record

STEPS = 2 * AGES + 3  # the last of a path's records stays blank


class Step(Record, Protocol):
    """One step of a contract's path. The first record is the valuation date after the drop.

    A step ends at each projection year end, at each anniversary and at maturity. Amounts are for one contract
    that opens the step, unless they are called expected: those are for the whole row, after decrements.
    """

    month: int  # of the projection, in which the step ends
    growth: float  # of the variable funds, net of fund expenses and the account charge
    variable_share: float
    account_value: float
    charges: float
    margin: float
    withdrawal: float
    gmdb_base: float
    gmab_base: float
    gmib_base: float
    gmwb_base: float
    # What the guarantee adds to the account when it is used in this step: the top-up, the income, the withdrawal.
    gmab_cost: float
    gmib_cost: float
    gmwb_cost: float
    gmab_shortfall: float  # the share of the benefit that the account does not cover
    gmib_shortfall: float
    # When the step opens. AG 43: the Current Value. C-3 Phase II: the dollars by which it will be in the money.
    gmab_worth: float
    gmib_worth: float
    gmwb_worth: float
    gmab_moneyness: float
    gmib_moneyness: float
    gmwb_moneyness: float
    reducing: bool  # whether withdrawals reduce a GMIB that is in the money
    death_rate: float
    election_rate: float
    lapse_rate: float
    lives: float
    expected_margins: float
    expected_claims: float
    expected_reinsurance: float  # recoveries less premiums under individual rider treaties
    present_value: float  # of the Accumulated Net Revenue


class StandardRecord(Record, Protocol[Real, Integer]):
    """What a Standard Scenario adds to a contract's terms."""

    discount_rate: Integer  # its place in the commutation tables
    charges_end: Integer  # in months from the valuation date, as is the next
    margin_rises: Real
    accumulation: Real  # a monthly factor, as is the next
    fixed_growth: Real
    revenue_sharing: Real
    share_kept: Real  # by the company, after quota shares
    # The kernel finds these two: the greatest present value of the negative of Accumulated Net Revenue, and its year.
    shortfall: Real
    worst_year: Integer


StandardTerms: TypeAlias = StandardRecord[float, int]
StandardColumns: TypeAlias = StandardRecord[Floats, Ints]


class Lookups(NamedTuple):
    fund_returns: Floats
    """These go by fund and time as in Table I, with the fund's expense taken off each year."""
    survival: Floats
    """This is monthly, by sex and age."""
    persistence: Floats
    """This is monthly, and laid out as Table II."""
    survivors: Commutation
    annuitants: Commutation
    """These two have a record for each discount rate: on the scenario's mortality, and on that of life incomes."""
    settlement_ratios: Floats
    """This is the income from a dollar of account over that from a dollar of GMIB base, by product, sex and age."""
    treaty_signs: Floats
    """This goes by the ledger row of a treaty's premiums: 1 if ceded, -1 if assumed, and 0 if it is aggregate."""


class Workspace(NamedTuple):
    """The kernel's arrays. The last three are summed over contracts, by projection year."""

    path: Step
    state_space: Floats
    postings: Postings
    payout_factors: Floats
    net_revenue: Floats
    """This is the present value of each year's."""
    in_force: Floats
    treaties: Floats
    """This goes by year and ledger row."""
