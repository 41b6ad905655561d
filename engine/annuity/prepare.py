"""Works out, once for a chunk of contracts, everything that no scenario affects."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.elementary import power
from ..core.funds import RevenueSharing
from ..core.lanes import TINY
from ..core.mortality import Mortality
from ..core.rates import monthly
from ..core.records import blank
from .account import fill_baskets
from .block import Block
from .contract import Contracts, Terms, attained_age
from .lines import Row
from .lives import AGES, LAST_AGE, rates_by_policy_year
from .payout import FOR_ACCOUNT, FOR_RESERVE, opening_factors, set_payout_terms
from .posting import RiderCover
from .riders import gmib, gmwb
from .tables import Tables


@dataclass(frozen=True)
class Prepared:
    terms: Terms
    tables: Tables
    covers: RiderCover
    rows: int
    """The kernel's ledger has this many rows: those of `Row`, then the two kinds below."""
    treaty_rows: dict[str, int]
    """Each rider treaty has a row for its premiums, and the next for its claims."""
    revenue_rows: dict[int, RevenueSharing]
    """Each of these rows holds the variable funds that earn one rate of revenue sharing."""
    annuity_interest: list[tuple[str | float, float]]
    """These are the interest and spread that GMIBs are priced at. Their discounts follow the funds in the market."""


def prepare(block: Block, contracts: Contracts, detail: bool = False) -> Prepared:
    """This also completes `contracts`: a payout annuity with no stated payment gets the one that its funds buy."""
    terms = contracts.terms
    sold = {name: np.flatnonzero(terms.product == position) for position, name in enumerate(block.products)}
    rows = len(Row) if detail else int(Row.GROWTH)
    rider_treaties = [name for name, cover in block.covers.items() if cover.riders]
    treaty_rows = {name: rows + 2 * position for position, name in enumerate(rider_treaties)}
    rows += 2 * len(treaty_rows)

    sharing_rows: dict[RevenueSharing, int] = {}
    for name, product in block.products.items():
        assumed = block.assumptions[name]
        terms.monthly_expense_rate[sold[name]] = assumed.expenses.of_account / 12
        if assumed.revenue_sharing != RevenueSharing() and not product.standalone:
            terms.revenue_row[sold[name]] = sharing_rows.setdefault(assumed.revenue_sharing, rows + len(sharing_rows))
        if product.payout:
            set_payout_terms(contracts, sold[name], product.payout, block.fund_expenses)

    products = block.products.values()
    held_funds, held_amounts = fill_baskets(contracts)
    annuity_interest, annuity_discounts = _annuity_interest(block, terms, sold)
    tables = Tables(
        held_funds,
        held_amounts,
        mortality=death_rates(terms, block.years, ((block.decrements[name].mortality, sold[name]) for name in sold)),
        annuitant_survival=_annuitant_survival(block, terms, sold),
        surrender_charges=np.array([product.surrender_charge(np.arange(AGES)) for product in products]),
        unit_costs=_unit_costs(block),
        purchase_rates=gmib.purchase_rates(product.gmib.purchase_rates if product.gmib else 0 for product in products),
        withdrawal_rates=gmwb.offered_rates(product.gmwb for product in products),
        annuity_discounts=annuity_discounts,
    )
    if (unstated := terms.payout & (terms.payment == 0)).any():
        price = np.maximum(opening_factors(terms, tables)[FOR_ACCOUNT], TINY)
        terms.payment[unstated] = (terms.variable_funds / price)[unstated]
    covers = _rider_covers(block, terms, sold, treaty_rows)
    revenue_rows = {row: sharing for sharing, row in sharing_rows.items()}
    return Prepared(terms, tables, covers, rows + len(sharing_rows), treaty_rows, revenue_rows, annuity_interest)


