"""One contract after another through a Standard Scenario (AG 43 A3.3; C-3 Phase II Standard Scenario, section III).

Within a step the contract fee comes first. All else happens at its end, in the order of the stochastic projection and
by the riders' own rules, which here take plain numbers.
"""

from ...annuity import guarantees
from ...annuity.contract import Contract, State, Terms, state_in
from ...annuity.lines import Row
from ...annuity.lives import age_in
from ...annuity.payout import FOR_ACCOUNT, fill_factors, income_factor
from ...annuity.posting import open_limits, post_claim, post_treaty_premiums
from ...annuity.riders import gmab, gmdb, gmib, gmwb
from ...annuity.tables import Tables
from ...core.compiled import kernel, rule
from ...core.lanes import TINY
from ...core.records import record_at
from .layout import Lookups, StandardColumns, StandardTerms, Step, Workspace
from .moneyness import (
    SLACK,
    band,
    income_reserve,
    look_ahead,
    mark_current_values,
    persistence,
    settlement_ratio,
    withdrawal_share,
)
from .revenue import Charges, accumulate, margin
from .rules import StandardRules
from .steps import lay_out


@kernel
def project(
    terms: Terms, standards: StandardColumns, tables: Tables, rules: StandardRules, lookups: Lookups, space: Workspace
) -> None:
    """Fill in each contract's shortfall and the sums of `space`, whose path is left as the last contract's."""
    for position in range(len(terms)):
        contract: Contract = record_at(terms, position)
        standard: StandardTerms = record_at(standards, position)
        steps = lay_out(contract, tables, lookups, space.path)
        if contract.payout:
            _payout(contract, standard, tables, rules, space, steps)
        else:
            # C-3 Phase II must see the whole path before it knows the lapses. A GMIB that it finds in the money
            # lowers the GMWB's withdrawals, which changes the path once more.
            living = contract.gmab.elected or contract.gmib.elected or contract.gmwb.elected
            trials = rules.for_capital * (int(living) + int(contract.gmib.elected and contract.gmwb.elected))
            for trial in range(trials + 1):
                _deferred(contract, standard, tables, rules, lookups, space, steps, trial == trials)
                if trial < trials:
                    look_ahead(space.path, steps)
                if trial == 0 and trials == 2:
                    for number in range(1, steps + 1):
                        space.path[number].reducing = space.path[number].gmib_moneyness > SLACK
        accumulate(standard, rules, space, steps)


