"""The month of a universal life policy, fixed or variable.

The month ends on a monthiversary: those who stay then pay any premium due, and the charges for the month to come.
"""

from ..core.arrays import Floats
from ..core.compiled import rule
from ..core.lanes import Lanes, maximum, minimum, where
from .layout import DECLARED, FIRST_PRODUCT, LAPSE_MULTIPLIER, PER_PRODUCT, Pattern, Policy, Prepared, Row, Yearly
from .posting import death_rate, get, loan_share, policy_at, post, post_detail, post_shared, put, rate

CENT = 0.01  # a shortfall this small does not end a policy


@rule
def _death_benefit(terms: Prepared, policy: Policy, year: int, account: Lanes) -> Lanes:
    corridor = account * rate(terms, policy, year, Yearly.CORRIDOR)
    return maximum(account * policy.increasing + policy.face_amount, corridor)


@rule
def _minimum_premium(
    terms: Prepared, policy: Policy, year: int, guaranteed: bool, account: Lanes, balance: Lanes, loan: Lanes
) -> Lanes:
    """7E(3)(a): the least that keeps the policy in force for one more month, on its account or on its guarantee."""
    cost = rate(terms, policy, year, Yearly.COST_OF_INSURANCE)
    needed = (policy.fee + cost * policy.face_amount) / (1.0 + cost * (1.0 - policy.increasing))
    premium = (needed - account) * (1.0 / (1.0 - policy.premium_load))
    if guaranteed:
        cost = rate(terms, policy, year, Yearly.GUARANTEE_COST)
        shortfall = (loan + (policy.guarantee_fee + cost * policy.face_amount)) * (1.0 / (1.0 + cost)) - balance
        premium = minimum(premium, shortfall * (1.0 / (1.0 - policy.guarantee_load)))
    return maximum(premium, 0.0)


