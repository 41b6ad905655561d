"""The month of a term or whole life policy. All cash moves at the month's end."""

from ..core.arrays import Floats
from ..core.compiled import rule
from ..core.lanes import minimum
from .layout import DECLARED, FIRST_PRODUCT, LAPSE_MULTIPLIER, PER_PRODUCT, Prepared, Row, Yearly
from .posting import death_rate, get, loan_share, policy_at, post, post_detail, post_shared, put, rate


@rule
def project_traditional(terms: Prepared, index: int, market: Floats, ledger: Floats) -> None:
    policy = policy_at(terms, index)
    series = FIRST_PRODUCT + PER_PRODUCT * policy.product
    face = policy.face_amount
    one = get(market, 0, 0)
    last = min(policy.months_left, len(ledger) - 1)
    lives, loan, zero = one * policy.count, policy.loan, one * 0.0
    year, months_gone = 0, policy.months_elapsed % 12
    until_due = policy.premium_months - months_gone % policy.premium_months
    for month in range(1, last + 1):
        deaths = lives * death_rate(terms, policy, year, months_gone)
        survivors = lives - deaths
        months_gone, until_due = months_gone + 1, until_due - 1
        opening_value = face * rate(terms, policy, year, Yearly.CASH_VALUE)
        closing_value = face * rate(terms, policy, year + 1, Yearly.CASH_VALUE)
        cash_value = opening_value + (closing_value - opening_value) * (months_gone / 12)
        at_risk = max(face - cash_value, 0.0)

        lapse_rate = minimum(
            get(market, month, series + LAPSE_MULTIPLIER) * rate(terms, policy, year, Yearly.LAPSE), 1.0
        )
        dividends, this_year = zero, year
        if months_gone == 12:
            paid = zero if year == 0 and policy.skips_dividend else survivors
            base = paid * opening_value
            dividends = base * get(market, month, series + DECLARED)
            dividends += paid * (face * rate(terms, policy, year, Yearly.MORTALITY_DIVIDEND))
            post(ledger, month, Row.DIVIDENDS, dividends)
            put(ledger, month, policy.dividend_row, get(ledger, month, policy.dividend_row) + base)
            lapse_rate += (1.0 - lapse_rate) * rate(terms, policy, year, Yearly.SHOCK_LAPSE)
            year, months_gone = year + 1, 0

        lapses = zero if month == policy.months_left else survivors * lapse_rate
        staying = survivors - lapses
        surrenders = lapses * cash_value
        if month == policy.months_left:
            surrenders, staying = staying * (face if policy.endows else 0.0), zero
        elif month == last:
            surrenders, staying = survivors * cash_value, zero

        premiums = zero
        expenses = lives * policy.maintenance + deaths * policy.per_death + lapses * policy.per_lapse
        expenses *= terms.inflation[policy.product, month]
        if until_due == 0:
            annual = policy.premium * rate(terms, policy, year, Yearly.PREMIUM_SHARE)
            annual += face * rate(terms, policy, year, Yearly.RENEWAL_PREMIUM)
            annual += rate(terms, policy, year, Yearly.RENEWAL_FEE)
            premiums = staying * (annual * policy.premium_months / 12)
            expenses += premiums * rate(terms, policy, year, Yearly.PREMIUM_EXPENSE)
            until_due = policy.premium_months

        post(ledger, month, Row.SURRENDER_BENEFITS, surrenders)
        post(ledger, month, Row.EXPENSES, expenses)
        claims, others = deaths * face, surrenders + dividends
        post_shared(terms, index, ledger, month, this_year, premiums, claims, others, lives * at_risk, deaths * at_risk)
        if policy.has_loans:
            post(ledger, month, Row.LOAN_INTEREST, lives * (loan * policy.loan_rate))
            loan = loan_share(policy, month) * cash_value
            post(ledger, month, Row.LOANS, staying * loan)
        if terms.detail:
            post_detail(ledger, month, staying, deaths, lapses, cash_value)
        lives = staying