@rule
def _deferred(
    contract: Contract,
    standard: StandardTerms,
    tables: Tables,
    rules: StandardRules,
    lookups: Lookups,
    space: Workspace,
    steps: int,
    final: bool,
) -> None:
    path, elapsed = space.path, contract.months_elapsed
    state: State = state_in(space.state_space)
    guarantees.open_state(contract, state)
    open_limits(contract, space.postings)
    lives, account = contract.count, path[0].account_value
    _record_bases(contract, state, path[0])
    if not rules.for_capital:
        mark_current_values(contract, standard, state, tables, lookups, elapsed, account, path[1])

    for number in range(1, steps + 1):
        last, step, following = path[number - 1], path[number], path[number + 1]
        first_month, month, months = elapsed + last.month + 1, elapsed + step.month, step.month - last.month
        living = guarantees.has_sure_living_benefit(contract, month) or gmwb.lasts(state.gmwb)
        post_treaty_premiums(contract, state, space.postings, 0, month, lives * months, account)

        account = _grow_and_charge(contract, standard, state, rules, last, step, account, living)
        step.expected_margins = standard.share_kept * lives * step.margin
        for rolled in range(first_month, month + 1):
            guarantees.roll_up(contract, state, rolled)

        claims = 0.0
        draws = contract.gmwb.elected and gmwb.start_on_schedule(contract.gmwb, state.gmwb, first_month)
        if draws or contract.monthly_automatic_withdrawal > 0:
            account = _withdraw(contract, state, step, month, months, account)
            claims += _claim(contract, space, Row.GMWB_CLAIMS, lives, step.gmwb_cost)

        if contract.gmdb.elected:
            excess = gmdb.claim(contract.gmdb, state.gmdb, account)
            claims += _claim(contract, space, Row.GMDB_CLAIMS, lives * step.death_rate, excess)
        lives *= 1 - step.death_rate

        if gmab.falls_due(contract.gmab, month):
            base = state.gmab.benefit_base
            step.gmab_cost = gmab.top_up(contract.gmab, state.gmab, account)
            step.gmab_shortfall = step.gmab_cost / max(base, TINY)
            claims += _claim(contract, space, Row.GMAB_CLAIMS, lives, step.gmab_cost)
            account += step.gmab_cost
        if month % 12 == 0:
            guarantees.step_up(contract, state, month, account)
        if not rules.for_capital and living:
            mark_current_values(contract, standard, state, tables, lookups, month, account, following)
        if gmib.falls_due(contract.gmib, month):
            value = income_reserve(contract, standard, tables, lookups, state.gmib.benefit_base, month)
            step.election_rate = _election_rate(contract, state, rules, lookups, step, following, value, account)
            claims += _claim(contract, space, Row.GMIB_CLAIMS, lives * step.election_rate, max(value - account, 0.0))
            lives *= 1 - step.election_rate
        _record_bases(contract, state, step)
        gmib.expire(contract.gmib, state.gmib, month)

        if step.month == contract.months_left:
            lives = 0.0
        else:
            stays = (
                persistence(lookups, step, living, last.month < standard.charges_end) ** months if account > 0 else 1.0
            )
            step.lapse_rate = 1 - stays
            lives *= stays
        step.account_value = account
        step.lives = lives
        step.expected_claims = standard.share_kept * claims
        step.expected_reinsurance = _settle_treaties(contract, lookups, space, step.month, final)


@rule
def _claim(contract: Contract, space: Workspace, row: Row, lives: float, each: float) -> float:
    post_claim(contract, space.postings, 0, row, lives, each)
    return lives * each


@rule
def _grow_and_charge(
    contract: Contract,
    standard: StandardTerms,
    state: State,
    rules: StandardRules,
    last: Step,
    step: Step,
    opening: float,
    living: bool,
) -> float:
    """Give the account after its fee, growth and charges (practice note Q9.20), and note the margin.

    The variable funds bear their share of each charge. The fixed account's share counts in the margin, but is not
    taken from it (III(D)(1)).
    """
    months, share = step.month - last.month, last.variable_share
    fee = min(contract.monthly_contract_fee * months, opening)
    variable = (opening - fee) * share * step.growth
    fixed = opening * (1 - share) * standard.fixed_growth**months
    due = guarantees.charges(contract, state) * months
    for_riders = min(due, variable + fixed)
    for_death = gmdb.benefit(contract.gmdb, state.gmdb) * contract.gmdb.monthly_charge * months
    for_death = for_death * for_riders / max(due, TINY)
    asset_charge = (opening - fee) * share * contract.monthly_account_charge * months
    step.charges = fee + asset_charge + for_riders
    on_variable_funds = asset_charge + share * (fee + for_riders)
    charges = Charges(for_riders - for_death, for_death, on_variable_funds, living, contract.gmdb.elected)
    step.margin = for_riders if contract.standalone else margin(standard, rules, last, step, opening, charges)
    variable = max(variable - for_riders * (variable / max(variable + fixed, TINY)), 0.0)
    step.variable_share = variable / (variable + fixed) if variable + fixed > 0 else share
    return float(variable + fixed)


@rule
def _withdraw(contract: Contract, state: State, step: Step, month: int, months: int, account: float) -> float:
    """Take Table III's share of the GMWB, and at least any automatic withdrawal that is within it (III(D)(3), Q9.5).

    Once the account is empty, the whole guarantee is the contractual minimum.
    """
    automatic = contract.monthly_automatic_withdrawal * months
    due = min(automatic, account)
    if gmwb.lasts(state.gmwb):
        due = gmwb.monthly_guarantee(state.gmwb) * months
        if account > 0:
            due = max(due * withdrawal_share(age_in(contract.life, month), step.reducing), min(due, automatic))
        due = gmwb.withdraw(contract.gmwb, state.gmwb, due)
    guarantees.reduce(contract, state, due, account)
    step.withdrawal = due
    step.gmwb_cost = max(due - account, 0.0)
    return max(account - due, 0.0)


