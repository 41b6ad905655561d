"""One contract after another through a Standard Scenario (AG 43 A3.3; C-3 Phase II Standard Scenario, section III).

Within a step the contract fee comes first. All else happens at its end, in the order of the stochastic projection,
whose rules move the benefit bases here too. Those rules work on lanes, so every lane holds the same number.
"""

from ...annuity.contract import Terms
from ...annuity.guarantees import (
    GMAB,
    GMIB,
    GMWB,
    GMWB_BALANCE,
    Record,
    death_claim,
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
from ...annuity.payout import ACCOUNT, fill_factors, income_factor
from ...annuity.posting import ON_GMAB, ON_GMDB, ON_GMIB, ON_GMWB, open_limits, post_claim, post_treaty_premiums
from ...annuity.riders.benefit_base import TINY, share_left, shortfall
from ...annuity.tables import Tables
from ...core.arrays import Floats
from ...core.compiled import kernel, rule
from ...core.lanes import Lanes, splat, store
from .layout import Lookups, Space, Step
from .moneyness import SLACK, band, look_ahead, mark_current_values, persistence, withdrawal_share
from .prescribed import Prescribed
from .revenue import accumulate, margin
from .steps import lay_out


@kernel
def project(
    terms: Terms, rates: Terms, own: Terms, tables: Tables, rules: Prescribed, lookups: Lookups, space: Space
) -> None:
    """Fill in `own` and the sums of `space`, whose path is left as the last contract's."""
    path = space.path
    for contract in range(len(terms)):
        c, r, o = terms[contract], rates[contract], own[contract]
        steps = lay_out(c, r, tables, lookups, path)
        if c.payout:
            _payout(c, r, o, tables, rules, lookups, space, steps)
        else:
            # C-3 Phase II must see the whole path before it knows the lapses. A GMIB that it finds in the money
            # lowers the GMWB's withdrawals, which changes the path once more.
            trials = rules.for_capital * (int(c.gmab or c.gmib or c.gmwb) + int(c.gmib and c.gmwb))
            for trial in range(trials + 1):
                _deferred(c, r, o, tables, rules, lookups, space, steps, trial == trials)
                if trial < trials:
                    look_ahead(path, steps)
                if trial == 0 and trials == 2:
                    for step in range(1, steps + 1):
                        path[step, Step.REDUCING.value] = path[step, Step.GMIB_MONEYNESS.value] > SLACK
        accumulate(o, rules, space, steps)


@rule
def _plain(bases: Floats, value: Lanes) -> float:
    """The number in every lane. The last slot of `bases` is spare."""
    put(bases, len(bases) - 1, value)
    return float(bases[len(bases) - 1, 0])


@rule
def _claim(r: Record, tables: Tables, space: Space, rider: int, lives: float, each: float) -> float:
    if r.end_cover > r.first_cover:
        post_claim(r, tables, space.ledger, space.bases, 0, rider, 0, splat(lives), splat(each))
    return lives * each


@rule
def _deferred(
    c: Record,
    r: Record,
    o: Record,
    tables: Tables,
    rules: Prescribed,
    lookups: Lookups,
    space: Space,
    steps: int,
    final: bool,
) -> None:
    path, bases, sex = space.path, space.bases, int(c.female)
    open_bases(c, bases)
    open_limits(r, tables, bases)
    lives, account = c.count, path[0, Step.ACCOUNT_VALUE.value]
    _record_bases(c, bases, path, 0)
    if not rules.for_capital:
        mark_current_values(c, r, o, lookups, bases, c.months_elapsed, account, path, 1)

    for step in range(1, steps + 1):
        opens, t = int(path[step - 1, Step.MONTH.value]), int(path[step, Step.MONTH.value])
        months, k = t - opens, c.months_elapsed + t
        age, matures = c.issue_age + (k - 1) // 12, t == c.months_left
        living = k <= r.gmab_ends or k <= r.gmib_ends or bases[GMWB, 0] > 0
        post_treaty_premiums(c, r, tables, space.ledger, bases, 0, k, splat(lives * months), splat(account))

        account = _grow_and_charge(c, r, o, rules, space, step, account, living)
        path[step, Step.EXPECTED_MARGINS.value] = o.kept * lives * path[step, Step.MARGIN.value]
        for month in range(k - months + 1, k + 1):
            roll_up(c, r, bases, month)

        claims = 0.0
        if k >= r.gmwb_starts or r.automatic_withdrawal > 0:
            account = _withdraw(c, r, bases, path, step, age, months, account)
            claims += _claim(r, tables, space, ON_GMWB, lives, path[step, Step.GMWB_COST.value])

        death_rate = path[step, Step.DEATH_RATE.value]
        if c.gmdb:
            excess = _plain(bases, death_claim(c, bases, splat(account)))
            claims += _claim(r, tables, space, ON_GMDB, lives * death_rate, excess)
        lives *= 1 - death_rate

        if gmab_falls_due(c, r, k, matures):
            top_up = shortfall(bases[GMAB, 0], account)
            claims += _claim(r, tables, space, ON_GMAB, lives, top_up)
            path[step, Step.GMAB_COST.value] = top_up
            path[step, Step.GMAB_SHORTFALL.value] = top_up / max(bases[GMAB, 0], TINY)
            account += top_up
            put(bases, GMAB, account * (1.0 if c.gmab_renew else 0.0))
        if k % 12 == 0:
            step_up(c, r, bases, k, splat(account))
        if not rules.for_capital and living:
            mark_current_values(c, r, o, lookups, bases, k, account, path, step + 1)
        if (k % 12 == 0 or matures) and 12 * c.gmib_waiting_years <= k <= r.gmib_ends:
            value = bases[GMIB, 0] * lookups.income_values[o.rate, c.product, sex, c.issue_age + k // 12]
            elects = _election_rate(c, rules, lookups, space, step, k, value, account, matures or k == r.gmib_ends)
            claims += _claim(r, tables, space, ON_GMIB, lives * elects, shortfall(value, account))
            path[step, Step.ELECTION_RATE.value] = elects
            lives *= 1 - elects
        _record_bases(c, bases, path, step)
        if k == r.gmib_ends:
            put(bases, GMIB, 0.0)

        if matures:
            lives = 0.0
        elif account > 0:
            stays = persistence(lookups, path, step, living, opens < o.charges_end) ** months
            path[step, Step.LAPSE_RATE.value] = 1 - stays
            lives *= stays
        else:
            path[step, Step.LAPSE_RATE.value] = 0.0
        path[step, Step.ACCOUNT_VALUE.value], path[step, Step.LIVES.value] = account, lives
        path[step, Step.EXPECTED_CLAIMS.value] = o.kept * claims
        path[step, Step.EXPECTED_REINSURANCE.value] = _settle_treaties(r, tables, lookups, space, t, final)


@rule
def _grow_and_charge(
    c: Record, r: Record, o: Record, rules: Prescribed, space: Space, step: int, opening: float, living: bool
) -> float:
    """The account after its fee, growth and charges (practice note Q9.20). Also notes the margin.

    The variable funds bear their share of each charge. The fixed account's share counts in the margin, but is not
    taken from it (III(D)(1)).
    """
    path, bases = space.path, space.bases
    months = path[step, Step.MONTH.value] - path[step - 1, Step.MONTH.value]
    fee = min(r.contract_fee * months, opening)
    share = path[step - 1, Step.VARIABLE_SHARE.value]
    variable = (opening - fee) * share * path[step, Step.GROWTH.value]
    fixed = opening * (1 - share) * o.fixed_growth ** int(months)
    account = variable + fixed
    due = _plain(bases, rider_charges(c, r, bases)) * months
    for_riders = min(due, account)
    for_death = _plain(bases, gmdb_base(c, bases)) * r.gmdb_charge * months * for_riders / max(due, TINY)
    asset_charge = (opening - fee) * share * r.account_charge * months
    path[step, Step.CHARGES.value] = fee + asset_charge + for_riders
    if c.standalone:
        path[step, Step.MARGIN.value] = for_riders
    else:
        charges = (for_riders - for_death, for_death, asset_charge + share * (fee + for_riders))
        path[step, Step.MARGIN.value] = margin(o, rules, path, step, opening, charges, living, c.gmdb)
    variable = max(variable - for_riders * (variable / max(account, TINY)), 0.0)
    path[step, Step.VARIABLE_SHARE.value] = variable / (variable + fixed) if variable + fixed > 0 else share
    return float(variable + fixed)


@rule
def _withdraw(
    c: Record, r: Record, bases: Floats, path: Floats, step: int, age: int, months: int, account: float
) -> float:
    """Table III's share of the GMWB, and at least any automatic withdrawal that is within it (III(D)(3), Q9.5).

    Once the account is empty, the whole guarantee is the contractual minimum.
    """
    automatic = r.automatic_withdrawal * months
    due = min(automatic, account)
    if bases[GMWB, 0] > 0:
        due = bases[GMWB, 0] * r.gmwb_rate * months
        if account > 0:
            due = max(due * withdrawal_share(age, path[step, Step.REDUCING.value] > 0), min(due, automatic))
        if not c.gmwb_lifetime:
            due = min(due, bases[GMWB_BALANCE, 0])
            spend_balance(bases, splat(due))
    reduce_bases(c, r, bases, splat(due), splat(share_left(account, due)))
    path[step, Step.WITHDRAWAL.value], path[step, Step.GMWB_COST.value] = due, shortfall(due, account)
    return float(max(account - due, 0.0))


@rule
def _election_rate(
    c: Record,
    rules: Prescribed,
    lookups: Lookups,
    space: Space,
    step: int,
    k: int,
    value: float,
    account: float,
    last_chance: bool,
) -> float:
    """Of a GMIB whose income is worth `value`. Nobody elects who would give up a more valuable benefit."""
    path = space.path
    ratio = lookups.settlement_ratios[c.product, int(c.female), c.issue_age + k // 12]
    covered = account * ratio / max(space.bases[GMIB, 0], TINY) if ratio > 0 else account / max(value, TINY)
    uncovered = max(1 - covered, 0.0) if value > 0 else 0.0
    path[step, Step.GMIB_SHORTFALL.value], path[step, Step.GMIB_COST.value] = uncovered, uncovered * value
    worth = path[step, Step.GMIB_WORTH.value] if rules.for_capital else value
    if uncovered <= SLACK or (not rules.for_capital and value <= account):
        return 0.0
    if max(path[step + 1, Step.GMAB_WORTH.value], path[step + 1, Step.GMWB_WORTH.value]) > worth:
        return 0.0
    if last_chance:
        return rules.last_chance_election
    return float(rules.election_rates[band(value / max(account, TINY) - 1)])


@rule
def _settle_treaties(r: Record, tables: Tables, lookups: Lookups, space: Space, t: int, final: bool) -> float:
    """Empty the step's ledger into the year's sums. Gives recoveries less premiums under individual treaties."""
    net = 0.0
    for position in range(r.first_cover, r.end_cover):
        premiums = tables.covers[position].row
        net += lookups.treaty_signs[premiums] * (space.ledger[0, premiums + 1, 0] - space.ledger[0, premiums, 0])
        for row in (premiums, premiums + 1):
            if final:
                space.treaties[(t + 11) // 12, row] += space.ledger[0, row, 0]
            store(space.ledger, (0, row), 0.0)
    return net


@rule
def _record_bases(c: Record, bases: Floats, path: Floats, step: int) -> None:
    path[step, Step.GMDB_BASE.value] = _plain(bases, gmdb_base(c, bases))
    path[step, Step.GMAB_BASE.value] = bases[GMAB, 0]
    path[step, Step.GMIB_BASE.value] = bases[GMIB, 0]
    path[step, Step.GMWB_BASE.value] = bases[GMWB, 0]


@rule
def _payout(
    c: Record, r: Record, o: Record, tables: Tables, rules: Prescribed, lookups: Lookups, space: Space, steps: int
) -> None:
    """A payout annuity cannot lapse, and its floor is a living benefit. Its amounts are for one contract sold."""
    path, factors = space.path, space.payout_factors
    fill_factors(c, r, tables, factors)
    opening_factor = max(income_factor(factors, ACCOUNT, 0, 1.0), TINY)
    account = path[0, Step.ACCOUNT_VALUE.value]
    level, alive = account / c.variable_funds, 1.0
    floor_share = 1 - c.account_charge / max(12 * r.account_charge, TINY) if r.account_charge > 0 else 0.0
    for step in range(1, steps + 1):
        t = int(path[step, Step.MONTH.value])
        months = t - int(path[step - 1, Step.MONTH.value])
        path[step, Step.VARIABLE_SHARE.value] = 1.0
        charge = account * r.account_charge * months
        charges = (charge * floor_share, 0.0, charge)
        earned = margin(o, rules, path, step, account, charges, c.payout_floor > 0, False)
        level *= path[step, Step.GROWTH.value] * r.payout_discount**months
        paying = 1.0 if t - months < r.certain_months else alive
        alive *= 1 - path[step, Step.DEATH_RATE.value]
        account = c.variable_funds * level * income_factor(factors, ACCOUNT, t, alive) / opening_factor
        payments, floor = c.payment * level * months / 12, c.payout_floor * months / 12
        path[step, Step.ACCOUNT_VALUE.value], path[step, Step.WITHDRAWAL.value] = account, payments * paying
        path[step, Step.CHARGES.value], path[step, Step.MARGIN.value] = charge, earned
        path[step, Step.LIVES.value] = c.count * (1.0 if t < r.certain_months else alive) * (t < c.months_left)
        path[step, Step.EXPECTED_MARGINS.value] = o.kept * c.count * earned
        path[step, Step.EXPECTED_CLAIMS.value] = o.kept * c.count * paying * shortfall(floor, payments)
