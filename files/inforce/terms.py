"""Checks each contract of the in-force file against the terms of its product."""

import datetime
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.lib.recfunctions import assign_fields_by_name

from ...engine.annuity.contract import AMOUNTS, OVERRIDES, join_terms
from ...engine.annuity.lives import LifeRecord, age_after, age_in, next_anniversary
from ...engine.annuity.products import RIDERS, Product
from ...engine.annuity.riders.gmib import rates_by_sex
from ...engine.core.arrays import Bools, Floats, Ints
from ...engine.core.rates import first_age
from ...engine.core.records import Record, blank
from ..tables import Sheet, quoted

# Few enough that their terms stay in the processor's cache.
_ROWS_AT_ONCE = 16_384
_PAYOUT_ONLY = ("payment", "payout_floor")
_PAYOUT_TAKES = (*_PAYOUT_ONLY, "account_charge", "maturity_age", "premium")


class _RiderFacts(Protocol):
    elected: Bools
    ended: Bools
    tracks_premium: Bools


class _GmdbFacts(_RiderFacts, Protocol):
    has_two_bases: Bools


class _GmibFacts(_RiderFacts, Protocol):
    opens: Ints
    ends: Ints


class _GmwbFacts(_RiderFacts, Protocol):
    lifetime: Bools
    has_own_rate: Bools
    starts: Ints
    rate: Floats


class _Facts(Record, Protocol):
    """The fields of the engine's contract record that are checked, and so are kept for the whole file."""

    life: LifeRecord[Ints, Bools]
    months_elapsed: Ints
    months_left: Ints
    maturity_age: Ints
    variable_funds: Floats
    credited_rate: Floats
    guaranteed_rate: Floats
    withdrawals_started: Bools
    gmdb: _GmdbFacts
    gmab: _RiderFacts
    gmib: _GmibFacts
    gmwb: _GmwbFacts


def check_terms(
    sheet: Sheet,
    table: pa.Table,
    products: Mapping[str, Product],
    funds: Iterable[str],
    valuation_date: datetime.date,
    youngest_age: Mapping[str, tuple[int, int]],
) -> Floats:
    """Returns each row's cash surrender value. `table` has nulls where `sheet` has faults."""
    checks = _Checks(sheet, table, products)
    cash_values = checks.join(list(funds), valuation_date)
    checks.ignored_cells()
    checks.rates()
    checks.ages(valuation_date, youngest_age)
    checks.benefit_bases()
    checks.two_bases()
    checks.payouts()
    checks.income_rates()
    return cash_values


