"""Works out, once for a chunk of policies, every rate and amount that no scenario affects."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.lib.stride_tricks import sliding_window_view

from ..core.arrays import Bools, Floats, Ints
from ..core.columns import numbers
from ..core.elementary import power
from ..core.mortality import Mortality, MortalityAssumption
from ..core.rates import monthly
from ..core.records import blank, take
from .assumptions import ProductAssumptions
from .block import LifeBlock
from .cash_values import DURATIONS, ISSUE_AGES, nonforfeiture_values
from .layout import FIRST_PRODUCT, PER_PRODUCT, Pattern, Policies, PolicyRecord, Prepared, Row, TreatyRecord, Yearly
from .products import CORRIDOR, Charges, LifeProduct, Term, UniversalLife, WholeLife
from .treaties import TREATY_LINES


@dataclass(frozen=True)
class Cohorts:
    """Lives of one product that share every rate. Each array has a row per cohort."""

    female: Bools
    issue_age: Ints
    issue_year: Ints
    rating: Floats
    risk_class: Ints
    duration: Ints
    """Completed policy years, with a column for each year from now."""

    def rates(self, mortality: Mortality) -> Floats:
        """Look the rates up once for each sex and issue age, and by issue year too if the rates improve."""
        lives = self.female[:, 0], self.issue_age[:, 0], self.issue_year[:, 0]
        rates, _, life = _since_issue(mortality, *lives, int(self.duration.max()) + 1)
        return np.asarray(sliding_window_view(rates, self.duration.shape[1], axis=1)[life, self.duration[:, 0]])

    def by_policy_year(self, listed: tuple[float, ...]) -> Floats:
        """The last entry repeats."""
        return np.take(listed or (0.0,), self.duration, mode="clip")


def prepare(block: LifeBlock, table: pa.Table, detail: bool) -> Prepared:
    holdings = block.holdings(table)
    policies: Policies = blank(PolicyRecord, len(table))
    policies.count = numbers(table, "count")
    policies.face_amount = numbers(table, "face_amount")
    policies.premium = numbers(table, "premium")
    policies.premium_months = (12 // numbers(table, "premiums_a_year")).astype(np.int64)
    policies.increasing = numbers(table, "increasing")
    policies.fixed_account = numbers(table, "fixed_account")
    policies.separate_account = holdings.sum(axis=1)
    policies.loan = numbers(table, "loan")
    policies.guarantee_balance = numbers(table, "guarantee_balance")
    policies.guarantee_fee = numbers(table, "guarantee_premium") / 12
    policies.months_elapsed = block.months_elapsed(table)
    policies.months_left = block.months_left(table)

    # A prepayment funds the policy to its end, whatever the horizon.
    prepaid = any(assumed.premiums.pattern in ("single", "level") for assumed in block.assumptions.values())
    longest = int(policies.months_left.max())
    years = (longest if prepaid else min(longest, block.months)) // 12 + 3
    yearly = np.zeros((len(Yearly) + len(block.treaties), len(table), years))
    filled = 0
    for name, product, rows in block.by_product(table):
        sold = take(policies, rows)
        lives = table.take(rows)
        cohorts, cohort = _cohorts(block, lives, years)
        sold.cohort = filled + cohort
        sold.product[:] = list(block.products).index(name)
        sold.dividend_row = len(Row) + len(TREATY_LINES) * len(block.treaties) + sold.product
        _set_terms(sold, product, block.assumptions[name], lives["issue_age"].to_numpy())
        sold.guarantee_ends *= numbers(lives, "guaranteed") > 0
        policies[rows] = sold
        _set_yearly(yearly[:, filled : filled + len(cohorts.duration)], block, name, cohorts)
        filled += len(cohorts.duration)
    security = opening_values(block, table)[1]
    policies.loan_share = policies.loan / np.where(security > 0, security, 1)

    treaties: TreatyRecord = blank(TreatyRecord, len(block.treaties))
    for position, treaty in enumerate(block.treaties.values()):
        treaties[position].kept_premium = 1 - treaty.allowance
        treaties[position].collected = 1 - treaty.default_margin
        treaties[position].coinsurance = treaty.kind == "coinsurance"
    projection_year = np.maximum(np.arange(block.months + 1) - 1, 0) // 12
    return Prepared(
        policies,
        yearly,
        holdings,
        block.ceded_shares(table),
        treaties,
        np.array(
            [power(1 + block.assumptions[name].expenses.inflation, projection_year) for name in block.products], "f8"
        ),
        FIRST_PRODUCT + PER_PRODUCT * len(block.products),
        block.uniform_deaths,
        detail,
    )


def _lives(table: pa.Table) -> tuple[Bools, Ints, Ints]:
    """Give whether each life is female, its issue age and its issue year."""
    return (
        pc.equal(table["sex"], "F").to_numpy(),
        table["issue_age"].to_numpy(),
        pc.year(table["issue_date"]).to_numpy(),
    )


def _since_issue(
    mortality: Mortality, female: Bools, issue_age: Ints, issue_year: Ints, years: int
) -> tuple[Floats, Ints, Ints]:
    """Give each distinct life's rates by completed years, its first row, and which life each row has."""
    key = (issue_year * bool(mortality.improvement) * 256 + issue_age) * 2 + female
    _, first, life = np.unique(key, return_index=True, return_inverse=True)
    duration = np.arange(years)
    rates = mortality.rates(female[first, None], issue_age[first, None], duration, issue_year[first, None] + duration)
    return rates, first, life


