"""Works out, once for a chunk of contracts, everything that no scenario affects."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.elementary import power
from ..core.mortality import Mortality
from .assumptions import RevenueSharing
from .block import Block
from .contract import NEVER, Contracts, Terms, surrender_charge
from .lines import Row
from .payout import ACCOUNT, opening_factors
from .products import RIDERS
from .riders.benefit_base import TINY
from .tables import AGES, COVER, LAST_AGE, RATES, Tables


@dataclass(frozen=True)
class Cohort:
    """A part of each of some contracts, projected as a contract of its own (VM-21 Section 6.C.5)."""

    contracts: Ints
    weights: Floats
    starts: Ints
    """The policy month of the first withdrawal."""


@dataclass(frozen=True)
class Prepared:
    terms: Terms
    rates: Terms
    tables: Tables
    rows: int
    """Of the kernel's ledger: those of `Row`, then the two kinds below."""
    revenue_rows: dict[int, RevenueSharing]
    """Rows of variable funds, with the revenue sharing that they earn."""
    treaty_rows: dict[str, int]
    annuity_interest: list[tuple[str | float, float]]
    """The interest and spread of each GMIB annuity basis. Their discount factors follow the funds in the market."""
    cohorts: tuple[Cohort, ...] = ()
    """In the prescribed projection. Each contract's weights add up to 1."""

    def records(self) -> Iterator[tuple[Terms, Terms]]:
        """The terms and rates to project, a cohort at a time so that memory does not grow with their number."""
        if not self.cohorts:
            yield self.terms, self.rates
        for cohort in self.cohorts:
            terms, rates = self.terms.take(cohort.contracts), self.rates.take(cohort.contracts)
            terms["count"] *= cohort.weights
            rates["gmwb_starts"] = cohort.starts
            rates["gmwb_rolls_until"] = np.minimum(rates["gmwb_rolls_until"], cohort.starts - 1)
            yield terms, rates


def monthly(annual: Floats) -> Floats:
    """A decrement rate."""
    return np.asarray(1 - power(1 - annual, 1 / 12))


def prepare(block: Block, contracts: Contracts, detail: bool = False) -> Prepared:
    """Also completes `contracts`: a payout annuity with no stated payment gets the one that its funds buy."""
    terms = contracts.terms
    rates = _contract_rates(terms)
    held_funds, held_amounts = _hold(contracts, rates)
    mortality, annuitant_survival = _mortality(block, contracts, rates)

    rows = len(Row) if detail else int(Row.GROWTH)
    treaty_rows = {name: rows + 2 * n for n, name in enumerate(n for n, c in block.covers.items() if c.riders)}
    rows += 2 * len(treaty_rows)
    sharing_rows: dict[RevenueSharing, int] = {}
    annuity_series: dict[tuple[str | float, float], int] = {}
    curves = [np.ones((block.months + 1, AGES))]
    bands: list[tuple[float, float]] = []
    covers: list[tuple[object, ...]] = []
    for position, (name, product) in enumerate(block.products.items()):
        assumed = block.assumptions[name]
        own: dict[str, float] = {
            "expense_rate": assumed.expenses.of_account / 12,
            "withdrawal_rate": assumed.withdrawal_rate / 12,
            "gmwb_utilization": assumed.gmwb_utilization,
            "gmdb_needs_premium": bool(product.gmdb and product.gmdb.needs_premium),
        }
        if dynamic := assumed.lapse.dynamic:
            own |= {f"lapse_{key}": value for key, value in dynamic if key != "on"}
            own |= {"dynamic_lapse": True, "annual_lapse": dynamic.on == "annual"}
        if assumed.revenue_sharing != RevenueSharing() and not product.standalone:
            own["revenue_row"] = sharing_rows.setdefault(assumed.revenue_sharing, rows + len(sharing_rows))
        if product.gmib and (election := assumed.gmib_election):
            series = len(block.funds) + len(annuity_series)
            own["annuity_series"] = annuity_series.setdefault((election.interest, election.spread), series)
            if election.interest == "swap":
                assert block.swap_curve
                own["annuity_curve"] = len(curves)
                expected = block.swap_curve.expected(np.arange(block.months + 1) / 12, AGES)
                curves.append(1 / (1 + expected + election.spread))
            own |= {"gmib_last_chance": election.last_chance, "first_band": len(bands)}
            bands += zip(election.moneyness, election.rates, strict=True)
            own["end_band"] = len(bands)
        own["first_cover"] = len(covers)
        covers += _covers_of(block, name, treaty_rows)
        own["end_cover"] = len(covers)
        chosen = np.flatnonzero(terms["product"] == position)
        for key, value in own.items():
            rates[key][chosen] = value
        if product.payout:
            _set_payout(block, name, contracts, rates, chosen)
    rates["withdrawal_rate"] *= ~terms["gmwb"]
    rates["gmdb_needs_premium"] &= terms["gmdb"]

    tables = Tables(
        held_funds,
        held_amounts,
        mortality,
        annuitant_survival,
        *_product_tables(block),
        annuity_discounts=np.array(curves),
        election_bands=np.array(bands, dtype=np.float64).reshape(-1, 2),
        covers=np.array(covers, dtype=COVER),
        detail=detail,
    )
    if (unstated := terms["payout"] & (terms["payment"] == 0)).any():
        price = np.maximum(opening_factors(terms, rates, tables)[ACCOUNT], TINY)
        terms["payment"][unstated] = (terms["variable_funds"] / price)[unstated]
    revenue_rows = {row: sharing for sharing, row in sharing_rows.items()}
    return Prepared(terms, rates, tables, rows + len(sharing_rows), revenue_rows, treaty_rows, list(annuity_series))


