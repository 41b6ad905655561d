"""A block of life policies: the terms, assumptions and tables that they are valued on, and the table that lists them.

The table is checked and clean. It has these columns, with no nulls:

    contract_id, product, segment, risk_class           text
    issue_date, issue_age, sex                          date32, int64, "M" or "F"
    count, face_amount, rating, premiums_a_year         float64; amounts are per policy
    increasing                                          bool: the death benefit is the face amount plus the account
    guaranteed                                          bool: the policy has its product's secondary guarantee

It may have `fund_<name>` and the columns of AMOUNTS, which are 0 when null or absent, and `ceded_<treaty>`.
"""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Bools, Floats, Ints
from ..core.columns import numbers
from ..core.funds import Fund
from ..core.mortality import Mortality, MortalityAssumption
from .assumptions import ProductAssumptions
from .cash_values import CashValueTable
from .products import LifeProduct, Term, UniversalLife, WholeLife, declared_rate
from .treaties import Treaty

AMOUNTS = ("premium", "fixed_account", "loan", "guarantee_balance", "guarantee_premium")


@dataclass(frozen=True)
class LifeBlock:
    valuation_date: datetime.date
    months: int
    products: dict[str, LifeProduct]
    assumptions: dict[str, ProductAssumptions]
    """By product."""
    mortality: dict[str, Mortality]
    """By risk class, margin included."""
    funds: dict[str, Fund]
    treaties: dict[str, Treaty]
    scales: dict[MortalityAssumption, Mortality]
    """Every scale of rates that a product or treaty names, loaded."""
    cash_value_tables: dict[str, CashValueTable]
    """By product."""
    uniform_deaths: bool = False
    """Deaths are spread evenly over a policy year, rather than at a constant force."""

    def follows_earned_rate(self, product: str) -> bool:
        declared = declared_rate(self.products[product])
        return declared is not None and declared.spread is not None

    def needs_scenarios(self, name: str) -> bool:
        """False when one projection serves every scenario: at most its dividends vary, and those linearly."""
        product = self.products[name]
        if declared_rate(product) and self.assumptions[name].lapse.dynamic:
            return True
        if isinstance(product, UniversalLife):
            return product.variable or self.follows_earned_rate(name)
        coinsured = any(name in treaty.products for treaty in self.treaties.values() if treaty.kind == "coinsurance")
        return coinsured and self.follows_earned_rate(name)

    def by_product(self, table: pa.Table) -> Iterator[tuple[str, LifeProduct, Ints]]:
        """Each product that the table has, with its rows."""
        which = pc.index_in(table["product"], pa.array(list(self.products))).to_numpy()
        for position, (name, product) in enumerate(self.products.items()):
            if len(rows := np.flatnonzero(which == position)):
                yield name, product, rows

    def months_elapsed(self, table: pa.Table) -> Ints:
        issued = 12 * pc.year(table["issue_date"]).to_numpy() + pc.month(table["issue_date"]).to_numpy()
        return np.asarray(12 * self.valuation_date.year + self.valuation_date.month - issued)

    def months_left(self, table: pa.Table) -> Ints:
        years, issue_age = np.zeros(len(table), np.int64), table["issue_age"].to_numpy()
        for _, product, rows in self.by_product(table):
            years[rows] = 0 if product.maturity_age is None else product.maturity_age - issue_age[rows]
            if isinstance(product, Term):
                years[rows] = np.maximum(years[rows], product.level_years)
        return np.asarray(12 * years - self.months_elapsed(table))

    def holdings(self, table: pa.Table) -> Floats:
        """Policy × fund."""
        columns = [numbers(table, f"fund_{name}") for name in self.funds]
        return np.ascontiguousarray(np.reshape(columns, (len(columns), len(table))).T)

    def ceded_shares(self, table: pa.Table) -> Floats:
        """Policy × treaty."""
        face, shares = numbers(table, "face_amount"), np.zeros((len(table), len(self.treaties)))
        for column, (name, treaty) in enumerate(self.treaties.items()):
            stated = numbers(table, f"ceded_{name}", np.nan)
            by_terms = treaty.share * np.maximum(face - treaty.retention, 0) / face
            shares[:, column] = among(table, "product", treaty.products) * np.where(np.isnan(stated), by_terms, stated)
        return shares


def among(table: pa.Table, column: str, names: tuple[str, ...] | list[str]) -> Bools:
    return np.asarray(pc.is_in(table[column], pa.array(names, pa.string())).to_numpy())


def scales_of(product: LifeProduct) -> list[MortalityAssumption]:
    if isinstance(product, Term):
        scales = [product.renewal_premiums]
    elif isinstance(product, WholeLife):
        scales = [product.cash_values.mortality, product.dividends.mortality if product.dividends else None]
    else:
        guarantee = product.secondary_guarantee
        scales = [product.cost_of_insurance, product.guaranteed_cost_of_insurance]
        scales.append(guarantee.cost_of_insurance if guarantee else None)
    return [scale for scale in scales if scale]