def _cohorts(block: LifeBlock, table: pa.Table, years: int) -> tuple[Cohorts, Ints]:
    """Give the distinct cohorts, and that of each policy."""
    traits: list[Any] = [
        *_lives(table),
        numbers(table, "rating"),
        pc.index_in(table["risk_class"], pa.array(list(block.mortality))).to_numpy(),
        block.months_elapsed(table) // 12,
    ]
    key = np.zeros(len(table), np.int64)
    for trait in traits:
        distinct, code = np.unique(trait, return_inverse=True)
        key = key * len(distinct) + code
    _, first, cohort = np.unique(key, return_index=True, return_inverse=True)
    female, issue_age, issue_year, rating, risk_class, duration = (trait[first, None] for trait in traits)
    return Cohorts(female, issue_age, issue_year, rating, risk_class, duration + np.arange(years)), cohort


def _set_yearly(rates: Floats, block: LifeBlock, name: str, cohorts: Cohorts) -> None:
    product, assumed = block.products[name], block.assumptions[name]

    def rated(scale: MortalityAssumption) -> Floats:
        return np.minimum(cohorts.rates(block.scales[scale]) * cohorts.rating, 1)

    standard = _mortality(block, cohorts)
    mortality = standard * cohorts.rating
    margin = np.take(assumed.lapse.margin, np.arange(rates.shape[2]), mode="clip")
    rates[Yearly.LAPSE] = monthly(np.minimum(cohorts.by_policy_year(assumed.lapse.rates) * (1 + margin), 1))
    rates[Yearly.PREMIUM_EXPENSE] = cohorts.by_policy_year(product.commissions)
    rates[Yearly.PREMIUM_EXPENSE] += assumed.expenses.of_premium * (1 + assumed.expenses.margin)

    if isinstance(product, Term):
        renewals = cohorts.duration - product.level_years
        rates[Yearly.PREMIUM_SHARE] = renewals < 0
        if product.renewal_premiums and (shock := assumed.lapse.shock):
            rates[Yearly.RENEWAL_PREMIUM] = (renewals >= 0) * rated(product.renewal_premiums)
            rates[Yearly.RENEWAL_FEE] = (renewals >= 0) * product.policy_fee
            rates[Yearly.SHOCK_LAPSE] = np.take((0, *shock.rates, 0), renewals + 2, mode="clip")
            mortality *= np.take((1, *shock.mortality), renewals + 1, mode="clip")
    elif isinstance(product, WholeLife):
        rates[Yearly.PREMIUM_SHARE] = cohorts.duration < (product.premium_years or DURATIONS)
        lives = cohorts.female[:, 0], cohorts.issue_age[:, 0], cohorts.issue_year[:, 0]
        values, life = _cash_values(block, name, product, *lives)
        rates[Yearly.CASH_VALUE] = np.nan_to_num(values)[life[:, None], np.minimum(cohorts.duration, DURATIONS - 1)]
        if (dividends := product.dividends) and dividends.mortality:
            saved = np.maximum(cohorts.rates(block.scales[dividends.mortality]) - standard, 0)[:, :-1]
            at_risk = np.maximum(1 - rates[Yearly.CASH_VALUE][:, 1:], 0)
            rates[Yearly.MORTALITY_DIVIDEND][:, :-1] = dividends.mortality_share * saved * at_risk
    else:
        premiums, guarantee = assumed.premiums, product.secondary_guarantee
        rates[Yearly.PREMIUM_SHARE] = cohorts.by_policy_year(premiums.persistency) * (1 + premiums.margin)
        rates[Yearly.SURRENDER_CHARGE] = _surrender_charges(product, cohorts.duration)
        most = rated(product.guaranteed_cost_of_insurance) if product.guaranteed_cost_of_insurance else 1
        rates[Yearly.COST_OF_INSURANCE] = np.minimum(rated(product.cost_of_insurance), most) / 12
        corridor = np.interp(cohorts.issue_age + cohorts.duration, list(CORRIDOR), list(CORRIDOR.values()))
        rates[Yearly.CORRIDOR] = corridor if product.corridor else 1
        if guarantee and guarantee.cost_of_insurance:
            rates[Yearly.GUARANTEE_COST] = rated(guarantee.cost_of_insurance) / 12

    mortality = np.minimum(mortality, 1)
    rates[Yearly.DEATH] = mortality / 12 if block.uniform_deaths else monthly(mortality)
    for column, treaty in enumerate(block.treaties.values(), len(Yearly)):
        if treaty.rates and name in treaty.products:
            rates[column] = rated(treaty.rates) / 12


