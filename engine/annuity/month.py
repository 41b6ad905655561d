"""The month of a deferred variable annuity, for a vector of scenarios at once.

Every deduction and addition is pro rata, so the mix of a contract's funds depends on the markets alone. The
account is therefore a number of `units` of one basket: the opening holdings, grown by each fund's index and
shrunk by the account charge. No state is kept by fund.
"""

from ..bases.vm21.behaviour import (
    annuitization_rate,
    finds_empty_accounts,
    is_hybrid,
    open_prescribed,
    share_withdrawn,
    start_gmwb,
    stated_withdrawal,
    surrender_rate,
)
from ..bases.vm21.gapv import value_guarantees
from ..core.arrays import Floats
from ..core.compiled import kernel, rule
from ..core.lanes import Lanes, fma, load, maximum, minimum, splat, where
from .behaviour import election_rate, gmwb_withdrawal, income_value, lapse_multiplier
from .contract import Terms
from .delta import Desk, post_delta
from .guarantees import (
    EMPTIED,
    GMAB,
    GMDB_GAPV,
    GMIB,
    GMWB,
    GMWB_BALANCE,
    SURRENDER_RATE,
    Record,
    add_premium,
    death_claim,
    get,
    gmab_falls_due,
    gmdb_base,
    open_bases,
    put,
    reduce_bases,
    rider_charges,
    roll_up,
    spend_balance,
    step_up,
)
from .lines import Row
from .posting import ON_GMAB, ON_GMDB, ON_GMIB, ON_GMWB, collect, open_limits, post, post_claim, post_treaty_premiums
from .riders.benefit_base import TINY, monthly_decrement, share_left, shortfall
from .tables import Tables


@kernel
def project_deferred(
    terms: Terms, rates: Terms, tables: Tables, market: Floats, ledger: Floats, bases: Floats, desk: Desk | None
) -> None:
    """Add every contract to `ledger` (month × row × lanes). `market` is month × series × lanes."""
    for contract in range(len(terms)):
        if not terms[contract].payout:
            _project(terms[contract], rates[contract], tables, market, ledger, bases, desk)
            collect(tables.by_contract, ledger, contract, terms[contract].months_left)


@rule
def basket_of(r: Record, tables: Tables, market: Floats, t: int) -> Lanes:
    value = splat(0.0)
    for holding in range(r.first_holding, r.end_holding):
        value = fma(load(market, (t, tables.held_funds[holding])), tables.held_amounts[holding], value)
    return value


