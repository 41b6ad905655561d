"""The in-force file of a life block, read into the clean table of `engine.life.block`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.core.arrays import Bools, Floats
from ...engine.core.columns import numbers
from ...engine.core.mortality import Mortality
from ...engine.life.block import AMOUNTS, LifeBlock, among, scales_of
from ...engine.life.model import LifeInsurance
from ...engine.life.products import LifeProduct, Term, UniversalLife, WholeLife, secondary_guarantee
from ...engine.life.study import ALL_CLASSES
from ..faults import Faults, did_you_mean
from ..mortality_checks import warn_outlived
from ..tables import Column, Sheet, quoted
from .identity import age_column, issue_ages, product_names, row_counts
from .life_amounts import warn_amounts
from .source import MOST_MONEY, InforceSource, check_unknown_columns, common_columns, read_rows

_OPTIONS = {"a": False, "1": False, "level": False, "b": True, "2": True, "increasing": True}


@dataclass(frozen=True)
class Policies:
    """Rows at fault are left out, so this is to be valued only if reading found no fault."""

    table: pa.Table
    cash_values: Floats
    sha256: str


def read_policies(
    source: InforceSource, block: LifeBlock, candidates: Iterable[Mortality], faults: Faults, given: Any = None
) -> Policies:
    """`candidates` are the valuation tables that every policy will be tried on."""
    columns = source.without_ignored(_columns(block))
    sheet = read_rows(source, columns, faults, given)
    if not len(sheet):
        sheet.stop("has no policies")
    strays = check_unknown_columns(sheet, source, columns, block.funds)

    product = product_names(sheet, list(block.products))
    which = pc.index_in(product, pa.array(list(block.products)))
    default_segment = pa.array([terms.segment for terms in block.products.values()]).take(which)
    amounts = [name for name in sheet.table.column_names if name in AMOUNTS or name.startswith(("fund_", "ceded_"))]
    clean = {name: sheet.table[name] for name in ("contract_id", "issue_date", "sex", "face_amount")} | {
        "product": product,
        "segment": pc.coalesce(sheet.table["segment"], default_segment) if "segment" in sheet else default_segment,
        "risk_class": _risk_classes(sheet, list(block.mortality)),
        "issue_age": issue_ages(sheet, block.valuation_date, source.age_basis),
        "count": row_counts(sheet),
        "rating": sheet.numbers("rating", 1),
        "premiums_a_year": sheet.numbers("premiums_a_year", 1),
        "increasing": _increasing(sheet),
        "guaranteed": ~sheet.empty("guarantee_balance"),
    }
    known_frequency = np.isin(clean["premiums_a_year"], (1, 2, 4, 12))
    sheet.flag(~known_frequency, "premiums_a_year", "is not 1, 2, 4 or 12")
    problem = "is not given, so premiums are taken as annual"
    sheet.warn(sheet.empty("premiums_a_year"), "premiums_a_year", problem, "Fill it in: 1, 2, 4 or 12")
    table = pa.table(clean | {name: sheet.table[name] for name in amounts if name not in strays})
    _check_cells(sheet, table, block, source.empty_funds_are_zero)
    warn_amounts(sheet, table, block)
    sound = np.logical_and.reduce([known_frequency, *(table[name].is_valid().to_numpy() for name in clean)])
    sound[sound] = _check_ages(sheet, table.filter(sound), sound, block, candidates)
    table = table.filter(sound).combine_chunks()
    return Policies(table, _check_values(sheet, table, sound, block), sheet.sha256)


def _columns(block: LifeBlock) -> list[Column]:
    amounts = ("fixed_account", "loan", "guarantee_premium", *(f"fund_{name}" for name in block.funds))
    return [
        Column("contract_id", "text", required=True, aliases=("policy_id", "policy_number")),
        *common_columns(block.valuation_date),
        Column("segment", "text"),
        Column("risk_class", "text"),
        Column("rating", "rate", low=0.1, high=20),
        Column("face_amount", "number", required=True, low=0.01, high=MOST_MONEY),
        Column("premium", "number", required=True, low=0, high=MOST_MONEY, aliases=("annual_premium",)),
        Column("premiums_a_year", "integer"),
        Column("death_benefit_option", "text"),
        Column("guarantee_balance", "number", low=-MOST_MONEY, high=MOST_MONEY),
        *(Column(name, "number", low=0, high=MOST_MONEY) for name in amounts),
        *(Column(f"ceded_{name}", "rate", low=0) for name in block.treaties),
    ]


def _risk_classes(sheet: Sheet, classes: list[str]) -> Any:
    if classes == [ALL_CLASSES] or "risk_class" not in sheet:
        if "risk_class" in sheet:
            sheet.warn_file(
                "risk_class is not used, as the run has one mortality for all classes",
                "State assumptions.risk_classes, or remove the column",
            )
        if ALL_CLASSES not in classes:
            sheet.stop("has no column risk_class", f"Add it, with {' or '.join(classes)}")
        return pa.repeat(ALL_CLASSES, len(sheet))
    written = pc.fill_null(sheet.table["risk_class"], ALL_CLASSES).combine_chunks()
    place = pc.index_in(pc.utf8_lower(written), pa.array([name.lower() for name in classes]))

    def unknown(at: int) -> str:
        name = written[at].as_py()
        mend = did_you_mean(name, classes, f"Give one of {', '.join(classes)}")
        return f"{'is empty' if name == ALL_CLASSES else quoted(name) + ' has no mortality'}. {mend}"

    sheet.flag(place.is_null(), "risk_class", unknown)
    return pa.array(classes).take(place)


def _increasing(sheet: Sheet) -> Any:
    if "death_benefit_option" not in sheet:
        return np.zeros(len(sheet), np.bool_)
    written = pc.utf8_lower(pc.fill_null(sheet.table["death_benefit_option"], "a"))
    place = pc.index_in(written, pa.array(list(_OPTIONS)))
    sheet.flag(place.is_null(), "death_benefit_option", "is neither A (level) nor B (face amount plus account value)")
    return pa.array(list(_OPTIONS.values())).take(place)


def _takes(product: LifeProduct, name: str, block: LifeBlock) -> dict[str, bool]:
    """Return whether each optional column means anything to the product."""
    universal = isinstance(product, UniversalLife)
    guaranteed = secondary_guarantee(product) is not None
    return {
        "fixed_account": universal,
        "increasing": universal,
        "loan": not isinstance(product, Term) and product.loans is not None,
        "guarantee_balance": guaranteed,
        "guarantee_premium": guaranteed,
        **{f"fund_{fund}": product.kind == "variable_universal_life" for fund in block.funds},
        **{f"ceded_{treaty}": name in terms.products for treaty, terms in block.treaties.items()},
    }


def _check_cells(sheet: Sheet, table: pa.Table, block: LifeBlock, empty_is_zero: bool) -> None:
    for name, product in block.products.items():
        rows = among(table, "product", [name])
        missing = f"is missing for a policy of product {name}", "Give it, or write 0"
        for column, taken in _takes(product, name, block).items():
            if not taken:
                header = "death_benefit_option" if column == "increasing" else column
                problem = f"has no meaning for product {name}. Empty it, or give the product those terms"
                sheet.flag(rows & (numbers(table, column) != 0), header, problem)
            elif column == "guarantee_balance":
                # An empty balance means that the guarantee was not elected, unless the row says otherwise.
                expected = (numbers(table, "guarantee_premium") > 0) | (column not in sheet)
                sheet.flag(rows & expected & sheet.empty(column), column, *missing)
            elif column.startswith(("fund_", "fixed_")) and not empty_is_zero:
                sheet.flag(rows & sheet.empty(column), column, *missing)


def _spread(sound: Bools, mask: Bools) -> Bools:
    """Return a mask of the sound rows, as one of all rows."""
    whole = np.zeros(len(sound), np.bool_)
    whole[sound] = mask
    return whole


def _check_ages(
    sheet: Sheet, table: pa.Table, sound: Bools, block: LifeBlock, candidates: Iterable[Mortality]
) -> Bools:
    """Return which of the sound rows every table covers."""
    female = pc.equal(table["sex"], "F").to_numpy()
    issue_age = table["issue_age"].to_numpy()
    ended, too_young, untabled = block.months_left(table) <= 0, *np.zeros((2, len(table)), np.bool_)
    used = [(among(table, "risk_class", [name]), mortality) for name, mortality in block.mortality.items()]
    used += [(np.ones(len(table), np.bool_), mortality) for mortality in candidates]
    for name, product, rows in block.by_product(table):
        scales = [
            *scales_of(product),
            *(treaty.rates for treaty in block.treaties.values() if treaty.rates and name in treaty.products),
        ]
        used += [(among(table, "product", [name]), block.scales[scale]) for scale in scales]
        if isinstance(product, WholeLife) and name in block.cash_value_tables:
            first_gap = np.isfinite(block.cash_value_tables[name].factors).cumprod(axis=-1).sum(axis=-1)
            untabled[rows] = first_gap[female[rows] * 1, issue_age[rows]] <= product.maturity_age - issue_age[rows]
    last_age = issue_age + (block.months_elapsed(table) + np.minimum(block.months_left(table), block.months) - 1) // 12
    for _, product, rows in block.by_product(table):
        if isinstance(product, WholeLife) and (scale := product.cash_values.mortality):
            # Cash values look ahead to maturity, whatever the horizon.
            warn_outlived(block.scales[scale], female[rows], np.full(len(rows), product.maturity_age - 1), sheet.faults)
    for lives, mortality in used:
        warn_outlived(mortality, female[lives], last_age[lives], sheet.faults)
        too_young |= lives & (issue_age < np.where(female, mortality.youngest_age(True), mortality.youngest_age(False)))
    age = age_column(sheet)
    for rows_at_fault, column, problem, remedy in (
        (ended, "issue_date", "makes the policy end by the valuation date", "Mend it, or remove the row"),
        (too_young, age, "is below the first age of a table that the policy needs", "Use another table"),
        (untabled, age, "lacks a row of the cash value table for some policy year to maturity", ""),
    ):
        sheet.flag(_spread(sound, rows_at_fault), column, problem, remedy)
    return np.asarray(~(ended | too_young | untabled))


def _check_values(sheet: Sheet, table: pa.Table, sound: Bools, block: LifeBlock) -> Floats:
    """Return each row's cash surrender value."""
    if not len(table):
        return np.zeros(0)
    cash_values = LifeInsurance(block).cash_values(table)
    count = numbers(table, "count")
    universal = among(
        table, "product", [name for name, terms in block.products.items() if isinstance(terms, UniversalLife)]
    )
    security = np.where(universal, count * numbers(table, "fixed_account"), cash_values)
    overdrawn = count * numbers(table, "loan") > security * (1 + 1e-9)
    problem = "is more than the cash value or, for universal life, than fixed_account, which includes what is loaned"
    sheet.flag(_spread(sound, overdrawn), "loan", problem)
    beyond = block.ceded_shares(table).sum(axis=1) > 1 + 1e-9
    sheet.flag(
        _spread(sound, beyond), "product", "is ceded more than whole by its treaties together", "Lower their shares"
    )
    variable = among(
        table, "product", [name for name, terms in block.products.items() if terms.kind == "variable_universal_life"]
    )
    idle = variable & ~block.holdings(table).any(axis=1)
    sheet.warn(
        _spread(sound, idle),
        "product",
        "has no money in any fund, so its premiums go to the fixed account",
        "Give it the funds that they buy",
    )
    return cash_values


