"""The month of a deferred variable annuity, for a vector of scenarios at once.

`t` is the projection month and `month` the policy month. `market` goes by projection month, series and lane.
"""

from ..core.arrays import Floats
from ..core.compiled import rule
from ..core.lanes import TINY, Lanes, fma, load, maximum, minimum, splat, where
from . import guarantees
from .account import variable_basket
from .behaviour import Behaviour
from .contract import Contract, State
from .delta import DeltaHedge, post_delta
from .lines import Row
from .lives import annuity_at_market, death_rate
from .posting import Postings, open_limits, post, post_claim, post_treaty_premiums
from .riders import gmab, gmdb, gmib, gmwb
from .tables import Tables


@rule
def project_contract(
    contract: Contract,
    behaviour: Behaviour,
    state: State,
    tables: Tables,
    market: Floats,
    postings: Postings,
    hedge: DeltaHedge | None,
) -> None:
    """Add one contract to the ledger, month by month until it matures or the ledger ends."""
    guarantees.open_state(contract, state)
    open_limits(contract, postings)
    lives = splat(contract.count)
    account = splat(contract.variable_funds + contract.fixed_account)
    units = splat(contract.opening_units)
    uncharged = 1.0  # what the account charge has left of the variable basket
    fixed_basket = contract.fixed_basket
    behaviour.review_guarantees(contract, state, tables, contract.months_elapsed, account)
    surrender_charge = contract.surrender_charge * contract.charged_share
    _post_balances(contract, postings, 0, lives, splat(contract.variable_funds), account, surrender_charge)
    if postings.detail:
        _post_position(contract, behaviour, state, postings, 0, lives, account)
    if hedge is not None:  # Numba drops this when it compiles for None
        post_delta(contract, state, tables, hedge, 0, lives, account, units)

    for t in range(1, min(contract.months_left, len(postings.ledger) - 1) + 1):
        month = contract.months_elapsed + t
        completed_years = (month - 1) // 12
        is_anniversary = month == 12 * completed_years + 12
        matures = t == contract.months_left
        opening_lives, opening_units, opening_account = lives, units, account
        if t == 1 or month == 12 * completed_years + 1:
            behaviour.start_year(contract, state, month, account)

        # 1. Growth
        basket = variable_basket(contract, tables, market, t) * uncharged
        fixed_basket *= contract.monthly_fixed_growth
        variable_funds = units * basket
        account = fma(units, fixed_basket, variable_funds)
        _post_running_costs(contract, tables, postings, t, lives, variable_funds, account)
        post_treaty_premiums(contract, state, postings, t, month, lives, account)
        if postings.detail:
            post(postings, t, Row.GROWTH, lives, account - opening_account)

        # 2. Charges
        account = _charge(contract, state, postings, t, lives, variable_funds, account)
        uncharged *= 1 - contract.monthly_account_charge
        basket *= 1 - contract.monthly_account_charge

        # 3. Roll-up, then any premium
        guarantees.roll_up(contract, state, month)
        premium = behaviour.premium_paid(contract, month)
        if premium > 0:
            account += premium
            guarantees.add_premium(contract, state, month, premium)
            post(postings, t, Row.COMMISSIONS, lives, premium * contract.premium_commission)
            if postings.detail:
                post(postings, t, Row.PREMIUMS, lives, premium)

        # 4. Withdrawal
        account = _withdraw(contract, behaviour, state, tables, postings, t, lives, account)

        # 5. Deaths
        deaths = lives * death_rate(tables.mortality, contract.life, month)
        lives -= deaths
        if contract.gmdb.elected:
            post_claim(contract, postings, t, Row.GMDB_CLAIMS, deaths, gmdb.claim(contract.gmdb, state.gmdb, account))
        if postings.detail:
            post(postings, t, Row.DEATHS, deaths, 1.0)
            post(postings, t, Row.RELEASED_BY_DEATH, deaths, account)

        # 6. Anniversary
        if is_anniversary or matures:
            lives, account = _anniversary(contract, behaviour, state, tables, market, postings, t, lives, account)
        lives = behaviour.lives_kept(contract, state, tables, market, postings, t, lives, account)

        # 7. Lapses, or 8. maturity
        surrender_charge = tables.surrender_charges[contract.product, completed_years + is_anniversary]
        surrender_charge *= contract.charged_share
        # A division is slow, so one gives both 1 / account and 1 / basket.
        whole_basket, some_account = basket + fixed_basket, maximum(account, TINY)
        reciprocal = 1.0 / (whole_basket * some_account)
        units = account * some_account * reciprocal
        if matures:
            if postings.detail:
                post(postings, t, Row.MATURED, lives, account)
            lives = splat(0.0)
        else:
            lapse_rate = behaviour.lapse_rate(contract, state, month, whole_basket * reciprocal)
            lapses = where(account > 0.0, lives * lapse_rate, 0.0)
            lives -= lapses
            if surrender_charge > 0 and not contract.standalone:
                post(postings, t, Row.SURRENDER_CHARGES, lapses, account * surrender_charge)
            if postings.detail:
                post(postings, t, Row.LAPSES, lapses, 1.0)
                post(postings, t, Row.SURRENDERED, lapses, account)

        if fixed_basket > 0 and not contract.standalone:
            post(postings, t, Row.FIXED_ACCOUNT_FLOW, lives * units - opening_lives * opening_units, fixed_basket)
        if t % 12 == 0:
            _post_balances(contract, postings, t, lives, units * basket, account, surrender_charge)
        if postings.detail:
            _post_position(contract, behaviour, state, postings, t, lives, account)
        if hedge is not None:
            post_delta(contract, state, tables, hedge, t, lives, account, units * uncharged)
    state.closing_lives = lives
    state.closing_account = account


