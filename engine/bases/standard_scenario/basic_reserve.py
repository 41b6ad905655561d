"""The Basic Reserve and the Basic Adjusted Reserve (AG 43 A3.2; practice note Q9.1a).

Each is the greatest present value of a surrender today, on an anniversary or at maturity, with the account value paid
to those who die before then. Guarantees are left out, but their charges are deducted.
"""

from dataclasses import dataclass

import numpy as np

from ...annuity.block import Block
from ...annuity.contract import Contracts, Terms
from ...annuity.lives import AGES, age_after, monthly_survival
from ...annuity.prepare import working_reserves
from ...annuity.riders import gmdb
from ...core.arrays import Floats
from ...core.elementary import power
from ...core.lanes import TINY
from ...core.mortality import Mortality


@dataclass(frozen=True)
class BasicReserves:
    """Of each whole row, before reinsurance."""

    basic: Floats
    adjusted: Floats
    """Without free withdrawals, and without the floor of the cash value."""
    months: Floats
    """From the valuation date to the surrender that gives the Basic Adjusted Reserve."""
    unamortized: Floats
    """The surrender charge on that day, as a share of today's account value."""


def basic_reserves(
    block: Block, contracts: Contracts, valuation_rates: Floats, mortality: Mortality, deduct_fund_expenses: bool
) -> BasicReserves:
    terms = contracts.terms
    account = terms.variable_funds + terms.fixed_account
    asset_charges = terms.account_charge + _rider_charges(terms) / np.maximum(account, TINY)
    if deduct_fund_expenses:
        expenses = (contracts.holdings * block.fund_expenses).sum(axis=1)
        asset_charges += expenses / np.maximum(terms.variable_funds, TINY)
    variable_growth = np.maximum(1 + valuation_rates - asset_charges, 0)
    schedules = np.array([product.surrender_charge(np.arange(AGES + 1)) for product in block.products.values()])
    charges_end = np.array([len(product.surrender_charges) for product in block.products.values()])
    survival = monthly_survival(mortality, block.valuation_date.year)

    months, unamortized, deaths_paid = np.zeros((3, len(terms)))
    alive = np.ones(len(terms))
    adjusted = account * (1 - terms.surrender_charge)
    basic = account * (1 - terms.surrender_charge * terms.charged_share)
    unamortized[:] = terms.surrender_charge * (account > 0)
    product, elapsed, left = terms.product, terms.months_elapsed, terms.months_left
    sex = terms.life.female.astype(np.int64)
    outgrows = (terms.guaranteed_rate > valuation_rates) & (terms.fixed_account > 0)
    month = np.zeros(len(terms), dtype=np.int64)
    rows = np.flatnonzero(~terms.payout & (account > 0))
    while len(rows):
        completed = (elapsed[rows] + month[rows]) // 12
        then = np.minimum(12 * completed + 12 - elapsed[rows], left[rows])
        years, matures = then / 12, then == left[rows]
        grown = terms.variable_funds[rows] * power(variable_growth[rows], years)
        grown += terms.fixed_account[rows] * power(1 + terms.guaranteed_rate[rows], years)
        present = grown / power(1 + valuation_rates[rows], years)
        survivors = alive[rows] * power(
            survival[sex[rows], age_after(terms.life[rows], 12 * completed)], then - month[rows]
        )
        deaths_paid[rows] += (alive[rows] - survivors) * present
        alive[rows], month[rows] = survivors, then

        charge = np.where(matures, 0.0, schedules[product[rows], completed + 1])
        charged_share = terms.charged_share[rows]
        basic[rows] = np.maximum(basic[rows], deaths_paid[rows] + survivors * present * (1 - charge * charged_share))
        value = deaths_paid[rows] + survivors * present * (1 - charge)
        better = value > adjusted[rows] * (1 + 1e-12)  # of equal values, the earliest
        best = rows[better]
        adjusted[best], months[best] = value[better], then[better]
        unamortized[best] = (grown * charge)[better] / account[best]
        # With no surrender charge left, waiting pays only when the account grows faster than it is discounted.
        rows = rows[~matures & ((completed + 1 < charges_end[product[rows]]) | outgrows[rows])]

    working, deferred = working_reserves(block, contracts), ~(terms.payout | terms.standalone)
    basic, adjusted = (np.where(deferred, terms.count * each, working) for each in (basic, adjusted))
    return BasicReserves(np.maximum(basic, working), adjusted, months, unamortized)


def _rider_charges(terms: Terms) -> Floats:
    """Give a year's charges on today's bases."""
    living = (
        rider.in_force_today * rider.opening_base * rider.charge for rider in (terms.gmab, terms.gmib, terms.gmwb)
    )
    return np.asarray(sum(living, gmdb.opening_benefit(terms.gmdb) * terms.gmdb.charge))