@rule
def _prepayment(terms: Prepared, policy: Policy) -> float:
    """7E(3)(c) and (d): the least single or level premium that funds the secondary guarantee to its end.

    With no guarantee left, it funds the account to maturity at current charges and guaranteed interest. The balance
    is linear in the premium, so it is followed in two parts: without premiums, and per dollar of premium.
    """
    end, load, fee = policy.months_left, policy.premium_load, policy.fee
    balance, growth = policy.fixed_account + policy.separate_account, policy.guaranteed_growth
    kept, level, costs = 1.0 - policy.withdrawal_rate, 1.0 - policy.increasing, Yearly.COST_OF_INSURANCE
    if policy.months_elapsed + 1 < policy.guarantee_ends:
        end, load, fee = policy.guarantee_ends - policy.months_elapsed, policy.guarantee_load, policy.guarantee_fee
        balance, growth = policy.guarantee_balance, policy.guarantee_growth
        kept, level, costs = 1.0, 1.0, Yearly.GUARANTEE_COST
    per_dollar, premium = 0.0, 0.0
    for month in range(1, end):
        elapsed = policy.months_elapsed + month
        due = month == 1 if policy.pattern == Pattern.SINGLE.value else elapsed % policy.premium_months == 0
        cost = rate(terms, policy, elapsed // 12 - policy.months_elapsed // 12, costs)
        balance = balance * growth * kept * (1.0 + cost * level) - fee - cost * policy.face_amount
        per_dollar = (per_dollar * growth * kept + due * (1.0 - load)) * (1.0 + cost * level)
        if per_dollar > 0:
            premium = max(premium, -balance / per_dollar)
    return premium * (1.0 + 1e-9)  # rounding errors grow with the cost of insurance, and must not end the policy


@rule
def project_universal(terms: Prepared, index: int, market: Floats, ledger: Floats, funds: Floats) -> None:
    policy = policy_at(terms, index)
    series = FIRST_PRODUCT + PER_PRODUCT * policy.product
    face = policy.face_amount
    one = get(market, 0, 0)
    last = min(policy.months_left, len(ledger) - 1)
    lives, zero = one * policy.count, one * 0.0
    fixed, loan, balance = one * policy.fixed_account, one * policy.loan, one * policy.guarantee_balance
    prepayment = _prepayment(terms, policy) if policy.pattern in (Pattern.SINGLE.value, Pattern.LEVEL.value) else 0.0

    # Premiums are allocated as the unloaned account stands today. What a month adds to the funds and takes from them
    # waits in `deposit` and `kept` until they next grow.
    variable = policy.separate_account > 0
    per_holding = 1.0 / (policy.fixed_account - policy.loan + policy.separate_account) if variable else 0.0
    deposit, kept, closing_separate = zero, one, one * policy.separate_account
    for fund in range(terms.holdings.shape[1]):
        put(funds, 0, fund, one * terms.holdings[index, fund])

    year, months_gone = 0, policy.months_elapsed % 12
    until_due = policy.premium_months - months_gone % policy.premium_months
    for month in range(1, last + 1):
        credited = get(market, month, series + DECLARED)
        growth = fixed * credited
        if policy.loan_has_own_rate:
            growth += loan * (policy.loan_credited - credited)
        fixed += growth
        separate = zero
        if variable:
            for fund in range(terms.holdings.shape[1]):
                if terms.holdings[index, fund] > 0:
                    value = get(funds, 0, fund) * kept + deposit * terms.holdings[index, fund]
                    value *= get(market, month, terms.first_fund + fund)
                    put(funds, 0, fund, value)
                    separate += value
        grown, fund_charge = separate, separate * policy.account_charge
        account = fixed + grown - fund_charge
        benefit = _death_benefit(terms, policy, year, account)
        at_risk, this_year = benefit - account, year

        deaths = lives * death_rate(terms, policy, year, months_gone)
        survivors = lives - deaths
        lapse_rate = get(market, month, series + LAPSE_MULTIPLIER) * rate(terms, policy, year, Yearly.LAPSE)
        if policy.months_elapsed + month <= policy.guarantee_ends:
            lapse_rate = where((account > CENT) | (balance < -CENT), lapse_rate, lapse_rate * policy.on_guarantee)
        lapses = zero if month == policy.months_left else survivors * minimum(lapse_rate, 1.0)
        months_gone, until_due = months_gone + 1, until_due - 1
        if months_gone == 12:
            year, months_gone = year + 1, 0
        surrender_charge = face * rate(terms, policy, year, Yearly.SURRENDER_CHARGE)
        cash_value = maximum(account - surrender_charge, 0.0)
        staying, withdrawal = survivors - lapses, account * policy.withdrawal_rate
        surrenders = lapses * cash_value + staying * withdrawal
        if month == policy.months_left:
            surrenders, staying = survivors * account, zero
        elif month == last:
            surrenders, staying = survivors * cash_value, zero
        expenses = lives * policy.maintenance + deaths * policy.per_death + lapses * policy.per_lapse
        expenses = expenses * terms.inflation[policy.product, month] + lives * (fixed + grown) * policy.of_account

        account -= withdrawal
        balance = balance * policy.guarantee_growth - withdrawal
        guaranteed = policy.months_elapsed + month < policy.guarantee_ends
        premium = zero
        if policy.pattern == Pattern.MINIMUM.value:
            premium = _minimum_premium(terms, policy, year, guaranteed, account, balance, loan)
        elif policy.pattern == Pattern.PLANNED.value and until_due == 0:
            planned = policy.premium * rate(terms, policy, year, Yearly.PREMIUM_SHARE)
            premium = one * (planned * policy.premium_months / 12)
        elif (policy.pattern == Pattern.LEVEL.value and until_due == 0) or (
            policy.pattern == Pattern.SINGLE.value and month == 1
        ):
            premium = one * prepayment
        until_due = until_due or policy.premium_months
        premiums, net_premium = staying * premium, premium * (1.0 - policy.premium_load)
        account += net_premium

        cost = (_death_benefit(terms, policy, year, account) - account) * rate(
            terms, policy, year, Yearly.COST_OF_INSURANCE
        )
        left = account - cost - policy.fee
        in_force = left >= -CENT
        if guaranteed:
            balance += premium * (1.0 - policy.guarantee_load)
            exposed = minimum(maximum(face - balance, 0.0), face)
            balance -= exposed * rate(terms, policy, year, Yearly.GUARANTEE_COST) + policy.guarantee_fee
            in_force = in_force | (balance - loan >= -CENT)
        closing, left = where(in_force, staying, 0.0), maximum(left, 0.0)

        transfers, opening_separate, fixed = zero, closing_separate, left
        if variable:
            surviving_share = left / maximum(account, 1e-200)
            kept = surviving_share * ((1.0 - policy.account_charge) * (1.0 - policy.withdrawal_rate))
            deposit = net_premium * surviving_share * per_holding
            closing_separate = grown * kept + deposit * policy.separate_account
            fixed = left - closing_separate
            transfers = lives * grown - closing * closing_separate
            post(ledger, month, Row.TRANSFERS, transfers)
            post(ledger, month, Row.SEPARATE_ACCOUNT, closing * closing_separate)
            post(ledger, month, Row.REVENUE_SHARING, lives * grown * policy.revenue_sharing)

        post(ledger, month, Row.SURRENDER_BENEFITS, surrenders)
        post(ledger, month, Row.EXPENSES, expenses + premiums * rate(terms, policy, year, Yearly.PREMIUM_EXPENSE))
        claims, others = deaths * benefit, surrenders - transfers
        post_shared(terms, index, ledger, month, this_year, premiums, claims, others, lives * at_risk, deaths * at_risk)
        if policy.has_loans:
            post(ledger, month, Row.LOAN_INTEREST, lives * loan * policy.loan_rate)
            loan = fixed * loan_share(policy, month)
            post(ledger, month, Row.LOANS, closing * loan)
        if terms.detail:
            post_detail(
                ledger, month, closing, deaths, lapses + staying - closing, maximum(left - surrender_charge, 0.0)
            )
            post(ledger, month, Row.ACCOUNT_VALUE, closing * left)
            post(ledger, month, Row.ACCOUNT_GROWTH, lives * (growth + grown - opening_separate))
            post(ledger, month, Row.SEPARATE_ACCOUNT_RETURN, lives * (grown - opening_separate))
            taken = premiums + staying * (account - net_premium) - closing * left
            post(ledger, month, Row.ACCOUNT_CHARGES, lives * fund_charge + taken)
            post(ledger, month, Row.GUARANTEE_BALANCE, closing * balance * (1.0 if guaranteed else 0.0))
        lives = closing