class _Checks:
    def __init__(self, sheet: Sheet, table: pa.Table, products: Mapping[str, Product]) -> None:
        self.sheet, self.table, self.products = sheet, table, products
        self.names = list(products)
        self.which: Ints = pc.index_in(table["product"], pa.array(self.names, pa.string())).fill_null(-1).to_numpy()
        self.joined: Bools = (self.which >= 0) & table["issue_age"].is_valid().to_numpy()
        self.joined &= table["sex"].is_valid().to_numpy()
        self.terms: _Facts = blank(_Facts, len(table))

    def join(self, funds: list[str], valuation_date: datetime.date) -> Floats:
        """The terms come from the engine's own code, so that what is checked is what will be valued."""
        cash_values = np.zeros(len(self.table))
        for start in range(0, len(self.table), _ROWS_AT_ONCE):
            run = slice(start, start + _ROWS_AT_ONCE)
            if (sound := self.joined[run]).any():
                rows = self.table[run] if sound.all() else self.table[run].filter(sound)
                contracts = join_terms(rows, self.products, funds, valuation_date)
                cash_values[run][sound] = contracts.cash_value
                facts = blank(_Facts, len(rows))
                assign_fields_by_name(facts, cast(Any, contracts.terms))
                self.terms[run][slice(None) if sound.all() else sound] = facts
        return cash_values

    def where(self, test: Callable[[Product], object]) -> Bools:
        """The rows whose product passes a test."""
        return np.array([*(bool(test(product)) for product in self.products.values()), False])[self.which]

    def product(self, at: int) -> str:
        return f"product {quoted(self.names[self.which[at]])}"

    def require(self, rows: Bools, column: str) -> None:
        if column in self.sheet:
            self.sheet.flag(
                rows & self.sheet.empty(column), column, lambda at: f"is empty; {self.product(at)} needs it"
            )
        elif rows.any():
            self.sheet.faults.add(
                f"{self.sheet.name}: has no column {column}, which {self.product(int(rows.argmax()))} needs. "
                f'Add it, or name your own header with columns = {{ {column} = "Your header" }}'
            )

    def ignored_cells(self) -> None:
        """Extracts fill what does not apply with 0, so only another value is a fault."""
        for column in (*AMOUNTS, *OVERRIDES):
            if column in self.sheet:
                self._ignored(column)

    def _ignored(self, column: str) -> None:
        values = self.sheet.numbers(column, 0)
        reasons = [_no_use_for(column, product) for product in self.products.values()]

        def ignored(at: int) -> str:
            reason = reasons[self.which[at]]
            return f"{values[at]:,.15g} would be ignored, as {self.product(at)} {reason}. Clear it, or mend the product"

        self.sheet.flag((values != 0) & self.where(lambda product: _no_use_for(column, product)), column, ignored)

    def rates(self) -> None:
        for column, kind in OVERRIDES.items():
            if kind == "rate" and column in self.sheet and column != "free_withdrawal":
                self._warn_high(column, 0.1 if column.endswith(("charge", "commission")) else 0.2)
        credited, least = self.terms.credited_rate, self.terms.guaranteed_rate
        self.sheet.flag(
            credited < least,
            "credited_rate" if "credited_rate" in self.sheet else "guaranteed_rate",
            lambda at: f"the credited rate {credited[at]:g} is below the guaranteed rate {least[at]:g}. Mend one",
        )
        no_term = self.where(lambda product: product.gmab and product.gmab.term_years)
        no_term &= self.sheet.numbers("gmab_term_years") == 0
        self.sheet.flag(no_term, "gmab_term_years", "is 0. Give the term, or leave the cell empty for the product's")

    def _warn_high(self, column: str, usual: float) -> None:
        rates = self.sheet.numbers(column)
        self.sheet.warn(
            rates > usual,
            column,
            lambda at: f"{rates[at]:g} is {100 * rates[at]:g}% a year. For {rates[at]:g}%, write {rates[at] / 100:g}",
        )

    def ages(self, valuation_date: datetime.date, youngest_age: Mapping[str, tuple[int, int]]) -> None:
        terms, sheet = self.terms, self.sheet
        age = age_after(terms.life, terms.months_elapsed)
        column = "issue_age" if "issue_age" in sheet else "birth_date"
        too_old = self.joined & (age >= terms.maturity_age)

        def matured(at: int) -> str:
            return (
                f"at age {age[at]} the contract is past its maturity age of {terms.maturity_age[at]}. "
                "Remove the row, or give it a later maturity_age"
            )

        def fell_due(at: int) -> str:
            date = self.table["maturity_date"][at]
            return f"{date} is not after the month of the valuation date {valuation_date}. Remove the row, or mend it"

        sheet.flag(too_old, column, matured)
        sheet.flag(self.joined & ~too_old & (terms.months_left <= 0), "maturity_date", fell_due)
        by_sex = np.array([*(youngest_age.get(name, (0, 0)) for name in self.names), (0, 0)])
        first = by_sex[self.which, terms.life.female.astype(np.int64)]
        sheet.flag(
            self.joined & (age < first),
            column,
            lambda at: f"age {age[at]} is below the mortality table's first age, {first[at]}. Use a table that has it",
        )

    def benefit_bases(self) -> None:
        sheet, terms = self.sheet, self.terms
        for name, rider in zip(RIDERS, (terms.gmdb, terms.gmab, terms.gmib, terms.gmwb), strict=True):
            self._base(name, rider)
        self.require(terms.gmwb.elected & ~terms.gmwb.lifetime, "gmwb_balance")
        on_premium = self.where(lambda p: p.gmdb and (p.gmdb.earnings_enhancement or p.gmdb.at_least_premium))
        sheet.warn(
            on_premium & (sheet.numbers("gmdb_base") == 0) & (sheet.numbers("premium") > 0),
            "gmdb_base",
            "is 0, so the GMDB is taken as not elected, with all that it pays on premiums. If it is in force, give a "
            "base of at least a cent; otherwise leave the cell empty",
        )
        unused = terms.gmwb.lifetime & (sheet.numbers("gmwb_balance") > 0)
        sheet.warn(unused, "gmwb_balance", "is not used by a lifetime GMWB. Clear it, or set lifetime = false")

    def _base(self, name: str, rider: _RiderFacts) -> None:
        sheet, column, label = self.sheet, f"{name}_base", name.upper()
        offered = self.where(lambda product: name in product.riders) & self.joined & ~rider.ended
        if column in sheet:
            self._warn_if_nobody_elected(name, offered, rider.elected)
        else:
            self.require(offered, column)
        ended = f"is not valued, as the {label} has already ended. Clear it, or mend the product's terms"
        sheet.warn(rider.ended & (sheet.numbers(column, 0) > 0), column, ended)
        for part in AMOUNTS:
            if part.startswith(name) and part != column and part in sheet:
                dropped = f"is not valued, as an empty or zero {column} means no {label}. Give the base, or 0 here"
                sheet.warn(offered & ~rider.elected & (sheet.numbers(part, 0) > 0), part, dropped)

        own_premium = sheet.numbers(f"{name}_premium")
        self.require(rider.tracks_premium & np.isnan(own_premium), "premium")
        ignored = f"would be ignored, as no term of the {label} depends on premiums. Clear it, or mend the product"
        sheet.flag(rider.elected & ~rider.tracks_premium & (own_premium > 0), f"{name}_premium", ignored)

    def _warn_if_nobody_elected(self, rider: str, offered: Bools, elected: Bools) -> None:
        """Warn of a column that is blank throughout a product, which is more likely lost than declined by all."""
        for position in np.setdiff1d(self.which[offered], self.which[offered & elected]):
            self.sheet.faults.warn(
                f"{self.sheet.name}, column {rider}_base: is empty or 0 in every row of product "
                f"{quoted(self.names[position])}, so none of them has its {rider.upper()}. Give the bases, or remove "
                "the rider from the product"
            )

    def two_bases(self) -> None:
        sheet, columns = self.sheet, ("gmdb_rollup_base", "gmdb_ratchet_base")
        if not any(column in sheet for column in columns):
            return
        base = sheet.numbers("gmdb_base")
        parts = [np.where(sheet.empty(column), base, sheet.numbers(column)) for column in columns]
        greater = np.maximum(*parts)
        sheet.flag(
            self.terms.gmdb.has_two_bases & (np.abs(greater - base) > 0.0101),
            "gmdb_base",
            lambda at: f"{base[at]:,.2f} is not the greater of the roll-up and ratchet bases, {greater[at]:,.2f}",
        )
        one_base = self.terms.gmdb.elected & ~self.terms.gmdb.has_two_bases
        for column, part in zip(columns, parts, strict=True):
            sheet.flag(
                one_base & (part > 0) & (np.abs(part - base) > 0),
                column,
                lambda at: f"would be ignored, as the GMDB of {self.product(at)} has one base, gmdb_base. Clear it",
            )

    def payouts(self) -> None:
        payout = self.where(lambda product: product.payout)
        if "payment" in self.sheet:  # without the column, every payment is what the funds buy
            self.require(payout, "payment")
            self.sheet.flag(payout & (self.sheet.numbers("payment") == 0), "payment", "is 0. Give a year's payments")
        unfunded = payout & self.joined & (self.terms.variable_funds == 0)
        self.sheet.flag(
            unfunded, "", "a payout annuity has no money in any fund. Give the funds that its payments follow"
        )

    def income_rates(self) -> None:
        terms, sheet, products = self.terms, self.sheet, self.products.values()
        column = "issue_age" if "issue_age" in sheet else "birth_date"
        first_ages = np.array([*(first_age(product.gmwb.rate) if product.gmwb else 0 for product in products), 0])
        # One who is known to have started is given the table's first rate.
        from_table = terms.gmwb.elected & ~terms.gmwb.has_own_rate & ~terms.withdrawals_started
        sheet.flag(
            from_table & (age_in(terms.life, terms.gmwb.starts) < first_ages[self.which]),
            column,
            lambda at: f"withdrawals would start below the first age in gmwb.rate of {self.product(at)}. Extend it",
        )
        no_rate = terms.gmwb.elected & (terms.gmwb.rate == 0)
        sheet.warn(no_rate, "gmwb_base", "the GMWB's rate is 0, so it pays nothing. State gmwb.rate or gmwb_rate")

        first_chance = next_anniversary(np.maximum(terms.gmib.opens - 1, terms.months_elapsed))
        age = age_after(terms.life, first_chance)
        last_chance = np.minimum(terms.gmib.ends, terms.months_elapsed + terms.months_left)
        electable = terms.gmib.elected & (first_chance <= last_chance)
        too_late = "the GMIB ends before it can be elected. Check waiting_years, last_age and the maturity"
        sheet.warn(terms.gmib.elected & ~electable, "gmib_base", too_late)
        by_sex = [rates_by_sex(product.gmib.purchase_rates if product.gmib else 0) for product in products]
        first_ages = np.array([*([first_age(rates) for rates in both] for both in by_sex), [0, 0]])
        unpriced = electable & (age < first_ages[self.which, terms.life.female.astype(np.int64)])
        sheet.flag(
            unpriced,
            column,
            lambda at: (
                f"the GMIB can be elected at {age[at]}, below the purchase_rates of {self.product(at)}. Extend them"
            ),
        )


def _no_use_for(column: str, product: Product) -> str | None:
    """Why a product cannot use a column's value."""
    rider = column.partition("_")[0]
    if product.payout:
        return None if column in _PAYOUT_TAKES else "is a payout annuity"
    if column in _PAYOUT_ONLY:
        return "is not a payout annuity"
    if rider in RIDERS and rider not in product.riders:
        return f"has no {rider.upper()}"
    if column == "gmab_term_years" and product.gmab and not product.gmab.term_years:
        return "has a GMAB at maturity only"
    return None