def working_reserves(block: Block, contracts: Contracts) -> Floats:
    """Give each row's cash value on the valuation date, or for a payout annuity the present value of its income."""
    terms = contracts.terms
    if not terms.payout.any():
        return contracts.cash_value
    factors = opening_factors(terms, prepare(block, contracts).tables)
    return np.asarray(contracts.cash_value + terms.count * terms.payment * factors[FOR_RESERVE])


def death_rates(terms: Terms, years: int, tables: Iterable[tuple[Mortality, Ints]]) -> Floats:
    """Tabulate monthly rates of death, and point each life to its own. Each table comes with the rows that use it."""
    parts = [np.zeros(0)]
    for mortality, rows in tables:
        if len(rows):
            annual, first = rates_by_policy_year(mortality, terms.life[rows], terms.months_elapsed[rows], years + 1)
            terms.life.mortality_row[rows] = first + sum(map(len, parts))
            parts.append(monthly(annual))
    return np.concatenate(parts)


def _annuitant_survival(block: Block, terms: Terms, sold: dict[str, Ints]) -> Floats:
    parts, ages = [np.zeros(0)], attained_age(terms)
    for name, product in block.products.items():
        if len(rows := sold[name]) and (product.gmib or product.payout):
            years = max(LAST_AGE, int(terms.maturity_age[rows].max())) + 1 - int(ages[rows].min())
            table = block.decrements[name].annuitant
            annual, first = rates_by_policy_year(table, terms.life[rows], terms.months_elapsed[rows], years)
            terms.life.annuitant_row[rows] = first + sum(map(len, parts))
            parts.append(1 - (monthly(annual) if product.payout else annual))
    return np.concatenate(parts)


def _unit_costs(block: Block) -> Floats:
    projection_year = np.arange(block.months) // 12
    costs = np.zeros((len(block.products), block.months + 1))
    for position, name in enumerate(block.products):
        expenses = block.assumptions[name].expenses
        costs[position, 1:] = expenses.per_contract / 12 * power(1 + expenses.inflation, projection_year)
    return costs


def _annuity_interest(
    block: Block, terms: Terms, sold: dict[str, Ints]
) -> tuple[list[tuple[str | float, float]], Floats]:
    """List the rates that GMIBs are priced at, with the swap curve's discounts, and point each GMIB to its own."""
    series: dict[tuple[str | float, float], int] = {}
    curves = [np.ones((block.months + 1, AGES))]
    for name, product in block.products.items():
        if product.gmib and (election := block.assumptions[name].gmib_election):
            interest = (election.interest, election.spread)
            terms.annuity_series[sold[name]] = series.setdefault(interest, len(block.funds) + len(series))
            if election.interest == "swap":
                assert block.swap_curve
                terms.annuity_curve[sold[name]] = len(curves)
                expected = block.swap_curve.expected(np.arange(block.months + 1) / 12, AGES)
                curves.append(1 / (1 + expected + election.spread))
    return list(series), np.array(curves)


def _rider_covers(block: Block, terms: Terms, sold: dict[str, Ints], treaty_rows: dict[str, int]) -> RiderCover:
    """List the rider treaties of each product in turn, and tell each contract where its own lie."""
    records: RiderCover = blank(RiderCover, len(block.products) * len(treaty_rows))
    used = 0
    for name, product in block.products.items():
        terms.first_cover[sold[name]] = used
        for treaty, cover in block.covers_of(name).items():
            riders = set(cover.riders or ()) & set(product.riders)
            if cover.premium and riders:
                record = records[used]
                record.share = cover.share
                record.limit = np.inf if cover.contract_limit is None else cover.contract_limit
                record.of_base = cover.premium.of_base / 12
                record.of_account = cover.premium.of_account / 12
                record.of_charges = cover.premium.of_charges
                record.row = treaty_rows[treaty]
                record.pays[[Row[f"{rider.upper()}_CLAIMS"] for rider in riders]] = 1
                used += 1
        terms.end_cover[sold[name]] = used
    return records