def _mortality(block: LifeBlock, cohorts: Cohorts) -> Floats:
    rates = np.zeros(cohorts.duration.shape)
    for position, mortality in enumerate(block.mortality.values()):
        if len(rows := np.flatnonzero(cohorts.risk_class == position)):
            rates[rows] = Cohorts(*(trait[rows] for trait in vars(cohorts).values())).rates(mortality)
    return rates


def _cash_values(
    block: LifeBlock, name: str, product: WholeLife, female: Bools, issue_age: Ints, issue_year: Ints
) -> tuple[Floats, Ints]:
    """Give the values of each distinct life by completed years, and which of them each life is."""
    if product.cash_values.mortality is None:
        return block.cash_value_tables[name].factors.reshape(-1, DURATIONS), female * ISSUE_AGES + issue_age
    rates, first, life = _since_issue(
        block.scales[product.cash_values.mortality], female, issue_age, issue_year, DURATIONS
    )
    return nonforfeiture_values(product, issue_age[first], rates), life


def _surrender_charges(product: UniversalLife, duration: Ints) -> Floats:
    return np.asarray(np.take((*product.surrender_charges_per_thousand, 0), duration, mode="clip") / 1000)


def _growth(annual: float) -> float:
    return float(power(1 + annual, 1 / 12))


def _set_terms(sold: Policies, product: LifeProduct, assumed: ProductAssumptions, issue_age: Ints) -> None:
    def monthly_fee(charges: Charges) -> Floats:
        return np.asarray((charges.policy_fee + charges.per_thousand * sold.face_amount / 1000) / 12)

    expenses = assumed.expenses
    loaded = 1 + expenses.margin
    sold.maintenance = loaded * (expenses.per_policy + expenses.per_thousand * sold.face_amount / 1000) / 12
    sold.per_death[:] = loaded * expenses.per_death
    sold.per_lapse[:] = loaded * expenses.per_lapse
    sold.of_account[:] = loaded * expenses.of_account / 12
    if isinstance(product, WholeLife):
        sold.endows[:] = True
        sold.skips_dividend[:] = bool(product.dividends and product.dividends.next_held_apart)
    if not isinstance(product, Term) and (loans := product.loans):
        sold.has_loans = (sold.loan > 0) | (assumed.loans is not None)
        sold.loan_rate[:] = _growth(loans.rate) - 1
        sold.loan_has_own_rate[:] = loans.credited_rate is not None
        sold.loan_credited[:] = _growth(loans.credited_rate or 0) - 1
        if assumed.loans:
            sold.final_loan_share[:] = assumed.loans.share
            sold.loan_grading[:] = 1 / (12 * assumed.loans.years)
    if isinstance(product, UniversalLife):
        sharing = assumed.revenue_sharing
        sold.universal[:] = True
        sold.pattern[:] = Pattern[assumed.premiums.pattern.upper()]
        sold.premium_load[:] = product.premium_load
        sold.fee = monthly_fee(product)
        sold.account_charge[:] = product.account_charge / 12
        sold.withdrawal_rate[:] = assumed.withdrawal_rate / 12
        sold.guaranteed_growth[:] = _growth(product.crediting.guaranteed)
        sold.revenue_sharing[:] = (sharing.guaranteed + sharing.not_guaranteed * (1 - sharing.margin)) / 12
        if guarantee := product.secondary_guarantee:
            sold.guarantee_ends = 12 * (min(guarantee.until_age, product.maturity_age) - issue_age)
            sold.guarantee_load[:] = guarantee.premium_load
            sold.guarantee_growth[:] = _growth(guarantee.interest)
            sold.guarantee_fee += monthly_fee(guarantee)
            sold.on_guarantee[:] = assumed.lapse.on_guarantee


def opening_values(block: LifeBlock, table: pa.Table) -> tuple[Floats, Floats]:
    """Give one policy's cash surrender value at the valuation date before any loan, and what a loan is a share of."""
    face, fixed = numbers(table, "face_amount"), numbers(table, "fixed_account")
    years, months = np.divmod(block.months_elapsed(table), 12)
    tabular, charge = np.zeros((2, len(table)))
    for name, product, rows in block.by_product(table):
        if isinstance(product, WholeLife):
            values, life = _cash_values(block, name, product, *_lives(table.take(rows)))
            start, end = values[life, years[rows]], values[life, years[rows] + 1]
            tabular[rows] = face[rows] * (start + (end - start) * months[rows] / 12)
        elif isinstance(product, UniversalLife):
            charge[rows] = face[rows] * _surrender_charges(product, years[rows])
    account = fixed + block.holdings(table).sum(axis=1)
    return tabular + np.maximum(account - charge, 0), tabular + fixed