def control_totals(block: LifeBlock, policies: Policies, listed_assets: Mapping[str, float]) -> pa.Table:
    """Total the whole block, each product and each Model Segment. Amounts are times the count.

    `listed_assets` has the bonds and equity of each segment with a portfolio.
    """
    table = policies.table
    count = numbers(policies.table, "count")
    separate = block.holdings(table).sum(axis=1)
    amounts = {
        "rows": np.ones(len(table), np.int64),
        "count": count,
        **{name: count * numbers(table, name) for name in ("face_amount", "premium")},
        "account_value": count * (numbers(table, "fixed_account") + separate),
        "separate_account": count * separate,
        "cash_surrender_value": policies.cash_values,
        "loan": count * numbers(table, "loan"),
    }
    if guaranteed := [name for name, product in block.products.items() if secondary_guarantee(product)]:
        amounts["guarantees"] = count * among(table, "product", guaranteed) * numbers(table, "guaranteed")
    parts = {("block", "all"): np.ones(len(table), np.bool_)}
    for column in ("product", "segment"):
        parts |= {(column, name): among(table, column, [name]) for name in sorted(table[column].unique().to_pylist())}
    totals = pa.Table.from_pylist(
        [
            {"by": by, "name": name, **{key: values[rows].sum().item() for key, values in amounts.items()}}
            for (by, name), rows in parts.items()
        ]
    )
    if not listed_assets:
        return totals
    listed = {("segment", name): amount for name, amount in listed_assets.items()}
    listed["block", "all"] = sum(listed_assets.values())
    return totals.append_column("listed_assets", pa.array([listed.get(part) for part in parts], pa.float64()))