@rule
def _post_running_costs(
    contract: Contract, tables: Tables, postings: Postings, t: int, lives: Lanes, variable_funds: Lanes, account: Lanes
) -> None:
    """Post expenses and trail commission, and the funds that earn revenue sharing."""
    if contract.revenue_row:
        post(postings, t, contract.revenue_row, lives, variable_funds)
    expense = fma(account, contract.monthly_expense_rate, tables.unit_costs[contract.product, t])
    post(postings, t, Row.EXPENSES, lives, expense)
    if contract.months_elapsed + t >= contract.trail_starts:
        post(postings, t, Row.COMMISSIONS, lives, account * contract.monthly_trail_commission)


@rule
def _charge(
    contract: Contract, state: State, postings: Postings, t: int, lives: Lanes, variable_funds: Lanes, account: Lanes
) -> Lanes:
    """Take the account charge, and then the fees as far as the account reaches. Give the account that is left."""
    account_charge = variable_funds * contract.monthly_account_charge
    account -= account_charge
    for_riders = guarantees.charges(contract, state)
    due = for_riders + contract.monthly_contract_fee
    fees = minimum(due, account)
    if contract.standalone:
        post(postings, t, Row.CHARGES, lives, fees * for_riders / maximum(due, TINY))
    else:
        post(postings, t, Row.CHARGES, lives, account_charge + fees)
    if postings.detail:
        post(postings, t, Row.DEDUCTIONS, lives, account_charge + fees)
    return account - fees


@rule
def _withdraw(
    contract: Contract,
    behaviour: Behaviour,
    state: State,
    tables: Tables,
    postings: Postings,
    t: int,
    lives: Lanes,
    account: Lanes,
) -> Lanes:
    """Give the account that the month's withdrawal leaves."""
    month = contract.months_elapsed + t
    if contract.gmwb.elected:
        if not behaviour.draws_gmwb(contract, state, tables, month, account):
            return account
        lasts = gmwb.lasts(state.gmwb)
        due = gmwb.withdraw(contract.gmwb, state.gmwb, _gmwb_wanted(contract, behaviour, state, account))
        taken = minimum(due, account)
        post_claim(contract, postings, t, Row.GMWB_CLAIMS, lives, due - taken)
        share = 0.0 if contract.gmwb.lifetime else behaviour.share_withdrawn(contract, month)
        if share > 0:  # where the balance is spent
            due = where(lasts, due, account * share)
            taken = where(lasts, taken, account * share)
        guarantees.reduce(contract, state, due, account)
    elif behaviour.withdraws_an_amount(contract, month):
        taken = minimum(behaviour.amount_withdrawn(contract, state, month), account)
        guarantees.reduce(contract, state, taken, account)
    else:
        share = behaviour.share_withdrawn(contract, month)
        if share == 0:
            return account
        taken = account * share
        guarantees.reduce_in_proportion(contract, state, taken, where(account > 0.0, 1 - share, 1.0))
    if postings.detail:
        post(postings, t, Row.WITHDRAWALS, lives, taken)
    return account - taken