@rule
def _project(
    c: Record, r: Record, tables: Tables, market: Floats, ledger: Floats, bases: Floats, desk: Desk | None
) -> None:
    open_bases(c, bases)
    open_limits(r, tables, bases)
    lives = splat(c.count)
    account = splat(c.variable_funds + c.fixed_account)
    units = splat(r.opening_units)
    uncharged, fixed = 1.0, r.fixed_basket
    premium, withdrawal_rate = r.premium, r.withdrawal_rate
    if r.prescribed:
        open_prescribed(c, r, tables, bases, account)
    if not c.standalone:
        _post_balances(ledger, 0, lives, splat(c.variable_funds), account, c.surrender_charge * r.charged_share)
    post(ledger, 0, Row.IN_FORCE.value, lives, 1.0)
    if tables.detail:
        _post_position(c, ledger, bases, 0, lives, account)
    if desk is not None:  # Numba drops this when it compiles for None
        post_delta(c, r, tables, desk, bases, 0, lives, account, units)

    for t in range(1, min(c.months_left, len(ledger) - 1) + 1):
        k = c.months_elapsed + t
        duration = (k - 1) // 12
        anniversary, matures = k == 12 * duration + 12, t == c.months_left
        opening_lives, opening_units, opening_account = lives, units, account
        if r.prescribed and (t == 1 or k == 12 * duration + 1):
            prescribed = tables.prescribed[0]
            put(bases, SURRENDER_RATE, surrender_rate(c, r, prescribed, bases, k, account))
            withdrawal_rate = share_withdrawn(c, r, prescribed, k)
            if k == 12 * duration + 1 and duration:
                premium *= prescribed.deposits_403b[c.issue_age + duration]

        # 1. Growth
        basket = basket_of(r, tables, market, t) * uncharged
        fixed *= r.fixed_growth
        variable = units * basket
        account = grown = fma(units, fixed, variable)
        if r.revenue_row:
            post(ledger, t, r.revenue_row, lives, variable)
        post(ledger, t, Row.EXPENSES.value, lives, fma(grown, r.expense_rate, tables.unit_costs[c.product, t]))
        if k >= r.trail_starts:
            post(ledger, t, Row.COMMISSIONS.value, lives, grown * r.trail_commission)
        post_treaty_premiums(c, r, tables, ledger, bases, t, k, lives, grown)

        # 2. Charges, then any premium
        account_charge = variable * r.account_charge
        uncharged *= 1 - r.account_charge
        basket *= 1 - r.account_charge
        account -= account_charge
        for_riders = rider_charges(c, r, bases)
        fees = minimum(for_riders + r.contract_fee, account)
        account -= fees
        if c.standalone:
            post(ledger, t, Row.CHARGES.value, lives, fees * for_riders / maximum(for_riders + r.contract_fee, TINY))
        else:
            post(ledger, t, Row.CHARGES.value, lives, account_charge + fees)
        if tables.detail:
            post(ledger, t, Row.GROWTH.value, lives, grown - opening_account)
            post(ledger, t, Row.DEDUCTIONS.value, lives, account_charge + fees)

        # 3. Roll-up
        roll_up(c, r, bases, k)
        if k <= r.premiums_until:
            account += premium
            add_premium(c, r, bases, k, premium)
            post(ledger, t, Row.COMMISSIONS.value, lives, premium * c.premium_commission)
            if tables.detail:
                post(ledger, t, Row.PREMIUMS.value, lives, premium)

        # 4. Withdrawal
        account = _withdraw(c, r, tables, ledger, bases, t, lives, account, withdrawal_rate)

        # 5. Deaths
        deaths = lives * tables.mortality[r.mortality_row + duration]
        lives -= deaths
        if c.gmdb:
            claim = death_claim(c, bases, account)
            post_claim(r, tables, ledger, bases, t, ON_GMDB, Row.GMDB_CLAIMS.value, deaths, claim)
        if tables.detail:
            post(ledger, t, Row.DEATHS.value, deaths, 1.0)
            post(ledger, t, Row.RELEASED_BY_DEATH.value, deaths, account)

        # 6. Anniversary
        if anniversary or matures:
            lives, account = _anniversary(c, r, tables, market, ledger, bases, t, k, lives, account)
        if r.prescribed:
            lives = _leave_empty_accounts(c, r, tables, market, ledger, bases, t, lives, account)

        # 7. Lapses, or 8. maturity
        surrender_charge = tables.surrender_charges[c.product, duration + anniversary] * r.charged_share
        # A division is slow, so one gives both 1 / account and 1 / basket.
        whole_basket, some_account = basket + fixed, maximum(account, TINY)
        reciprocal = 1.0 / (whole_basket * some_account)
        units = account * some_account * reciprocal
        if matures:
            if tables.detail:
                post(ledger, t, Row.MATURED.value, lives, account)
            lives = splat(0.0)
        else:
            lapse_rate = get(bases, SURRENDER_RATE) if r.prescribed else splat(tables.lapse_rates[c.product, duration])
            if r.dynamic_lapse:
                multiplier = lapse_multiplier(c, r, bases, k, whole_basket * reciprocal)
                if r.annual_lapse:
                    lapse_rate = monthly_decrement(multiplier * tables.annual_lapse_rates[c.product, duration])
                else:
                    lapse_rate = minimum(lapse_rate * multiplier, 1.0)
            lapses = where(account > 0.0, lives * lapse_rate, 0.0)
            lives -= lapses
            if surrender_charge > 0 and not c.standalone:
                post(ledger, t, Row.SURRENDER_CHARGES.value, lapses, account * surrender_charge)
            if tables.detail:
                post(ledger, t, Row.LAPSES.value, lapses, 1.0)
                post(ledger, t, Row.SURRENDERED.value, lapses, account)

        if fixed > 0 and not c.standalone:
            post(ledger, t, Row.FIXED_ACCOUNT_FLOW.value, lives * units - opening_lives * opening_units, fixed)
        if t % 12 == 0:
            post(ledger, t, Row.IN_FORCE.value, lives, 1.0)
            if not c.standalone:
                _post_balances(ledger, t, lives, units * basket, account, surrender_charge)
        if tables.detail:
            _post_position(c, ledger, bases, t, lives, account)
        if desk is not None:
            post_delta(c, r, tables, desk, bases, t, lives, account, units * uncharged)


@rule
def _withdraw(
    c: Record,
    r: Record,
    tables: Tables,
    ledger: Floats,
    bases: Floats,
    t: int,
    lives: Lanes,
    account: Lanes,
    rate: float,
) -> Lanes:
    """`rate` is the share of the account value that is taken when nothing else sets the amount."""
    k = c.months_elapsed + t
    if c.gmwb:
        if not (start_gmwb(c, r, tables, bases, k, account) if r.prescribed else k >= r.gmwb_starts):
            return account
        due = gmwb_withdrawal(c, r, bases, account)
        taken = minimum(due, account)
        post_claim(r, tables, ledger, bases, t, ON_GMWB, Row.GMWB_CLAIMS.value, lives, due - taken)
        if not c.gmwb_lifetime:
            lasts = get(bases, GMWB) > 0.0
            spend_balance(bases, due)
            if r.prescribed:
                due, taken = where(lasts, due, account * rate), where(lasts, taken, account * rate)
        if c.gmdb or c.gmab or c.gmib:
            reduce_bases(c, r, bases, due, share_left(account, due))
    elif r.automatic_withdrawal > 0 or is_hybrid(r, k):
        taken = minimum(stated_withdrawal(r, tables, bases, k), account)
        reduce_bases(c, r, bases, taken, share_left(account, taken))
    elif rate > 0:
        taken = account * rate
        reduce_bases(c, r, bases, taken, where(account > 0.0, 1 - rate, 1.0))
    else:
        return account
    if tables.detail:
        post(ledger, t, Row.WITHDRAWALS.value, lives, taken)
    return account - taken