@rule
def _election_rate(
    contract: Contract,
    state: State,
    rules: StandardRules,
    lookups: Lookups,
    step: Step,
    following: Step,
    value: float,
    account: float,
) -> float:
    """Give the share who elect a GMIB whose income is worth `value`. Nobody gives up a more valuable benefit for it."""
    month = contract.months_elapsed + step.month
    ratio = settlement_ratio(contract, lookups, month)
    covered = account * ratio / max(state.gmib.benefit_base, TINY) if ratio > 0 else account / max(value, TINY)
    step.gmib_shortfall = max(1 - covered, 0.0) if value > 0 else 0.0
    step.gmib_cost = step.gmib_shortfall * value
    if step.gmib_shortfall <= SLACK or (not rules.for_capital and value <= account):
        return 0.0
    if max(following.gmab_worth, following.gmwb_worth) > (step.gmib_worth if rules.for_capital else value):
        return 0.0
    if month == gmib.last_chance(contract.gmib):
        return rules.last_chance_election
    return float(rules.election_rates[band(value / max(account, TINY) - 1)])


@rule
def _settle_treaties(contract: Contract, lookups: Lookups, space: Workspace, t: int, final: bool) -> float:
    """Empty the step's treaty lines into the year's sums, and give recoveries less premiums of individual treaties."""
    net, ledger = 0.0, space.postings.ledger
    for position in range(contract.first_cover, contract.end_cover):
        premiums = space.postings.covers[position].row
        net += lookups.treaty_signs[premiums] * (ledger[0, premiums + 1] - ledger[0, premiums])
        for row in (premiums, premiums + 1):
            if final:
                space.treaties[(t + 11) // 12, row] += ledger[0, row]
            ledger[0, row] = 0.0
    return net


@rule
def _record_bases(contract: Contract, state: State, step: Step) -> None:
    step.gmdb_base = gmdb.benefit(contract.gmdb, state.gmdb)
    step.gmab_base = state.gmab.benefit_base
    step.gmib_base = state.gmib.benefit_base
    step.gmwb_base = state.gmwb.benefit_base


@rule
def _payout(
    contract: Contract, standard: StandardTerms, tables: Tables, rules: StandardRules, space: Workspace, steps: int
) -> None:
    """A payout annuity cannot lapse, and its floor is a living benefit. Its amounts are for one contract sold."""
    factors, asset_charge = space.payout_factors, contract.monthly_account_charge
    fill_factors(contract, tables, factors)
    opening_factor = max(income_factor(factors, FOR_ACCOUNT, 0, 1.0), TINY)
    account = space.path[0].account_value
    level, alive = account / contract.variable_funds, 1.0
    floor_share = 1 - contract.account_charge / (12 * asset_charge) if asset_charge > 0 else 0.0
    for number in range(1, steps + 1):
        last, step = space.path[number - 1], space.path[number]
        t, months = step.month, step.month - last.month
        step.variable_share = 1.0
        step.charges = account * asset_charge * months
        charges = Charges(step.charges * floor_share, 0.0, step.charges, contract.payout_floor > 0, False)
        step.margin = margin(standard, rules, last, step, account, charges)
        level *= step.growth * contract.payout_discount**months
        paying = 1.0 if last.month < contract.certain_months else alive
        alive *= 1 - step.death_rate
        account = contract.variable_funds * level * income_factor(factors, FOR_ACCOUNT, t, alive) / opening_factor
        payments, floor = contract.payment * level * months / 12, contract.payout_floor * months / 12
        step.account_value = account
        step.withdrawal = payments * paying
        step.lives = contract.count * (1.0 if t < contract.certain_months else alive) * (t < contract.months_left)
        step.expected_margins = standard.share_kept * contract.count * step.margin
        step.expected_claims = standard.share_kept * contract.count * paying * max(floor - payments, 0.0)