@rule
def _gmwb_wanted(contract: Contract, behaviour: Behaviour, state: State, account: Lanes) -> Lanes:
    """Once the account is empty there is nothing to gain by taking less than the guarantee."""
    guaranteed = gmwb.monthly_guarantee(state.gmwb)
    if contract.monthly_automatic_withdrawal > 0:
        return where(account > 0.0, minimum(guaranteed, contract.monthly_automatic_withdrawal), guaranteed)
    utilization = behaviour.gmwb_utilization(contract)
    if utilization < 1:
        return where(account > 0.0, guaranteed * utilization, guaranteed)
    return guaranteed


@rule
def _anniversary(
    contract: Contract,
    behaviour: Behaviour,
    state: State,
    tables: Tables,
    market: Floats,
    postings: Postings,
    t: int,
    lives: Lanes,
    account: Lanes,
) -> tuple[Lanes, Lanes]:
    """This is also reached in the month of maturity, when a GMAB may fall due and a GMIB has its last chance."""
    month = contract.months_elapsed + t
    if gmab.falls_due(contract.gmab, month):
        top_up = gmab.top_up(contract.gmab, state.gmab, account)
        post_claim(contract, postings, t, Row.GMAB_CLAIMS, lives, top_up)
        account += top_up
    if month % 12 == 0:
        guarantees.step_up(contract, state, month, account)
    behaviour.review_guarantees(contract, state, tables, month, account)
    if gmib.falls_due(contract.gmib, month):
        value = income_value(contract, state, tables, market, t)
        elections = lives * behaviour.election_rate(contract, state, month, value, account)
        annuitize(contract, postings, t, elections, value, account)
        lives -= elections
    gmib.expire(contract.gmib, state.gmib, month)
    return lives, account


@rule
def income_value(contract: Contract, state: State, tables: Tables, market: Floats, t: int) -> Lanes:
    """Give the cost of the GMIB's income if it is elected now, at that day's interest in each scenario."""
    month, life = contract.months_elapsed + t, contract.life
    v, curve = load(market, (t, contract.annuity_series)), tables.annuity_discounts[contract.annuity_curve, t]
    price = annuity_at_market(tables.annuitant_survival, life, month, contract.gmib.certain_years, v, curve)
    return gmib.income(contract.gmib, life, tables.purchase_rates, state.gmib.benefit_base, month) * price


@rule
def annuitize(contract: Contract, postings: Postings, t: int, elections: Lanes, value: Lanes, account: Lanes) -> None:
    post_claim(contract, postings, t, Row.GMIB_CLAIMS, elections, maximum(value - account, 0.0))
    if postings.detail:
        post(postings, t, Row.ELECTIONS, elections, 1.0)
        post(postings, t, Row.ANNUITIZED, elections, account)


@rule
def _post_balances(
    contract: Contract, postings: Postings, t: int, lives: Lanes, variable_funds: Lanes, account: Lanes, charge: float
) -> None:
    post(postings, t, Row.IN_FORCE, lives, 1.0)
    if not contract.standalone:
        post(postings, t, Row.WORKING_RESERVE, lives, account * (1 - charge))
        post(postings, t, Row.CASH_VALUE, lives, account * (1 - charge))
        post(postings, t, Row.SEPARATE_ACCOUNT, lives, variable_funds)
        post(postings, t, Row.FIXED_ACCOUNT, lives, account - variable_funds)


@rule
def _post_position(
    contract: Contract, behaviour: Behaviour, state: State, postings: Postings, t: int, lives: Lanes, account: Lanes
) -> None:
    post(postings, t, Row.LIVES, lives, 1.0)
    post(postings, t, Row.ACCOUNT_VALUE, lives, account)
    post(postings, t, Row.CONTRACT_VALUE, account, 1.0)
    post(postings, t, Row.GMDB_BASE, gmdb.benefit(contract.gmdb, state.gmdb), 1.0)
    post(postings, t, Row.GMAB_BASE, state.gmab.benefit_base, 1.0)
    post(postings, t, Row.GMIB_BASE, state.gmib.benefit_base, 1.0)
    post(postings, t, Row.GMWB_BASE, state.gmwb.benefit_base, 1.0)
    post(postings, t, Row.GMWB_BALANCE, state.gmwb.balance, 0.0 if contract.gmwb.lifetime else 1.0)
    behaviour.post_reasons(postings, t)