@rule
def _anniversary(
    c: Record,
    r: Record,
    tables: Tables,
    market: Floats,
    ledger: Floats,
    bases: Floats,
    t: int,
    k: int,
    lives: Lanes,
    account: Lanes,
) -> tuple[Lanes, Lanes]:
    """Also reached in the month of maturity, when a GMAB may fall due and a GMIB has its last chance."""
    matures = t == c.months_left
    if gmab_falls_due(c, r, k, matures):
        top_up = shortfall(get(bases, GMAB), account)
        post_claim(r, tables, ledger, bases, t, ON_GMAB, Row.GMAB_CLAIMS.value, lives, top_up)
        account += top_up
        put(bases, GMAB, account * (1.0 if c.gmab_renew else 0.0))
    if k % 12 == 0:
        step_up(c, r, bases, k, account)
    if r.prescribed:
        value_guarantees(c, r, tables, bases, k, account)
    if 12 * c.gmib_waiting_years <= k <= r.gmib_ends:
        value = income_value(c, r, tables, market, bases, t, k)
        if r.prescribed:
            elections = lives * annuitization_rate(c, r, tables.prescribed[0], bases, k, account)
        else:
            elections = lives * election_rate(r, tables, value, account, matures or k == r.gmib_ends)
        _annuitize(r, tables, ledger, bases, t, elections, value, account)
        lives -= elections
    if k == r.gmib_ends:
        put(bases, GMIB, 0.0)
    return lives, account


@rule
def _annuitize(
    r: Record, tables: Tables, ledger: Floats, bases: Floats, t: int, elections: Lanes, value: Lanes, account: Lanes
) -> None:
    post_claim(r, tables, ledger, bases, t, ON_GMIB, Row.GMIB_CLAIMS.value, elections, shortfall(value, account))
    if tables.detail:
        post(ledger, t, Row.ELECTIONS.value, elections, 1.0)
        post(ledger, t, Row.ANNUITIZED.value, elections, account)


@rule
def _leave_empty_accounts(
    c: Record,
    r: Record,
    tables: Tables,
    market: Floats,
    ledger: Floats,
    bases: Floats,
    t: int,
    lives: Lanes,
    account: Lanes,
) -> Lanes:
    """A GMIB is exercised at once, and a contract with no guarantee ends (VM-21 Section 6.C.10)."""
    k = c.months_elapsed + t
    if not (c.gmdb or c.gmwb_lifetime or k < r.gmab_ends or k < r.gmib_ends):
        return where((account > 0.0) | (get(bases, GMWB) > 0.0), lives, 0.0)
    if k < r.gmib_ends and finds_empty_accounts(bases, lives, account):
        value = income_value(c, r, tables, market, bases, t, k)
        _annuitize(r, tables, ledger, bases, t, get(bases, EMPTIED), value, account)
        return lives - get(bases, EMPTIED)
    return lives


@rule
def _post_balances(ledger: Floats, t: int, lives: Lanes, variable: Lanes, account: Lanes, charge: float) -> None:
    post(ledger, t, Row.WORKING_RESERVE.value, lives, account * (1 - charge))
    post(ledger, t, Row.CASH_VALUE.value, lives, account * (1 - charge))
    post(ledger, t, Row.SEPARATE_ACCOUNT.value, lives, variable)
    post(ledger, t, Row.FIXED_ACCOUNT.value, lives, account - variable)


@rule
def _post_position(c: Record, ledger: Floats, bases: Floats, t: int, lives: Lanes, account: Lanes) -> None:
    post(ledger, t, Row.LIVES.value, lives, 1.0)
    post(ledger, t, Row.ACCOUNT_VALUE.value, lives, account)
    post(ledger, t, Row.CONTRACT_VALUE.value, account, 1.0)
    post(ledger, t, Row.GMDB_BASE.value, gmdb_base(c, bases), 1.0)
    post(ledger, t, Row.GMAB_BASE.value, get(bases, GMAB), 1.0)
    post(ledger, t, Row.GMIB_BASE.value, get(bases, GMIB), 1.0)
    post(ledger, t, Row.GMWB_BASE.value, get(bases, GMWB), 1.0)
    post(ledger, t, Row.GMWB_BALANCE.value, get(bases, GMWB_BALANCE), 0.0 if c.gmwb_lifetime else 1.0)
    for offset in range(SURRENDER_RATE - GMDB_GAPV + 1):
        post(ledger, t, Row.GMDB_GAPV.value + offset, get(bases, GMDB_GAPV + offset), 1.0)
