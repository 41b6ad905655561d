"""What contract holders do on the company's assumptions: withdraw, elect and lapse."""

from ..core.arrays import Floats
from ..core.compiled import rule
from ..core.lanes import Lanes, fma, load, maximum, minimum, splat, where
from .guarantees import GMAB, GMIB, GMWB, GMWB_BALANCE, GMWB_RATE, Record, get, gmdb_base
from .riders.benefit_base import dynamic_multiplier
from .tables import LAST_AGE, Tables


@rule
def gmwb_withdrawal(c: Record, r: Record, bases: Floats, account: Lanes) -> Lanes:
    """Once the account is empty there is nothing to gain by taking less than the guarantee."""
    due = get(bases, GMWB) * (get(bases, GMWB_RATE) if r.prescribed else splat(r.gmwb_rate))
    if r.automatic_withdrawal > 0:
        due = where(account > 0.0, minimum(due, r.automatic_withdrawal), due)
    elif r.gmwb_utilization < 1:
        due = where(account > 0.0, due * r.gmwb_utilization, due)
    if not c.gmwb_lifetime:
        due = minimum(due, get(bases, GMWB_BALANCE))
    return due


@rule
def income_value(c: Record, r: Record, tables: Tables, market: Floats, bases: Floats, t: int, k: int) -> Lanes:
    """The cost of the GMIB's income if elected now: yearly in advance, certain and then for life."""
    duration = k // 12
    age = c.issue_age + duration
    v = load(market, (t, r.annuity_series))
    survival, curve = tables.annuitant_survival, tables.annuity_discounts[r.annuity_curve, t]
    annuity = splat(0.0)
    for year in range(LAST_AGE - age, c.gmib_certain_years - 1, -1):
        annuity = fma(annuity, v * (curve[year] * survival[r.annuitant_row + duration + year]), 1.0)
    reaches_life_part = 1.0
    for year in range(min(c.gmib_certain_years, LAST_AGE - age)):
        reaches_life_part *= survival[r.annuitant_row + duration + year]
    annuity *= reaches_life_part
    for year in range(c.gmib_certain_years - 1, -1, -1):
        annuity = fma(annuity, v * curve[year], 1.0)
    return get(bases, GMIB) * tables.purchase_rates[c.product, int(c.female), age] * annuity


@rule
def election_rate(r: Record, tables: Tables, value: Lanes, account: Lanes, last_chance: bool) -> Lanes:
    if last_chance:
        return where(value > account, r.gmib_last_chance, 0.0)
    rate = splat(0.0)
    for band in range(r.first_band, r.end_band):
        rate = where(value > account * tables.election_bands[band, 0], tables.election_bands[band, 1], rate)
    return rate


@rule
def lapse_multiplier(c: Record, r: Record, bases: Floats, k: int, per_account: Lanes) -> Lanes:
    """The guarantee is the largest living benefit in force, or failing that the death benefit."""
    lasting = c.gmwb_lifetime or k < r.gmab_ends or k < r.gmib_ends
    if lasting:
        guarantee = splat(0.0)
        if c.gmwb:
            guarantee = get(bases, GMWB if c.gmwb_lifetime else GMWB_BALANCE)
        if c.gmab:
            guarantee = maximum(guarantee, get(bases, GMAB))
        if c.gmib:
            guarantee = maximum(guarantee, get(bases, GMIB))
    elif c.gmwb:
        guarantee = where(get(bases, GMWB_BALANCE) > 0.0, get(bases, GMWB_BALANCE), gmdb_base(c, bases))
    elif c.gmdb:
        guarantee = gmdb_base(c, bases)
    else:
        return splat(1.0)
    multiplier = dynamic_multiplier(
        guarantee * per_account, r.lapse_slope, r.lapse_threshold, r.lapse_floor, r.lapse_cap
    )
    if lasting or c.gmdb:
        return multiplier
    return where(get(bases, GMWB_BALANCE) > 0.0, multiplier, 1.0)