def _contract_rates(terms: Terms) -> Terms:
    def month_of_age(age: Ints) -> Ints:
        return np.asarray(12 * (age - terms["issue_age"]))

    rates = np.zeros(len(terms), RATES)
    for name in ("account_charge", "contract_fee", "trail_commission", "gmwb_rate", "automatic_withdrawal"):
        rates[name] = terms[name] / 12
    rates["fixed_growth"] = power(1 + terms["credited_rate"], 1 / 12)
    rates["charged_share"] = 1 - terms["free_withdrawal"]
    rates["premium"] = terms["recurring_premium"] / 12
    rates["premiums_until"] = np.where(terms["recurring_premium"] > 0, month_of_age(terms["premium_until_age"]), 0)
    rates["trail_starts"] = np.where(terms["trail_commission"] > 0, 12 * terms["trail_start_year"] - 11, 12 * NEVER)
    rates["gmwb_starts"] = np.where(terms["gmwb"], month_of_age(terms["gmwb_start_age"]) + 1, 12 * NEVER)
    rates["gmab_ends"] = terms["gmab"] * 12 * np.where(terms["gmab_renew"], NEVER, terms["gmab_term_years"])
    rates["gmib_ends"] = terms["gmib"] * month_of_age(terms["gmib_last_age"])
    for rider in RIDERS:
        rates[f"{rider}_charge"] = terms[f"{rider}_charge"] / 12
        rates[f"{rider}_growth"] = power(1 + terms[f"{rider}_rollup"], 1 / 12)
        rates[f"{rider}_rolls_until"] = (terms[f"{rider}_rollup"] > 0) * month_of_age(terms[f"{rider}_until_age"])
    rates["gmwb_rolls_until"] = np.minimum(rates["gmwb_rolls_until"], rates["gmwb_starts"] - 1)
    return rates


def _hold(contracts: Contracts, rates: Terms) -> tuple[Ints, Floats]:
    """Money that reaches an empty account is spread evenly over the funds, or goes to the fixed account if none."""
    terms, holdings = contracts.terms, contracts.holdings
    empty = terms["variable_funds"] + terms["fixed_account"] == 0
    rates["opening_units"] = ~empty
    rates["fixed_basket"] = terms["fixed_account"] if holdings.shape[1] else np.where(empty, 1, terms["fixed_account"])
    basket = np.where(empty[:, None], 1.0, holdings)
    contract, fund = np.nonzero(basket)
    edges = np.searchsorted(contract, np.arange(len(terms) + 1))
    rates["first_holding"], rates["end_holding"] = edges[:-1], edges[1:]
    return np.ascontiguousarray(fund), basket[contract, fund]


def _mortality(block: Block, contracts: Contracts, rates: Terms) -> tuple[Floats, Floats]:
    deaths, survival = [np.zeros(0)], [np.zeros(0)]
    for position, (name, product) in enumerate(block.products.items()):
        chosen = np.flatnonzero(contracts.terms["product"] == position)
        if not len(chosen):
            continue
        terms = contracts.terms[chosen]
        annual, rows = by_generation(block.decrements[name].mortality, terms, block.years + 1)
        rates["mortality_row"][chosen] = rows + sum(map(len, deaths))
        deaths.append(monthly(annual))
        if product.gmib or product.payout:
            youngest = int((terms["issue_age"] + terms["months_elapsed"] // 12).min())
            years = max(LAST_AGE, int(terms["maturity_age"].max())) + 1 - youngest
            annual, rows = by_generation(block.decrements[name].annuitant, terms, years)
            rates["annuitant_row"][chosen] = rows + sum(map(len, survival))
            survival.append(1 - (monthly(annual) if product.payout else annual))
    return np.concatenate(deaths), np.concatenate(survival)


def by_generation(mortality: Mortality, terms: Terms, years: int) -> tuple[Floats, Ints]:
    """Annual rates for so many policy years from today, and where each contract's duration 0 would lie in them."""
    duration = terms["months_elapsed"] // 12
    issue_year = terms["issue_year"] if mortality.improvement else 0
    key = ((issue_year * 256 + terms["issue_age"]) * 256 + duration) * 2 + terms["female"]
    _, first, cohort = np.unique(key, return_index=True, return_inverse=True)
    female, issue_age, issued = (terms[name][first, None] for name in ("female", "issue_age", "issue_year"))
    durations = duration[first, None] + np.arange(years)
    return mortality.rates(female, issue_age, durations, issued + durations).ravel(), cohort * years - duration


def _product_tables(block: Block) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    every = np.arange(AGES)
    projection_year = (np.arange(block.months + 1) - 1) // 12
    lapse_rates, surrender_charges = np.zeros((2, len(block.products), AGES))
    unit_costs = np.zeros((len(block.products), block.months + 1))
    purchase_rates = np.zeros((len(block.products), 2, AGES))
    for position, (name, product) in enumerate(block.products.items()):
        lapse, expenses = block.assumptions[name].lapse, block.assumptions[name].expenses
        lapse_rates[position] = np.minimum(np.take(lapse.rates, every, mode="clip") * lapse.multiplier, 1)
        surrender_charges[position] = surrender_charge(product, every)
        unit_costs[position, 1:] = expenses.per_contract / 12 * power(1 + expenses.inflation, projection_year[1:])
        if product.gmib:
            purchase_rates[position] = [product.gmib.purchase_rate(female, every) for female in (False, True)]
    return monthly(lapse_rates), lapse_rates, surrender_charges, unit_costs, purchase_rates


def _covers_of(block: Block, product: str, treaty_rows: dict[str, int]) -> list[tuple[object, ...]]:
    records: list[tuple[object, ...]] = []
    for name, cover in block.covers.items():
        riders = [rider in (cover.riders or ()) and rider in block.products[product].riders for rider in RIDERS]
        if cover.covers(product) and cover.premium and any(riders):
            limit = np.inf if cover.contract_limit is None else cover.contract_limit
            premium = (cover.premium.of_base / 12, cover.premium.of_account / 12, cover.premium.of_charges)
            records.append((cover.share, limit, *premium, treaty_rows[name], riders))
    return records


def _set_payout(block: Block, name: str, contracts: Contracts, rates: Terms, chosen: Ints) -> None:
    payout = block.products[name].payout
    assert payout
    terms = contracts.terms[chosen]
    charge = terms["account_charge"] + payout.charge
    expenses = np.array([fund.expense for fund in block.funds.values()])
    fund_expense = (contracts.holdings[chosen] * expenses).sum(axis=1) / terms["variable_funds"]
    # Working reserve: payments grow at the valuation rate less asset charges, and are discounted at that rate.
    net = (1 + payout.valuation_rate - charge - fund_expense) / (1 + payout.valuation_rate)
    rates["account_charge"][chosen] = charge / 12
    rates["payout_discount"][chosen] = (1 + payout.assumed_rate) ** (-1 / 12)
    rates["reserve_discount"][chosen] = power(net / (1 + payout.assumed_rate), 1 / 12)
    rates["certain_months"][chosen] = 12 * payout.certain_years - terms["months_elapsed"]
